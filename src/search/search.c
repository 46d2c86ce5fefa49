#include "search/search.h"

#include <math.h>

enum {
    WINDOW = 6, /* iterations over which progress is judged: two cycles of the acceleration */
    SHORT_ITERATIONS = 20,
    GROWN_ITERATIONS = 15,
    LEVEL_ITERATIONS = 2,
    RESEED_EVERY = 5
};

/* The games that a start with continuation plays before the one asked for. */
static const double CONTINUATION[] = {0.2, 0.1, 0.05, 0.02, 0.005};

mfgmix_status search_create(const schema *features, size_t capacity, search *s) {
    *s = (search){0};
    mfgmix_status status = run_create(features, capacity, &s->run);
    if (!status)
        status = solution_create(features, capacity, &s->leader);
    if (!status)
        status = solution_create(features, capacity, &s->best);
    return status ? status : mover_create(features, capacity, &s->moves);
}

void search_free(search *s) {
    run_free(&s->run);
    solution_free(&s->leader);
    solution_free(&s->best);
    mover_free(&s->moves);
    free(s->starts.values);
    *s = (search){0};
}

void search_serialise(serialiser *a, search *s) {
    size_t outer = serialise_enter(a, "search");
    serialise_count(a, "stage", &s->stage, 0, STAGE_DONE);
    serialise_count(a, "passes", &s->passes, 0, SIZE_MAX);
    run_serialise(a, &s->run);
    solution_serialise(a, "leader", &s->leader);
    solution_serialise(a, "best", &s->best);
    serialise_series(a, "starts", &s->starts, START_FIELDS);
    serialise_count(a, "leading_start", &s->leading_start, 0, count_starts(&s->starts) - 1);
    serialise_count(a, "best_start", &s->best_start, 0, count_starts(&s->starts) - 1);
    serialise_count(a, "heat_first_pass", &s->round_first_pass, 0, s->passes);
    serialise_count(a, "moves_made", &s->moves_made, 0, SIZE_MAX);
    serialise_count(a, "failures", &s->failures, 0, SIZE_MAX);
    serialise_count(a, "spared", &s->spared, 0, SIZE_MAX);
    serialise_leave(a, outer);
}

static double *record_of(const search *s, size_t start) {
    return s->starts.values + start * START_FIELDS;
}

/* The start that the run in progress is working for. */
static size_t current_start(const search *s) {
    if (s->stage == STAGE_SHORT || s->plan.plain)
        return count_starts(&s->starts) - 1;
    return s->stage >= STAGE_FINISH ? s->best_start : s->leading_start;
}

static void record_outcome(search *s, const solution *outcome, start_fate fate) {
    double *record = record_of(s, current_start(s));
    record[START_LOG_LIKELIHOOD] = outcome->log_likelihood;
    record[START_FATE] = fate;
}

static mfgmix_status keep(search *s, solution *to, const solution *from) {
    return solution_copy(engine_ranks(s->engine), to, from);
}

static mfgmix_status resume_from(search *s, const solution *from, search_stage stage) {
    s->stage = stage;
    run_disturb(&s->run);
    return keep(s, &s->run.now, from);
}

static bool is_given_start(const search *s, size_t start) {
    return start == 0 && s->plan.initial;
}

static mfgmix_status begin_start(search *s) {
    const search_plan *plan = &s->plan;
    size_t start = count_starts(&s->starts);
    mfgmix_status status =
        series_resize(engine_ranks(s->engine), &s->starts, (start + 1) * START_FIELDS);
    if (status)
        return status;
    model *m = &s->run.now.model;
    mover_seed(&s->moves, (random_stream){plan->seed, RANDOM_START, start});
    if (is_given_start(s, start))
        model_copy(m, plan->initial);
    else if (!plan->plain && start % 3 == 1)
        start_at_rows(&s->moves, &s->engine->data, plan->components, m);
    else
        start_at_random(&s->moves, plan->components, m);
    run_begin(&s->run);
    s->stage = plan->plain ? STAGE_FINISH : STAGE_SHORT;
    record_of(s, start)[START_ITERATIONS] = 0;
    record_outcome(s, &s->run.now, FATE_DROPPED);
    return MFGMIX_OK;
}

static mfgmix_status begin_round(search *s) {
    s->leader.log_likelihood = -INFINITY;
    s->round_first_pass = s->passes;
    s->failures = 0;
    return begin_start(s);
}

mfgmix_status search_begin(search *s, engine *e, search_plan plan) {
    s->engine = e;
    s->plan = plan;
    s->passes = s->starts.count = s->leading_start = s->best_start = s->moves_made = s->spared = 0;
    s->best.log_likelihood = -INFINITY;
    return begin_round(s);
}

static mfgmix_status end_round(search *s) {
    const search_plan *plan = &s->plan;
    mfgmix_status status = MFGMIX_OK;
    if (s->leader.log_likelihood > s->best.log_likelihood) {
        status = keep(s, &s->best, &s->leader);
        s->best_start = s->leading_start;
    }
    size_t cheapest_round = (plan->round_size + 3) * SHORT_ITERATIONS;
    bool another = count_starts(&s->starts) < plan->serial_starts &&
                   (plan->all_starts || s->passes + cheapest_round <= plan->budget);
    if (status)
        return status;
    return another ? begin_round(s) : resume_from(s, &s->best, STAGE_FINISH);
}

/* The next attempt to improve the leader, or the end of the round. */
static mfgmix_status begin_move(search *s) {
    const search_plan *plan = &s->plan;
    bool spent = s->passes - s->round_first_pass >= plan->serial_round_budget ||
                 (!plan->all_starts && s->passes >= plan->budget);
    if (s->failures >= plan->patience || spent)
        return end_round(s);

    model *m = &s->run.now.model;
    model_copy(m, &s->leader.model);
    mover_seed(&s->moves, (random_stream){plan->seed, RANDOM_MOVE, 2 * s->moves_made++});
    s->spared = make_move(&s->moves, &s->engine->data, plan->bold, m);
    s->stage = m->components > plan->components ? STAGE_GROWN : STAGE_SETTLE;
    run_begin(&s->run);
    return MFGMIX_OK;
}

static void shrink(search *s) {
    model *m = &s->run.now.model;
    mover_seed(&s->moves, (random_stream){s->plan.seed, RANDOM_MOVE, 2 * s->moves_made - 1});
    while (m->components > s->plan.components)
        merge_closest(&s->moves, s->spared, m);
    run_begin(&s->run);
    s->stage = STAGE_SETTLE;
}

static bool has_converged(const search *s) {
    return s->run.now.residual < s->plan.tolerance;
}

static bool must_stop(const search *s) {
    return has_converged(s) || iterations_of(&s->run.now) >= s->plan.max_iterations;
}

void search_reattach(search *s, engine *e, search_plan plan) {
    s->engine = e;
    s->plan = plan;
    /* The cap on iterations may have been raised. */
    if (s->stage == STAGE_CLOSE && !must_stop(s))
        s->stage = STAGE_FINISH;
}

static bool has_settled(const search *s) {
    const solution *now = &s->run.now;
    double still = fmax(1e-4, 5e-8 * fabs(now->log_likelihood));
    return must_stop(s) || fabs(recent_gain(now, WINDOW)) < still;
}

/* Whether a move is still further behind than its pace could make up. */
static bool is_hopeless(const search *s) {
    const solution *now = &s->run.now;
    double behind = s->leader.log_likelihood - now->log_likelihood;
    return behind > 10 * fabs(recent_gain(now, WINDOW));
}

static mfgmix_status end_short_run(search *s) {
    const solution *now = &s->run.now;
    size_t started = count_starts(&s->starts);
    record_outcome(s, now, FATE_DROPPED);
    mfgmix_status status = MFGMIX_OK;
    if (now->log_likelihood > s->leader.log_likelihood) {
        status = keep(s, &s->leader, now);
        s->leading_start = started - 1;
    }
    if (status)
        return status;
    bool round_is_full = started % s->plan.round_size == 0 || started == s->plan.serial_starts;
    return round_is_full ? resume_from(s, &s->leader, STAGE_RUN_ON) : begin_start(s);
}

static mfgmix_status take_the_lead(search *s, start_fate fate) {
    record_outcome(s, &s->run.now, fate);
    mfgmix_status status = keep(s, &s->leader, &s->run.now);
    return status ? status : begin_move(s);
}

static mfgmix_status end_move(search *s) {
    double lead = s->leader.log_likelihood, gain = s->run.now.log_likelihood - lead;
    bool improved = gain > resolution(lead);
    s->failures = improved ? 0 : s->failures + 1;
    if (gain <= 0)
        return begin_move(s);
    return take_the_lead(s, improved ? FATE_IMPROVED
                                     : (start_fate)record_of(s, s->leading_start)[START_FATE]);
}

static mfgmix_status close_run(search *s) {
    solution *now = &s->run.now;
    now->log_likelihood = engine_log_likelihood(s->engine, &now->model);
    record_outcome(s, now, has_converged(s) ? FATE_CONVERGED : FATE_CAPPED);
    mfgmix_status status = MFGMIX_OK;
    if (!s->plan.plain || now->log_likelihood > s->best.log_likelihood) {
        s->best_start = current_start(s);
        status = keep(s, &s->best, now);
    }
    if (!status && s->plan.plain && count_starts(&s->starts) < s->plan.serial_starts)
        return begin_start(s);
    s->stage = STAGE_DONE;
    return status;
}

/* Leaves the stage if its run has gone far enough. */
static mfgmix_status advance(search *s) {
    size_t iterations = iterations_of(&s->run.now);
    switch (s->stage) {
    case STAGE_SHORT:
        return iterations >= SHORT_ITERATIONS || must_stop(s) ? end_short_run(s) : MFGMIX_OK;
    case STAGE_RUN_ON:
        return has_settled(s) ? take_the_lead(s, FATE_SETTLED) : MFGMIX_OK;
    case STAGE_GROWN:
        if (iterations >= GROWN_ITERATIONS || must_stop(s))
            shrink(s);
        return MFGMIX_OK;
    case STAGE_SETTLE:
        return has_settled(s) || is_hopeless(s) ? end_move(s) : MFGMIX_OK;
    case STAGE_FINISH:
        if (must_stop(s))
            s->stage = STAGE_CLOSE;
        return MFGMIX_OK;
    default:
        return MFGMIX_OK;
    }
}

/* Continuation makes starts better but also alike, so only every third start has it. */
static double epsilon_at(const search *s, size_t iteration) {
    size_t start = current_start(s), level = iteration / LEVEL_ITERATIONS;
    bool continued = s->stage == STAGE_SHORT && start % 3 == 0 && !is_given_start(s, start) &&
                     s->plan.max_iterations >= SHORT_ITERATIONS && s->plan.components > 1;
    if (!continued || level >= sizeof CONTINUATION / sizeof *CONTINUATION)
        return s->plan.epsilon;
    return fmax(CONTINUATION[level], s->plan.epsilon);
}

static void reseed(search *s) {
    size_t iterations = iterations_of(&s->run.now);
    if (s->stage != STAGE_SHORT || iterations % RESEED_EVERY != 1 ||
        iterations + RESEED_EVERY > min_size(SHORT_ITERATIONS, s->plan.max_iterations))
        return;
    mover_seed(&s->moves, (random_stream){s->plan.seed, RANDOM_RESEED, s->passes});
    if (reseed_empty(&s->moves, 1e-4 / (double)s->engine->data.total_count, &s->run.now.model)) {
        run_disturb(&s->run);
        s->run.now.residual = INFINITY;
    }
}

mfgmix_status search_step(search *s) {
    s->passes++;
    if (s->stage == STAGE_CLOSE)
        return close_run(s);

    size_t iteration = iterations_of(&s->run.now);
    double epsilon = epsilon_at(s, iteration);
    bool on_target = epsilon == s->plan.epsilon;
    mfgmix_status status = run_step(&s->run, s->engine, epsilon, s->plan.accelerate && on_target);
    if (status)
        return status;
    record_of(s, current_start(s))[START_ITERATIONS]++;
    /* A still theta means a fixed point only if the pi that was scored came from this game. */
    bool came_from_target = iteration ? epsilon_at(s, iteration - 1) == s->plan.epsilon
                                      : is_plain_em(&s->engine->maximisation.games.rules, epsilon);
    if (!on_target || !came_from_target)
        s->run.now.residual = INFINITY;
    reseed(s);

    /* A stage may be over as soon as it begins, as when a short run has already converged. */
    for (size_t before = STAGE_DONE; !status && before != s->stage;) {
        before = s->stage;
        status = advance(s);
    }
    return status;
}

const model *search_best_model(const search *s) {
    const solution *best =
        s->best.log_likelihood >= s->leader.log_likelihood ? &s->best : &s->leader;
    bool finishing = s->stage >= STAGE_FINISH &&
                     (!s->plan.plain || s->run.now.log_likelihood > best->log_likelihood);
    return finishing || best->log_likelihood == -INFINITY ? &s->run.now.model : &best->model;
}

/* How far the run has come towards whichever of the cap and the tolerance is nearer. */
static double run_fraction(const search *s) {
    const solution *now = &s->run.now;
    double by_cap = (double)iterations_of(now) / (double)s->plan.max_iterations;
    if (s->plan.tolerance == 0 || s->plan.tolerance >= 1 || !(now->residual < 1))
        return fmin(by_cap, 1);
    return fmin(fmax(by_cap, log(now->residual) / log(s->plan.tolerance)), 1);
}

double search_fraction(const search *s) {
    const search_plan *plan = &s->plan;
    double by_starts = (double)(count_starts(&s->starts) - 1) / (double)plan->serial_starts;
    if (plan->plain || plan->budget == 0)
        return by_starts + run_fraction(s) / (double)plan->serial_starts;
    if (s->stage >= STAGE_FINISH)
        return 0.9 + 0.1 * run_fraction(s);
    double by_passes = fmin((double)s->passes / (double)plan->budget, 1);
    return 0.9 * (plan->all_starts ? (by_starts + by_passes) / 2 : fmax(by_starts, by_passes));
}

size_t starts_at_best(const search *s) {
    size_t count = 0;
    double best = s->best.log_likelihood;
    for (size_t start = 0; start < count_starts(&s->starts); start++)
        count += fabs(record_of(s, start)[START_LOG_LIKELIHOOD] - best) <= 5 * resolution(best);
    return count;
}
