#include "search/task.h"

#include <math.h>
#include <string.h>

/* Stages are stored in checkpoints by number. */
enum { SHORT, RUN_ON, GROWN, SETTLE, FINISH, CLOSE, DONE };

enum {
    WINDOW = 6, /* iterations over which progress is judged: two cycles of the acceleration */
    SHORT_ITERATIONS = 20,
    GROWN_ITERATIONS = 15,
    LEVEL_ITERATIONS = 2,
    RESEED_EVERY = 5
};

/* The games that a start with continuation plays before the one asked for. */
static const double CONTINUATION[] = {0.2, 0.1, 0.05, 0.02, 0.005};

mfgmix_status task_create(const schema *features, size_t capacity, search_task *t) {
    *t = (search_task){.stage = DONE};
    mfgmix_status status = run_create(features, capacity, &t->run);
    if (!status)
        status = findings_create(features, capacity, &t->found);
    return status ? status : mover_create(features, capacity, &t->moves);
}

void task_free(search_task *t) {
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
    run_serialise(a, &t->run);
    findings_serialise(a, "found", &t->found);
    serialise_count(a, "moves_made", &t->moves_made, 0, SIZE_MAX);
    serialise_count(a, "failures", &t->failures, 0, SIZE_MAX);
    serialise_count(a, "spared", &t->spared, 0, SIZE_MAX);
    serialise_leave(a, outer);
}

static void seed_moves(search_task *t, random_purpose purpose, size_t number) {
    mover_seed(&t->moves, (random_stream){t->plan.seed, purpose, t->round << 32 | number});
}

/* The start that the run in progress is working for. */
static size_t current_start(const search_task *t) {
    return t->stage == SHORT ? count_starts(&t->found.starts) - 1 : t->found.best_start;
}

/* Its number in the whole search. */
static size_t start_number(const search_task *t) {
    return t->found.first_start + current_start(t);
}

static bool is_given_start(const search_task *t) {
    return t->kind == TASK_GROWTH || (start_number(t) == 0 && t->plan.initial);
}

static void record_run(search_task *t, start_fate fate) {
    double *record = start_record(&t->found, current_start(t));
    record[START_LOG_LIKELIHOOD] = t->run.now.log_likelihood;
    record[START_FATE] = fate;
}

static mfgmix_status keep_run(search_task *t) {
    return solution_copy(engine_ranks(t->engine), &t->found.best, &t->run.now);
}

static mfgmix_status resume_leader(search_task *t, size_t stage) {
    t->stage = stage;
    run_disturb(&t->run);
    return solution_copy(engine_ranks(t->engine), &t->run.now, &t->found.best);
}

static mfgmix_status add_start(search_task *t, size_t stage) {
    series *starts = &t->found.starts;
    mfgmix_status status =
        series_resize(engine_ranks(t->engine), starts, starts->count + START_FIELDS);
    if (status)
        return status;
    double *record = starts->values + starts->count - START_FIELDS;
    record[START_LOG_LIKELIHOOD] = -INFINITY;
    record[START_ITERATIONS] = 0;
    record[START_FATE] = FATE_DROPPED;
    t->stage = stage;
    return MFGMIX_OK;
}

static mfgmix_status begin_start(search_task *t) {
    const search_plan *plan = &t->plan;
    mfgmix_status status = add_start(t, plan->plain ? FINISH : SHORT);
    if (status)
        return status;
    model *m = &t->run.now.model;
    mover_seed(&t->moves, (random_stream){plan->seed, RANDOM_START, start_number(t)});
    if (is_given_start(t))
        model_copy(m, plan->initial);
    else if (!plan->plain && start_number(t) % 3 == 1)
        start_at_rows(&t->moves, &t->engine->data, plan->components, m);
    else
        start_at_random(&t->moves, plan->components, m);
    run_begin(&t->run);
    return MFGMIX_OK;
}

static void begin_task(search_task *t, engine *e, search_plan plan, size_t kind, size_t round) {
    t->engine = e;
    t->plan = plan;
    t->kind = kind;
    t->round = round;
    t->passes = t->moves_made = t->failures = t->spared = 0;
    findings_clear(&t->found);
    t->found.origin = round;
}

/* The first pass scores the given model with components doubled, which changes no probability.
   That is the leader, and the start proper parts the doubles. */
mfgmix_status task_begin_growth(search_task *t, engine *e, search_plan plan, const model *from) {
    begin_task(t, e, plan, TASK_GROWTH, plan.rounds);
    model *m = &t->run.now.model;
    m->components = t->spared = from->components;
    memcpy(m->pi, from->pi, model_size(from) * sizeof(double));
    t->found.first_start = plan.starts;
    seed_moves(t, RANDOM_START, UINT32_MAX);
    double_components(&t->moves, plan.components, m);
    run_begin(&t->run);
    return add_start(t, SHORT);
}

static mfgmix_status begin_finish(search_task *t, const findings *merged) {
    mfgmix_status status = findings_merge(engine_ranks(t->engine), &t->found, merged);
    if (status)
        return status;
    findings_compact(&t->found);
    bool closed = start_record(merged, merged->best_start)[START_FATE] >= FATE_CONVERGED;
    return resume_leader(t, closed ? DONE : FINISH);
}

mfgmix_status task_begin_round(search_task *t, engine *e, search_plan plan, size_t wave,
                               size_t round, const findings *so_far) {
    if (wave + 1 == plan.waves) {
        begin_task(t, e, plan, TASK_FINISH, plan.rounds + 1);
        return begin_finish(t, so_far);
    }
    begin_task(t, e, plan, TASK_ROUND, round);
    t->found.first_start = round * plan.round_size;
    return begin_start(t);
}

/* The next attempt to improve the leader, or the end of the round. */
static mfgmix_status begin_move(search_task *t) {
    const search_plan *plan = &t->plan;
    if (t->kind != TASK_ROUND || t->failures >= plan->patience || t->passes >= plan->round_budget) {
        t->stage = DONE;
        return MFGMIX_OK;
    }
    model *m = &t->run.now.model;
    model_copy(m, &t->found.best.model);
    seed_moves(t, RANDOM_MOVE, 2 * t->moves_made++);
    t->spared = make_move(&t->moves, &t->engine->data, plan->bold, m);
    t->stage = m->components > plan->components ? GROWN : SETTLE;
    run_begin(&t->run);
    return MFGMIX_OK;
}

static void shrink(search_task *t) {
    model *m = &t->run.now.model;
    seed_moves(t, RANDOM_MOVE, 2 * t->moves_made - 1);
    while (m->components > t->plan.components)
        merge_closest(&t->moves, t->spared, m);
    run_begin(&t->run);
    t->stage = SETTLE;
}

static bool has_converged(const search_task *t) {
    return t->run.now.residual < t->plan.tolerance;
}

static bool must_stop(const search_task *t) {
    return has_converged(t) || iterations_of(&t->run.now) >= t->plan.max_iterations;
}

mfgmix_status task_reattach(search_task *t, engine *e, search_plan plan) {
    t->engine = e;
    t->plan = plan;
    /* The cap on iterations may have been raised. */
    if (t->stage == CLOSE && !must_stop(t))
        t->stage = FINISH;
    return MFGMIX_OK;
}

static bool has_settled(const search_task *t) {
    const solution *now = &t->run.now;
    double still = fmax(1e-4, 5e-8 * fabs(now->log_likelihood));
    return must_stop(t) || fabs(recent_gain(now, WINDOW)) < still;
}

/* Whether a move is still further behind than its pace could make up. */
static bool is_hopeless(const search_task *t) {
    const solution *now = &t->run.now;
    double behind = t->found.best.log_likelihood - now->log_likelihood;
    return behind > 10 * fabs(recent_gain(now, WINDOW));
}

static mfgmix_status end_short_run(search_task *t) {
    size_t started = count_starts(&t->found.starts);
    record_run(t, has_converged(t) ? FATE_SETTLED : FATE_DROPPED);
    mfgmix_status status = MFGMIX_OK;
    if (t->run.now.log_likelihood > t->found.best.log_likelihood) {
        status = keep_run(t);
        t->found.best_start = started - 1;
    }
    if (status)
        return status;
    bool round_is_full = started == t->plan.round_size || start_number(t) + 1 == t->plan.starts;
    return round_is_full ? resume_leader(t, RUN_ON) : begin_start(t);
}

static mfgmix_status part_the_doubles(search_task *t) {
    mfgmix_status status = keep_run(t);
    t->stage = t->spared == t->plan.components ? RUN_ON : SETTLE;
    record_run(t, FATE_SETTLED);
    if (t->stage == SETTLE) {
        seed_moves(t, RANDOM_MOVE, 0);
        part_components(&t->moves, &t->run.now.model);
        run_begin(&t->run);
    }
    return status;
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
    const double *record = start_record(&t->found, t->found.best_start);
    return take_the_lead(t, improved ? FATE_IMPROVED : (start_fate)record[START_FATE]);
}

static mfgmix_status close_run(search_task *t) {
    solution *now = &t->run.now;
    now->log_likelihood = engine_log_likelihood(t->engine, &now->model);
    record_run(t, has_converged(t) ? FATE_CONVERGED : FATE_CAPPED);
    t->stage = DONE;
    return keep_run(t);
}

/* Leaves the stage if its run has gone far enough. */
static mfgmix_status advance(search_task *t) {
    size_t iterations = iterations_of(&t->run.now);
    switch (t->stage) {
    case SHORT:
        if (t->kind == TASK_GROWTH)
            return part_the_doubles(t);
        return iterations >= SHORT_ITERATIONS || must_stop(t) ? end_short_run(t) : MFGMIX_OK;
    case RUN_ON:
        return has_settled(t) ? take_the_lead(t, FATE_SETTLED) : MFGMIX_OK;
    case GROWN:
        if (iterations >= GROWN_ITERATIONS || must_stop(t))
            shrink(t);
        return MFGMIX_OK;
    case SETTLE:
        return has_settled(t) || (t->kind == TASK_ROUND && is_hopeless(t)) ? end_move(t)
                                                                           : MFGMIX_OK;
    case FINISH:
        if (must_stop(t))
            t->stage = CLOSE;
        return MFGMIX_OK;
    default:
        return MFGMIX_OK;
    }
}

/* Continuation makes starts better but also alike, so only every third start has it. */
static double epsilon_at(const search_task *t, size_t iteration) {
    size_t level = iteration / LEVEL_ITERATIONS;
    bool continued = t->stage == SHORT && start_number(t) % 3 == 0 && !is_given_start(t) &&
                     t->plan.max_iterations >= SHORT_ITERATIONS && t->plan.components > 1;
    if (!continued || level >= sizeof CONTINUATION / sizeof *CONTINUATION)
        return t->plan.epsilon;
    return fmax(CONTINUATION[level], t->plan.epsilon);
}

static void reseed(search_task *t) {
    size_t iterations = iterations_of(&t->run.now);
    if (t->stage != SHORT || t->kind != TASK_ROUND || iterations % RESEED_EVERY != 1 ||
        iterations + RESEED_EVERY > min_size(SHORT_ITERATIONS, t->plan.max_iterations))
        return;
    seed_moves(t, RANDOM_RESEED, t->passes);
    if (reseed_empty(&t->moves, 1e-4 / (double)t->engine->data.total_count, &t->run.now.model)) {
        run_disturb(&t->run);
        t->run.now.residual = INFINITY;
    }
}

mfgmix_status task_step(search_task *t) {
    t->passes++;
    if (t->stage == CLOSE)
        return close_run(t);

    size_t iteration = iterations_of(&t->run.now);
    double epsilon = epsilon_at(t, iteration);
    bool on_target = epsilon == t->plan.epsilon;
    mfgmix_status status = run_step(&t->run, t->engine, epsilon, t->plan.accelerate && on_target);
    if (status)
        return status;
    start_record(&t->found, current_start(t))[START_ITERATIONS]++;
    /* A still theta means a fixed point only if the pi that was scored came from this game. */
    bool came_from_target = iteration ? epsilon_at(t, iteration - 1) == t->plan.epsilon
                                      : is_plain_em(&t->engine->maximisation.games.rules, epsilon);
    if (!on_target || !came_from_target)
        t->run.now.residual = INFINITY;
    reseed(t);

    /* A stage may be over as soon as it begins, as when a short run has already converged. */
    for (size_t before = DONE; !status && before != t->stage;) {
        before = t->stage;
        status = advance(t);
    }
    return status;
}

bool task_is_done(const search_task *t) {
    return t->stage == DONE;
}

const model *task_best_model(const search_task *t) {
    const solution *best = &t->found.best;
    bool finishing = t->stage == FINISH || t->stage == CLOSE;
    return finishing || best->log_likelihood == -INFINITY ? &t->run.now.model : &best->model;
}

double task_fraction(const search_task *t) {
    const solution *now = &t->run.now;
    if (t->stage == DONE)
        return 1;
    if (t->stage < FINISH && t->plan.round_budget)
        return fmin((double)t->passes / (double)t->plan.round_budget, 1);
    /* How far the run has come towards whichever of the cap and the tolerance is nearer. */
    double by_cap = (double)iterations_of(now) / (double)t->plan.max_iterations;
    if (t->plan.tolerance == 0 || t->plan.tolerance >= 1 || !(now->residual < 1))
        return fmin(by_cap, 1);
    return fmin(fmax(by_cap, log(now->residual) / log(t->plan.tolerance)), 1);
}

const char *task_stage_name(const search_task *t) {
    static const char *const names[] = {"short run", "running on", "split", "merge",
                                        "finishing", "finishing",  "done"};
    return t->plan.plain ? "plain" : names[t->stage];
}
