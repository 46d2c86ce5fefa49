#include "search/run.h"

#include "mixture/family/numeric_model.h"

#include <math.h>
#include <string.h>

mfgmix_status solution_create(const schema *features, size_t capacity, solution *s) {
    *s = (solution){.log_likelihood = -INFINITY, .residual = INFINITY};
    return model_create(features, capacity, &s->model);
}

void solution_free(solution *s) {
    model_free(&s->model);
    free(s->history.values);
    *s = (solution){0};
}

mfgmix_status solution_copy(communicator ranks, solution *to, const solution *from) {
    model_copy(&to->model, &from->model);
    to->log_likelihood = from->log_likelihood;
    to->residual = from->residual;
    mfgmix_status status = series_resize(ranks, &to->history, from->history.count);
    if (!status && from->history.count)
        memcpy(to->history.values, from->history.values, from->history.count * sizeof(double));
    return status;
}

void solution_serialise(serialiser *a, const char *name, solution *s) {
    size_t outer = serialise_enter(a, name);
    serialise_real(a, "log_likelihood", &s->log_likelihood);
    if (s->log_likelihood > -INFINITY)
        model_serialise(a, "model", &s->model);
    serialise_real(a, "residual", &s->residual);
    serialise_series(a, "history", &s->history, HISTORY_FIELDS);
    serialise_leave(a, outer);
}

double recent_gain(const solution *s, size_t window) {
    size_t n = iterations_of(s);
    if (n <= window)
        return INFINITY;
    const double *values = s->history.values + HISTORY_LOG_LIKELIHOOD;
    return values[(n - 1) * HISTORY_FIELDS] - values[(n - 1 - window) * HISTORY_FIELDS];
}

size_t run_storage(const schema *features, size_t capacity) {
    return max_size(quasi_newton_storage(features, capacity),
                    product(model_rows(features, capacity), capacity * SQUAREM_VECTORS));
}

mfgmix_status run_create(const schema *features, size_t capacity, run *r) {
    *r = (run){0};
    mfgmix_status status = solution_create(features, capacity, &r->now);
    r->newton.storage = r->extrapolation.storage =
        allocate(run_storage(features, capacity), sizeof(double), &status);
    return status;
}

void run_free(run *r) {
    solution_free(&r->now);
    free(r->newton.storage);
    *r = (run){0};
}

void run_serialise(serialiser *a, run *r) {
    size_t outer = serialise_enter(a, "run");
    solution_serialise(a, "now", &r->now);
    if (r->now.log_likelihood == -INFINITY)
        model_serialise(a, "start", &r->now.model);
    quasi_newton_serialise(a, &r->newton, &r->now.model);
    squarem_serialise(a, &r->extrapolation, &r->now.model);
    serialise_leave(a, outer);
}

void run_disturb(run *r) {
    quasi_newton_restart(&r->newton);
    squarem_restart(&r->extrapolation);
}

void run_begin(run *r) {
    model_restart_theta(&r->now.model);
    r->now.log_likelihood = -INFINITY;
    r->now.residual = INFINITY;
    r->now.history.count = 0;
    run_disturb(r);
}

static mfgmix_status newton_step(run *r, engine *e, double epsilon) {
    solution *now = &r->now;
    double log_likelihood = 0, residual = 0;
    quasi_newton_propose(&r->newton, &now->model);
    mfgmix_status status = engine_iterate(e, epsilon, &now->model, &log_likelihood, &residual);
    /* Near the optimum the rounding of the logarithms is larger than any gain. */
    bool rose = log_likelihood >= now->log_likelihood - 1e-12 * fabs(now->log_likelihood);
    if (!status && quasi_newton_judge(&r->newton, rose, &now->model)) {
        now->log_likelihood = log_likelihood;
        now->residual = residual;
    }
    return status;
}

static mfgmix_status squarem_step(run *r, engine *e, double epsilon) {
    solution *now = &r->now;
    if (!squarem_propose(&r->extrapolation, &now->model))
        return engine_iterate(e, epsilon, &now->model, &now->log_likelihood, &now->residual);
    double log_likelihood = 0, residual = 0;
    mfgmix_status status = engine_iterate(e, epsilon, &now->model, &log_likelihood, &residual);
    if (!status && squarem_judge(&r->extrapolation, &now->model)) {
        now->log_likelihood = log_likelihood;
        /* The change in theta includes the extrapolation, so it must not end the run. */
        now->residual = fmax(residual, now->residual);
    }
    return status;
}

mfgmix_status run_step(run *r, engine *e, double epsilon, bool accelerate) {
    solution *now = &r->now;
    mfgmix_status status = MFGMIX_OK;
    if (!accelerate)
        status = engine_iterate(e, epsilon, &now->model, &now->log_likelihood, &now->residual);
    else if (is_plain_em(&e->games.rules, epsilon))
        status = newton_step(r, e, epsilon);
    else
        status = squarem_step(r, e, epsilon);

    size_t at = now->history.count;
    if (!status)
        status = series_resize(engine_ranks(e), &now->history, at + HISTORY_FIELDS);
    if (!status) {
        now->history.values[at + HISTORY_LOG_LIKELIHOOD] = now->log_likelihood;
        now->history.values[at + HISTORY_RESIDUAL] = now->residual;
    }
    if (has_collapsed(&now->model))
        now->log_likelihood = COLLAPSED_LOG_LIKELIHOOD;
    return status;
}
