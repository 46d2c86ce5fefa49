#include "search/plan.h"

#include <math.h>

/* The work of a default search in the unit of pass_cost, which is about a second, and the bounds on
   its passes: a large problem needs the fewest however long they take, and a tiny one gains nothing
   beyond the most. */
static const double WORK = 7e8, FEWEST_PASSES = 1000, MOST_PASSES = 100000;

/* Passes on a partition achieve more than those of EM, and cost about three times as much. */
static const double FEWEST_WIDE_PASSES = 500;

/* The first wave ends early if this many rounds all reach the same optimum without a move, or if
   three times as many all reach it somehow. */
static const double AGREEING_ROUNDS = 8;

/* With this many passes a search can afford bold moves, which seldom succeed but reach optima that
   splitting and merging do not. */
static const double AMPLE_PASSES = 2500;

/* On a table: the passes of a round of starts, which pay for five and about ten moves; and the most
   such rounds. Shorter rounds would spread better over ranks, but leave the moves unfinished. */
static const double TABLE_ROUND = 600, MOST_ROUNDS = 60;

/* From this many free parameters in a component, a row's scores differ by far more than a nat. */
static const double WIDE = 250;

/* A sample has this many patterns at least, more than the model has parameters, and a fortieth of
   all. It is taken only where that is at most a quarter. */
static const double SMALLEST_SAMPLE = 8000;

/* With a lower cap on iterations than this, the user wants no long preparation either. */
enum { FEW_COMPONENTS = 6, FEWEST_ITERATIONS = 20 };

size_t search_capacity(const settings *s, size_t components) {
    return components + (s->plain ? 0 : SPARE_COMPONENTS);
}

/* The costs are rough nanoseconds on one core. They decide every budget, and so every result, which
   is why they are constants and not measured as the program runs. */
static const double PER_PASS = 1500;   /* calls, and the reduction */
static const double PER_PATTERN = 2;   /* its weight and its logarithm */
static const double PER_LOAD = 0.7;    /* a row of a table for one panel, or an exponential */
static const double PER_PARAMETER = 8; /* its logarithm and its share */
static const double PER_MOMENTS = 150; /* of a numeric feature in one class */
static const double PER_TRANSITION = 0.2, PER_REGRESSED_TRANSITION = 1; /* of a person's step */
static const double PER_GAME = 20;    /* with a reduced game in the kernel */
static const double PER_ROOTS = 5000; /* with a transition cost, which needs nested roots */
/* Policy iteration takes this for each state in vector lanes, and otherwise solves each of a game's
   rows this many times over. */
static const double PER_STATE_IN_LANES = 12, POLICY_SWEEPS = 50;

static double pattern_cost(const shard *rows, size_t components) {
    const double k = (double)components, loads = shard_row_loads(rows);
    const double of_row = PER_PATTERN + PER_LOAD * (k + loads * ceil(k / PANEL));
    const schema *features = rows->features;
    const double of_step =
        k * k * (features->covariates.n_slopes ? PER_REGRESSED_TRANSITION : PER_TRANSITION);
    return has_waves(features) ? (double)features->waves.count * (of_row + of_step) : of_row;
}

static double parameter_cost(const settings *s, const schema *features, double epsilon) {
    game_costs costs = s->rules.costs;
    costs.epsilon = epsilon;
    double cost = costs.transition ? PER_ROOTS : epsilon > 0 ? PER_GAME : PER_PARAMETER;
    if (choose_method(&costs, s->rules.solver) != METHOD_POLICY)
        return cost;
    return (iterates_in_lanes(&costs) ? PER_STATE_IN_LANES : cost * POLICY_SWEEPS) *
           (double)features->max_states;
}

double pass_cost(const settings *s, const patterns *data, size_t components, double epsilon) {
    const shard *rows = whole_shard(data->rows);
    const schema *features = rows->features;
    return PER_PASS + (double)data->total_count * pattern_cost(rows, components) +
           (double)(features->n_categories * components) * parameter_cost(s, features, epsilon) +
           (double)(features->numeric.count * components) * PER_MOMENTS;
}

static double free_parameters(const schema *features, size_t components) {
    double count = (double)numeric_rows(&features->numeric);
    for (size_t j = 0; j < n_distributions(features); j++)
        count +=
            is_margin(features, j) ? 0 : (double)max_size(distribution_size(features, j), 1) - 1;
    return count * (double)components;
}

/* At least two, and even, so that two groups of ranks share them equally. */
static size_t even_rounds(double wanted) {
    return 2 * max_size(1, (size_t)(wanted / 2));
}

/* Shares `passes` among that many waves of moves, in rounds of about `length`. */
static void plan_later_waves(search_plan *plan, size_t waves, double passes, double length) {
    if (waves == 0)
        return;
    plan->waves += waves;
    plan->later.rounds = even_rounds(passes / (double)waves / length);
    plan->later.budget = (size_t)passes / waves / plan->later.rounds;
}

/* With few components a round's moves soon reach the best that they can, and more starts do more.
   With many, half of the passes go to waves that build on each other. */
static void plan_table(search_plan *plan, double passes, double effort) {
    bool deep = plan->components > FEW_COMPONENTS && passes >= AMPLE_PASSES;
    double first = deep ? passes / 2 : passes;
    plan->round_size = passes < FEWEST_PASSES ? 3 : 5;
    plan->first.rounds = even_rounds(fmin(first / TABLE_ROUND, MOST_ROUNDS * effort));
    plan->first.budget = (size_t)first / plan->first.rounds;
    /* Waves follow each other, so their rounds are short enough for many ranks to share each. */
    double length = fmax(fmin(TABLE_ROUND / 2, (passes - first) / 4 / 6.5), TABLE_ROUND / 4);
    plan_later_waves(plan, deep ? 4 : 0, passes - first, length);
}

/* A round of the first wave is one start, of about 25 passes, or two on a sample. A later round is
   at least one move, of about 18. Without a sample, one of the later waves has more starts. */
static void plan_wide(search_plan *plan, double passes) {
    const size_t waves = (size_t)fmin(fmax(passes / 125, 2), 6);
    plan->round_size = plan->sample ? 2 : 1;
    plan->first.rounds = even_rounds(passes / 125);
    plan->waves += waves - (plan->sample > 0);
    plan->later.rounds = min_size(plan->first.rounds, 8);
    plan->later.budget = (size_t)fmax(0.6 * passes / (double)(waves * plan->later.rounds) - 20, 0);
}

/* The one later round has all rows, where a pass costs at least four of the first wave. */
static void plan_sampled(search_plan *plan, double passes) {
    plan->round_size = 3;
    plan->first.rounds = even_rounds(passes / 250);
    plan->first.budget = (size_t)fmin(0.8 * passes / (double)plan->first.rounds, 200);
    plan->later.rounds = 1;
    plan->later.budget = (size_t)(passes / 16);
    plan->waves++;
}

/* The rounds then share the first wave's passes, within bounds. */
static void fit_to_starts(search_plan *plan) {
    size_t rounds = (plan->starts + plan->round_size - 1) / plan->round_size;
    size_t share = plan->first.budget * plan->first.rounds / rounds;
    plan->first.budget = max_size(min_size(share, 3000), min_size(plan->first.budget, 300));
    plan->first.rounds = rounds;
}

static void plan_default(const settings *s, const patterns *data, search_plan *plan) {
    size_t k = plan->components;
    double parameters = free_parameters(whole_schema(data->rows->features), k),
           rows = (double)data->total_count;
    /* A row scores about parameters / rows nats more in its own component for having been fitted.
     */
    plan->anneal = parameters >= rows && k > 1 && s->max_iterations >= FEWEST_ITERATIONS &&
                   is_product_of_categories(data->rows->features);
    plan->frozen = plan->anneal && parameters >= WIDE * (double)k;
    double work = plan->frozen ? 0.7 * WORK : plan->anneal && k > FEW_COMPONENTS ? 2 * WORK : WORK;
    double passes = work / pass_cost(s, data, k, plan->epsilon);
    passes =
        fmax(fmin(fmax(passes, plan->frozen ? FEWEST_WIDE_PASSES : FEWEST_PASSES), MOST_PASSES) *
                 s->effort,
             150);
    plan->bold = passes >= AMPLE_PASSES && !plan->frozen;
    plan->first.patience = plan->later.patience = (plan->bold ? 5 : 2) * k + 4;
    plan->growth = (wave_plan){1, (size_t)fmin(passes / 50, 200), 4};

    /* A partition can be found from fewer rows than the model has parameters, but not if each
       component has more parameters than there are rows in all. */
    const bool partitions_sample = plan->frozen && parameters <= rows * (double)k;
    double sample =
        fmax(fmax(SMALLEST_SAMPLE, partitions_sample ? 0 : 1.25 * parameters), rows / 40);
    plan->sample = 4 * sample <= rows ? (size_t)sample : 0;
    if (plan->frozen) {
        plan_wide(plan, passes);
    } else if (plan->sample) {
        plan_sampled(plan, passes);
    } else {
        plan_table(plan, passes, s->effort);
    }
    plan->agreement = plan->starts ? 0 : (size_t)(AGREEING_ROUNDS * fmax(s->effort, 1));
    if (plan->starts)
        fit_to_starts(plan);
    else
        plan->starts = plan->first.rounds * plan->round_size;
    plan->budget = (size_t)passes;
    plan->round_budget = max_size(plan->first.budget, 100);
    /* Unless the rows are many, frozen EM ends in a few iterations, and acceleration would only
       take memory. */
    if (plan->frozen && !plan->sample && s->accelerate == ACCELERATE_AUTO &&
        is_plain_em(&s->rules, plan->epsilon))
        plan->accelerate = false;
}

search_plan plan_search(const settings *s, const patterns *data, size_t components, double epsilon,
                        const model *initial) {
    search_plan plan = {.components = components,
                        .epsilon = epsilon,
                        .tolerance = s->tolerance,
                        .max_iterations = initial && s->keeps_initial ? 1 : s->max_iterations,
                        .seed = s->seed,
                        .plain = s->plain,
                        .accelerate = s->accelerate == ACCELERATE_ON ||
                                      (s->accelerate == ACCELERATE_AUTO && !s->plain),
                        .initial = initial,
                        .waves = 2,
                        .starts = s->starts,
                        .round_size = 1};
    bool one_start_will_do = s->plain || initial || components == 1;
    if (!plan.starts && one_start_will_do)
        plan.starts = 1;
    plan.first.rounds = plan.starts;
    if (!s->plain && !(plan.starts == 1 && one_start_will_do))
        plan_default(s, data, &plan);
    return plan;
}

size_t rounds_due(const search_plan *plan, size_t wave, size_t done, const findings *found) {
    const size_t all = plan_rounds(plan, wave), few = plan->agreement, many = 3 * few;
    if (wave > 0 || few == 0 || done > many)
        return all;
    if ((done == few || done == many) && rounds_agree(found, done, plan->round_size, done == many))
        return done;
    return min_size(all, done < few ? few : done < many ? many : all);
}
