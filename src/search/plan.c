#include "search/plan.h"

#include <math.h>

/* The work of a default search, in the unit of pass_cost, and the bounds on its passes. */
static const double WORK = 7e8, FEWEST_PASSES = 1000, MOST_PASSES = 100000;

/* With this many passes a search can afford bold moves, which seldom succeed but reach optima that
   splitting and merging do not. */
static const double AMPLE_PASSES = 2500;
static const double LONGEST_ROUND = 3000, MOST_ROUNDS = 60;

size_t search_capacity(const settings *s, size_t components) {
    return components + (s->plain ? 0 : SPARE_COMPONENTS);
}

/* Rough nanoseconds on one core, fitted once and then fixed, since they decide every budget. A pass
   costs 1,500 whatever its size. A pattern costs 2, and 0.7 for each exponential and for each load
   of a table row, of which a byte code holds about six bits. A parameter costs 8 for its logarithm
   and share, or 20 with a game in the kernel, or 5,000 with nested root finding; policy iteration
   solves S rows about 50 times over. */
double pass_cost(const settings *s, const patterns *data, size_t components, double epsilon) {
    const schema *features = data->rows->features;
    double k = (double)components, categories = (double)features->n_categories, bytes = 0;
    for (size_t d = 0; d < features->n_features; d++)
        bytes += log2((double)states_of(features, d) + 1) / 6;
    double per_pattern = 2 + 0.7 * k + 0.7 * bytes * ceil(k / PANEL);

    const game_costs *costs = &s->rules.costs;
    double per_category = epsilon > 0 ? 20 : 8;
    if (costs->transition)
        per_category = 5000;
    if (choose_method(costs, s->rules.solver) == METHOD_POLICY)
        per_category *= 50 * (double)features->max_states;
    return 1500 + (double)data->total_count * per_pattern + categories * k * per_category;
}

search_plan plan_search(const settings *s, const patterns *data, size_t components, double epsilon,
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
                        .waves = 2,
                        .starts = s->starts,
                        .all_starts = true,
                        .round_size = 1};
    bool one_start_will_do = s->plain || initial || components == 1;
    if (!plan.starts && one_start_will_do)
        plan.starts = 1;
    plan.rounds = plan.serial_starts = plan.starts;
    if (s->plain || (plan.starts == 1 && one_start_will_do))
        return plan;

    double passes = WORK / pass_cost(s, data, components, epsilon);
    passes = fmax(fmin(fmax(passes, FEWEST_PASSES), MOST_PASSES) * s->effort, 150);
    plan.budget = (size_t)passes;
    plan.bold = passes >= AMPLE_PASSES;
    plan.round_size = passes < FEWEST_PASSES ? 3 : 5;
    plan.patience = (plan.bold ? 5 : 2) * components + 4;
    plan.serial_round_budget = (size_t)fmax(passes / 10, fmin(passes, LONGEST_ROUND));
    if (plan.starts) {
        plan.rounds = (plan.starts + plan.round_size - 1) / plan.round_size;
        plan.serial_round_budget =
            min_size(plan.serial_round_budget, max_size(plan.budget / plan.rounds, 300));
    } else {
        plan.all_starts = false;
        plan.serial_starts = plan.round_size * (size_t)ceil(MOST_ROUNDS * s->effort);
        plan.rounds = (size_t)fmax(2, fmin(passes / 800, 24 * s->effort));
        plan.starts = plan.rounds * plan.round_size;
    }
    plan.round_budget = plan.budget / plan.rounds;
    return plan;
}
