#include "search/plan.h"

#include <math.h>

/* The work of a default search, in the unit of pass_cost, and the bounds on its passes. */
static const double WORK = 7e8, FEWEST_PASSES = 1000, MOST_PASSES = 100000;

/* With this many passes a search can afford bold moves, which seldom succeed but reach optima that
   splitting and merging do not. */
static const double AMPLE_PASSES = 2500;
static const double LONGEST_HEAT = 3000, MOST_HEATS = 60;

size_t search_capacity(const settings *s, size_t components) {
    return components + (s->plain ? 0 : SPARE_COMPONENTS);
}

double pass_cost(const settings *s, const cases *data, size_t components, double epsilon) {
    const schema *features = data->rows->features;
    double k = (double)components, cells = (double)features->n_cells, bytes = 0;
    for (size_t d = 0; d < features->n_features; d++)
        bytes += log2((double)states_of(features, d) + 1) / 6;
    double per_case = 2 + 0.7 * k + 0.7 * bytes * ceil(k / PANEL);

    const game_costs *costs = &s->rules.costs;
    double per_cell = epsilon > 0 ? 20 : 8;
    if (costs->transition)
        per_cell = 5000;
    if (s->rules.solver == SOLVER_POLICY || !rows_are_alike(costs))
        per_cell *= 50 * (double)features->max_states;
    return 1500 + (double)data->total_count * per_case + cells * k * per_cell;
}

search_plan plan_search(const settings *s, const cases *data, size_t components, double epsilon,
                        const model *initial) {
    search_plan plan = {.components = components,
                        .epsilon = epsilon,
                        .tolerance = s->tolerance,
                        .max_iterations = s->max_iterations,
                        .seed = s->seed,
                        .plain = s->plain,
                        .accelerate = s->accelerate == ACCELERATE_ON ||
                                      (s->accelerate == ACCELERATE_AUTO && !s->plain),
                        .initial = initial,
                        .starts = s->starts,
                        .all_starts = true,
                        .heat_size = 1};
    bool one_start_will_do = s->plain || initial || components == 1;
    if (!plan.starts && one_start_will_do)
        plan.starts = 1;
    if (s->plain || (plan.starts == 1 && one_start_will_do))
        return plan;

    double passes = WORK / pass_cost(s, data, components, epsilon);
    passes = fmax(fmin(fmax(passes, FEWEST_PASSES), MOST_PASSES) * s->effort, 150);
    plan.budget = (size_t)passes;
    plan.bold = passes >= AMPLE_PASSES;
    plan.heat_size = passes < FEWEST_PASSES ? 3 : 5;
    plan.patience = (plan.bold ? 5 : 2) * components + 4;
    plan.heat_budget = (size_t)fmax(passes / 10, fmin(passes, LONGEST_HEAT));
    if (plan.starts) {
        size_t heats = (plan.starts + plan.heat_size - 1) / plan.heat_size;
        plan.heat_budget = min_size(plan.heat_budget, max_size(plan.budget / heats, 300));
    } else {
        plan.all_starts = false;
        plan.starts = plan.heat_size * (size_t)ceil(MOST_HEATS * s->effort);
    }
    return plan;
}
