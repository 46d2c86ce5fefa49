#include "search/task.h"

#include <math.h>
#include <string.h>

#include "search/merge.h"
#include "search/sample.h"
#include "search/stage.h"

enum { LEVEL_ITERATIONS = 2, RESEED_EVERY = 5 };

/* The games that a start with continuation plays before the one asked for. */
static const double CONTINUATION[] = {0.2, 0.1, 0.05, 0.02, 0.005};

/* Where the plan anneals: the share of moves that only warm the leader and cool it again, and that
   of the others' runs that begin on a partition, unless EM is frozen and all must. */
static const double WARM_MOVES = 0.2, ANNEALED_MOVES = 0.75;

typedef enum { GIVEN, AT_RANDOM, AT_ROWS, CONTINUED, ANNEALED, SPECTRAL } start_kind;

mfgmix_status task_create(const schema *features, size_t capacity, search_task *t) {
    *t = (search_task){.stage = DONE};
    mfgmix_status status = run_create(features, capacity, &t->run);
    if (!status)
        status = findings_create(features, capacity, &t->found);
    return status ? status : mover_create(features, capacity, &t->moves);
}

void task_free(search_task *t) {
    annealing_free(&t->annealing);
    engine_free(&t->sample);
    run_free(&t->run);
    findings_free(&t->found);
    mover_free(&t->moves);
    *t = (search_task){0};
}

void task_serialise(serialiser *a, const char *name, search_task *t) {
    size_t outer = serialise_enter(a, name);
    serialise_count(a, "kind", &t->kind, 0, TASK_FINISH);
    serialise_count(a, "round", &t->round, 0, UINT32_MAX);
    serialise_count(a, "stage", &t->stage, 0, DONE);
    serialise_count(a, "passes", &t->passes, 0, SIZE_MAX);
    annealing_serialise(a, &t->annealing);
    run_serialise(a, &t->run);
    findings_serialise(a, "found", &t->found);
    serialise_count(a, "moves_made", &t->moves_made, 0, SIZE_MAX);
    serialise_count(a, "failures", &t->failures, 0, SIZE_MAX);
    serialise_count(a, "spared", &t->spared, 0, SIZE_MAX);
    serialise_leave(a, outer);
}

static engine *engine_in_use(search_task *t) {
    return is_on_sample(t) ? &t->sample : t->engine;
}

/* Takes up the engine and the plan, and a sample of the rows if this stage is on one. */
static mfgmix_status attach(search_task *t, engine *e, search_plan plan) {
    t->engine = e;
    t->plan = plan;
    t->moves.kernel = e->kernel;
    engine_free(&t->sample);
    if (!plan.sample || t->kind != TASK_STARTS || t->stage >= CONFIRM)
        return MFGMIX_OK;
    return sample_create(e, plan.sample, (random_stream){plan.seed, RANDOM_ROW_SAMPLE, t->round},
                         plan.components + SPARE_COMPONENTS, &t->sample);
}

static size_t number_in_search(const search_task *t, size_t number_in_task) {
    return t->round << 32 | number_in_task;
}

static void seed_moves(search_task *t, random_purpose purpose, size_t number) {
    mover_seed(&t->moves, (random_stream){t->plan.seed, purpose, number_in_search(t, number)});
}

/* Begins a run at the model in t->run, or at what annealing makes of it. */
static void begin_run(search_task *t, size_t stage, annealing_recipe recipe) {
    t->stage = stage;
    annealing_begin(&t->annealing, recipe, number_in_search(t, t->passes));
    run_begin(&t->run);
}

/* The start that the run in progress is working for. */
static size_t current_start(const search_task *t) {
    return t->stage == SHORT ? count_starts(&t->found.starts) - 1 : t->found.best_start;
}

/* Its number in the whole search. */
static size_t start_number(const search_task *t) {
    return t->found.first_start + current_start(t);
}

/* Continuation and annealing make starts better but also alike, so the kinds take turns. */
static start_kind kind_of_start(const search_task *t) {
    const search_plan *plan = &t->plan;
    size_t number = start_number(t);
    if (number == 0 && plan->initial)
        return GIVEN;
    if (plan->plain)
        return AT_RANDOM;
    if (plan->frozen)
        return number % 4 == 1 ? SPECTRAL : ANNEALED;
    if (plan->anneal && number % 5 < 3)
        return ANNEALED;
    bool can_continue = plan->max_iterations >= SHORT_ITERATIONS && plan->components > 1 &&
                        !traits_of(t->run.now.model.features)->pools_counts;
    return number % 3 == 1 ? AT_ROWS : number % 3 == 0 && can_continue ? CONTINUED : AT_RANDOM;
}

static annealing_recipe recipe_for_start(start_kind kind) {
    return kind == ANNEALED ? ANNEAL_RANDOM : kind == SPECTRAL ? ANNEAL_SPECTRAL : ANNEAL_NOT;
}

static void record_run(search_task *t, start_fate fate) {
    double *record = start_record(&t->found, current_start(t));
    record[START_LOG_LIKELIHOOD] = t->run.now.log_likelihood;
    record[START_FATE] = is_collapsed(&t->run.now) ? FATE_COLLAPSED : fate;
}

static start_fate leaders_fate(const search_task *t) {
    return (start_fate)start_record(&t->found, t->found.best_start)[START_FATE];
}

static mfgmix_status keep_run(search_task *t) {
    return solution_copy(engine_ranks(t->engine), &t->found.best, &t->run.now);
}

static mfgmix_status resume(search_task *t, const solution *from, size_t stage) {
    t->stage = stage;
    run_disturb(&t->run);
    return solution_copy(engine_ranks(t->engine), &t->run.now, from);
}

static mfgmix_status add_start(search_task *t, start_fate fate) {
    series *starts = &t->found.starts;
    mfgmix_status status =
        series_resize(engine_ranks(t->engine), starts, starts->count + START_FIELDS);
    if (status)
        return status;
    double *record = starts->values + starts->count - START_FIELDS;
    record[START_LOG_LIKELIHOOD] = -INFINITY;
    record[START_ITERATIONS] = 0;
    record[START_FATE] = fate;
    return MFGMIX_OK;
}

static mfgmix_status begin_start(search_task *t) {
    const search_plan *plan = &t->plan;
    mfgmix_status status = add_start(t, FATE_DROPPED);
    if (status)
        return status;
    t->stage = SHORT;
    model *m = &t->run.now.model;
    start_kind kind = kind_of_start(t);
    mover_seed(&t->moves, (random_stream){plan->seed, RANDOM_START, start_number(t)});
    if (kind == GIVEN)
        model_cut(m, plan->initial);
    else if (kind == AT_ROWS)
        start_at_rows(&t->moves, engine_in_use(t)->data, plan->components, m);
    else
        start_at_random(&t->moves, plan->components, m);
    begin_run(t, plan->plain ? FINISH : SHORT, recipe_for_start(kind));
    return MFGMIX_OK;
}

/* Where variances can collapse, the only runs that escape may be those that have lost a component.
   Those are no fit of K either, and rank below a collapse, which the user is then told of. */
static void demote_if_redundant(solution *leader) {
    const numeric_features *numeric = &leader->model.features->numeric;
    if (numeric->n_continuous && !numeric->equal_variances && !is_collapsed(leader) &&
        is_redundant(&leader->model))
        leader->log_likelihood = 2 * COLLAPSED_LOG_LIKELIHOOD;
}

/* A leader that was found on a sample goes on to all rows, so that rounds can be compared. */
static mfgmix_status end_round(search_task *t) {
    t->stage = DONE;
    annealing_free(&t->annealing);
    if (!is_on_sample(t)) {
        demote_if_redundant(&t->found.best);
        return MFGMIX_OK;
    }
    engine_free(&t->sample);
    model_copy(&t->run.now.model, &t->found.best.model);
    lift_off_zero(1 / (double)t->plan.sample, &t->run.now.model);
    begin_run(t, CONFIRM, t->plan.frozen ? ANNEAL_WARM : ANNEAL_NOT);
    return MFGMIX_OK;
}

static annealing_recipe recipe_for_move(search_task *t) {
    bool anneal = t->plan.frozen || (t->plan.anneal && mover_uniform(&t->moves) < ANNEALED_MOVES);
    return anneal ? ANNEAL_BRIEF : ANNEAL_NOT;
}

/* On wide data one kind of start usually does far better than the other, and only the first wave
   shows which. The rounds of the second begin with another start of the leader's kind. */
static bool starts_again(const search_task *t) {
    const search_plan *plan = &t->plan;
    return plan->frozen && !plan->sample && t->kind == TASK_MOVES && t->moves_made == 1 &&
           t->round < plan->first.rounds + plan->later.rounds && kind_of_start(t) != GIVEN;
}

/* The next attempt to improve the leader, or the end of the round. */
static mfgmix_status begin_move(search_task *t) {
    const search_plan *plan = &t->plan;
    bool owed = t->kind != TASK_STARTS && t->moves_made == 0;
    if (t->failures >= limits_of(t)->patience || (t->passes >= limits_of(t)->budget && !owed) ||
        is_collapsed(&t->found.best))
        return end_round(t);
    model *m = &t->run.now.model;
    model_copy(m, &t->found.best.model);
    seed_moves(t, RANDOM_MOVE, 2 * t->moves_made++);
    if (starts_again(t)) {
        begin_run(t, SETTLE, recipe_for_start(kind_of_start(t)));
        return MFGMIX_OK;
    }
    if (plan->anneal && t->kind != TASK_GROWTH && mover_uniform(&t->moves) < WARM_MOVES) {
        begin_run(t, SETTLE, ANNEAL_WARM);
        return MFGMIX_OK;
    }
    t->spared = make_move(&t->moves, engine_in_use(t), mix_of(t), m);
    begin_run(t, m->components > plan->components ? GROWN : SETTLE, recipe_for_move(t));
    return MFGMIX_OK;
}

static void shrink(search_task *t) {
    model *m = &t->run.now.model;
    seed_moves(t, RANDOM_MOVE, 2 * t->moves_made - 1);
    /* Of two components at outliers, the first merge should take one that has found nothing, and
       the second two halves of one class. */
    while (m->components > t->plan.components) {
        bool is_last = m->components == t->plan.components + 1;
        double chance = t->plan.frozen ? 1 : mix_of(t) != MOVES_RARE ? 0.5 : is_last ? 0.8 : 0;
        merge_closest(&t->moves, t->spared, mover_uniform(&t->moves) < chance, m);
    }
    begin_run(t, SETTLE, recipe_for_move(t));
}

static mfgmix_status end_short_run(search_task *t) {
    size_t started = count_starts(&t->found.starts);
    record_run(t, has_converged(t) && !is_on_sample(t) ? FATE_SETTLED : FATE_DROPPED);
    mfgmix_status status = MFGMIX_OK;
    if (t->run.now.log_likelihood > t->found.best.log_likelihood) {
        status = keep_run(t);
        t->found.best_start = started - 1;
    }
    if (status)
        return status;
    bool round_is_full = started >= t->plan.round_size || start_number(t) + 1 >= t->plan.starts;
    return round_is_full ? resume(t, &t->found.best, RUN_ON) : begin_start(t);
}

static mfgmix_status take_the_lead(search_task *t, start_fate fate) {
    record_run(t, fate);
    mfgmix_status status = keep_run(t);
    return status ? status : begin_move(t);
}

static mfgmix_status end_move(search_task *t) {
    double lead = t->found.best.log_likelihood, gain = t->run.now.log_likelihood - lead;
    bool improved = gain > resolution(lead);
    t->failures = improved ? 0 : t->failures + 1;
    if (gain <= 0)
        return begin_move(t);
    return take_the_lead(t, improved ? FATE_IMPROVED : leaders_fate(t));
}

/* Only a leader that stands still on all rows counts as having been run on. */
static mfgmix_status end_confirmation(search_task *t) {
    record_run(t, has_settled(t) ? leaders_fate(t) : FATE_DROPPED);
    t->stage = DONE;
    demote_if_redundant(&t->run.now);
    return keep_run(t);
}

static mfgmix_status close_run(search_task *t) {
    solution *now = &t->run.now;
    if (!is_collapsed(now))
        now->log_likelihood = engine_log_likelihood(t->engine, &now->model);
    record_run(t, has_converged(t) ? FATE_CONVERGED : FATE_CAPPED);
    t->stage = DONE;
    return keep_run(t);
}

static mfgmix_status leave_stage(search_task *t) {
    switch (t->stage) {
    case SHORT:
        return end_short_run(t);
    case RUN_ON:
        return take_the_lead(t, leaders_fate(t) == FATE_IMPROVED ? FATE_IMPROVED : FATE_SETTLED);
    case GROWN:
        shrink(t);
        return MFGMIX_OK;
    case SETTLE:
        return end_move(t);
    case CONFIRM:
        return end_confirmation(t);
    default:
        t->stage = CLOSE;
        return MFGMIX_OK;
    }
}

/* A stage may be over as soon as it begins, as when a short run has already converged. */
static mfgmix_status advance(search_task *t) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t before = DONE; !status && before != t->stage && has_gone_far_enough(t);) {
        before = t->stage;
        status = leave_stage(t);
    }
    return status;
}

static mfgmix_status begin_task(search_task *t, engine *e, search_plan plan, size_t kind,
                                size_t round) {
    t->kind = kind;
    t->stage = SHORT;
    t->passes = t->moves_made = t->failures = t->spared = 0;
    /* Only the first rank may have loaded an earlier task, and series_resize needs equal lengths.
     */
    t->run.now.history.count = 0;
    annealing_free(&t->annealing);
    findings_clear(&t->found);
    t->round = t->found.origin = round;
    return attach(t, e, plan);
}

/* The number of a wave's first round. Growth has the one before the finish's. */
static size_t first_round_of(const search_plan *plan, size_t wave) {
    return wave ? plan->first.rounds + (wave - 1) * plan->later.rounds : 0;
}

static mfgmix_status begin_moves(search_task *t, const findings *so_far) {
    t->found.first_start = so_far->best_start;
    mfgmix_status status =
        add_start(t, (start_fate)start_record(so_far, so_far->best_start)[START_FATE]);
    if (!status)
        status = resume(t, &so_far->best, RUN_ON);
    return status ? status : advance(t);
}

static mfgmix_status begin_finish(search_task *t, const findings *so_far) {
    mfgmix_status status = findings_merge(engine_ranks(t->engine), &t->found, so_far);
    if (status)
        return status;
    findings_compact(&t->found);
    return resume(t, &t->found.best, leaders_fate(t) >= FATE_CONVERGED ? DONE : FINISH);
}

mfgmix_status task_begin_round(search_task *t, engine *e, search_plan plan, size_t wave,
                               size_t round, const findings *so_far) {
    size_t kind = wave == 0 ? TASK_STARTS : wave + 1 < plan.waves ? TASK_MOVES : TASK_FINISH;
    mfgmix_status status =
        begin_task(t, e, plan, kind, first_round_of(&plan, wave) + round + (kind == TASK_FINISH));
    if (status)
        return status;
    if (kind != TASK_STARTS)
        return kind == TASK_MOVES ? begin_moves(t, so_far) : begin_finish(t, so_far);
    t->found.first_start = round * plan.round_size;
    return begin_start(t);
}

/* The leader is the given model with components doubled, which changes no probability. A move then
   adds components, and merges the doubles at no loss. */
mfgmix_status task_begin_growth(search_task *t, engine *e, search_plan plan, const model *from) {
    mfgmix_status status =
        begin_task(t, e, plan, TASK_GROWTH, first_round_of(&plan, plan.waves - 1));
    if (status)
        return status;
    model *m = &t->run.now.model;
    m->components = from->components;
    memcpy(m->pi, from->pi, model_size(from) * sizeof(double));
    t->found.first_start = plan.starts;
    seed_moves(t, RANDOM_START, UINT32_MAX);
    double_components(&t->moves, plan.components, m);
    begin_run(t, RUN_ON, ANNEAL_NOT);
    return add_start(t, FATE_DROPPED);
}

mfgmix_status task_reattach(search_task *t, engine *e, search_plan plan) {
    mfgmix_status status = attach(t, e, plan);
    /* The cap on iterations may have been raised. */
    if (t->stage == CLOSE && !must_stop(t))
        t->stage = FINISH;
    return status ? status
                  : annealing_replay(&t->annealing, engine_in_use(t), &t->plan, &t->run.now.model);
}

static double epsilon_at(const search_task *t, size_t iteration) {
    size_t level = iteration / LEVEL_ITERATIONS;
    if (t->stage != SHORT || level >= sizeof CONTINUATION / sizeof *CONTINUATION ||
        kind_of_start(t) != CONTINUED)
        return t->plan.epsilon;
    return fmax(CONTINUATION[level], t->plan.epsilon);
}

static void reseed(search_task *t) {
    size_t iterations = iterations_of(&t->run.now);
    if (t->stage != SHORT || iterations % RESEED_EVERY != 1 || is_collapsed(&t->run.now) ||
        iterations + RESEED_EVERY >
            min_size(iterations_for(t, SHORT_ITERATIONS), t->plan.max_iterations))
        return;
    double least = 1e-4 / (double)engine_in_use(t)->data->total_count;
    if (!has_empty(least, &t->run.now.model))
        return;
    seed_moves(t, RANDOM_RESEED, t->passes);
    reseed_empty(&t->moves, least, &t->run.now.model);
    run_disturb(&t->run);
    t->run.now.residual = INFINITY;
}

static mfgmix_status iterate(search_task *t) {
    size_t iteration = iterations_of(&t->run.now);
    double epsilon = epsilon_at(t, iteration);
    bool on_target = epsilon == t->plan.epsilon;
    mfgmix_status status =
        run_step(&t->run, engine_in_use(t), epsilon, t->plan.accelerate && on_target);
    if (status)
        return status;
    /* A still theta means a fixed point only if the pi that was scored came from this game. */
    bool came_from_target = iteration ? epsilon_at(t, iteration - 1) == t->plan.epsilon
                                      : is_plain_em(&t->engine->games.rules, epsilon);
    if (!on_target || !came_from_target)
        t->run.now.residual = INFINITY;
    reseed(t);
    return advance(t);
}

mfgmix_status task_step(search_task *t) {
    t->passes++;
    if (t->stage == CLOSE)
        return close_run(t);
    start_record(&t->found, current_start(t))[START_ITERATIONS]++;
    if (t->annealing.recipe == ANNEAL_NOT)
        return iterate(t);
    mfgmix_status status =
        annealing_step(&t->annealing, engine_in_use(t), &t->plan, &t->run.now.model);
    if (t->annealing.recipe == ANNEAL_NOT)
        run_begin(&t->run);
    return status;
}

bool task_is_done(const search_task *t) {
    return t->stage == DONE;
}

const model *task_best_model(const search_task *t) {
    const solution *best = &t->found.best;
    bool is_leader = t->stage == FINISH || t->stage == CLOSE || t->stage == CONFIRM;
    return is_leader || best->log_likelihood == -INFINITY ? &t->run.now.model : &best->model;
}

double task_fraction(const search_task *t) {
    const solution *now = &t->run.now;
    if (t->stage == DONE)
        return 1;
    if (t->stage < FINISH && t->plan.round_budget) {
        size_t expected = t->kind == TASK_STARTS ? t->plan.round_budget : limits_of(t)->budget;
        return fmin((double)t->passes / (double)(expected + 1), 1);
    }
    /* How far the run has come towards whichever of the cap and the tolerance is nearer. */
    double by_cap = (double)iterations_of(now) / (double)t->plan.max_iterations;
    if (t->plan.tolerance == 0 || t->plan.tolerance >= 1 || !(now->residual < 1))
        return fmin(by_cap, 1);
    return fmin(fmax(by_cap, log(now->residual) / log(t->plan.tolerance)), 1);
}

const char *task_stage_name(const search_task *t) {
    static const char *const names[] = {"short run",   "running on", "split",     "merge",
                                        "on all rows", "finishing",  "finishing", "done"};
    return t->plan.plain ? "plain" : t->annealing.recipe ? "annealing" : names[t->stage];
}
