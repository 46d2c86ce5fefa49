#include "search/run.h"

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

mfgmix_status run_create(const schema *features, size_t capacity, run *r) {
    *r = (run){0};
    mfgmix_status status = solution_create(features, capacity, &r->now);
    r->origin = allocate_vectors(model_rows(features), capacity * sizeof(double), &status);
    r->middle = allocate_vectors(model_rows(features), capacity * sizeof(double), &status);
    r->extrapolated = allocate(model_rows(features), capacity * sizeof(double), &status);
    return status;
}

void run_free(run *r) {
    solution_free(&r->now);
    free(r->origin);
    free(r->middle);
    free(r->extrapolated);
    *r = (run){0};
}

void run_serialise(serialiser *a, run *r) {
    size_t outer = serialise_enter(a, "run");
    solution_serialise(a, "now", &r->now);
    if (r->now.log_likelihood == -INFINITY)
        model_serialise(a, "start", &r->now.model);
    serialise_count(a, "phase", &r->phase, 0, 2);
    serialise_real(a, "longest_step", &r->longest_step);
    serialise_reals(a, "origin", r->origin, r->phase > 0 ? model_size(&r->now.model) : 0);
    serialise_reals(a, "middle", r->middle, r->phase > 1 ? model_size(&r->now.model) : 0);
    serialise_leave(a, outer);
}

void run_disturb(run *r) {
    r->phase = 0;
    r->longest_step = 4;
}

void run_begin(run *r) {
    model_restart_theta(&r->now.model);
    r->now.log_likelihood = -INFINITY;
    r->now.residual = INFINITY;
    r->now.history.count = 0;
    run_disturb(r);
}

static double distance(const double *a, const double *b, size_t count) {
    double square = 0;
    for (size_t i = 0; i < count; i++)
        square += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(square);
}

/* The step of Varadhan and Roland: |x1 - x0| / |x2 - 2 x1 + x0|. A step of 1 gives x2 itself. */
static double step_length(const run *r) {
    const double *x0 = r->origin, *x1 = r->middle, *x2 = r->now.model.pi;
    double first = 0, second = 0;
    for (size_t i = 0, size = model_size(&r->now.model); i < size; i++) {
        double rise = x1[i] - x0[i], bend = x2[i] - x1[i] - rise;
        first += rise * rise;
        second += bend * bend;
    }
    return second > 0 ? fmin(sqrt(first / second), r->longest_step) : 1;
}

/* Moves the model to the extrapolated point, leaving x2 in r->middle and its theta in r->origin.
   A probability may shrink only so far at once: the iteration is slow to leave zero. */
static void extrapolate(run *r, double step) {
    model *m = &r->now.model;
    size_t size = model_size(m);
    const double least = 0.1;
    for (size_t i = 0; i < size; i++) {
        double x2 = m->pi[i], rise = r->middle[i] - r->origin[i], bend = x2 - r->middle[i] - rise;
        double x = r->origin[i] + step * (2 * rise + step * bend);
        m->pi[i] = x > least * x2 || m->pi + i >= model_slopes(m) ? x : least * x2;
        r->middle[i] = x2;
    }
    model_normalise(m);
    memcpy(r->origin, m->theta, theta_size(m) * sizeof(double));
}

/* Iterates from the extrapolated point, and goes back if that did harm. Where the iteration is
   EM, harm is a lower log-likelihood. Elsewhere the log-likelihood may rightly fall, and harm is
   a move over twice as long as the last plain iteration made. */
static mfgmix_status try_extrapolation(run *r, engine *e, double epsilon, double step) {
    solution *now = &r->now;
    model *m = &now->model;
    size_t size = model_size(m);
    bool is_em = is_plain_em(&e->maximisation.games.rules, epsilon);
    double last_move = is_em ? 0 : distance(m->pi, r->middle, size);
    extrapolate(r, step);
    if (!is_em)
        memcpy(r->extrapolated, m->pi, size * sizeof(double));

    double log_likelihood = 0, residual = 0;
    mfgmix_status status = engine_iterate(e, epsilon, m, &log_likelihood, &residual);
    bool harmless = is_em ? log_likelihood >= now->log_likelihood
                          : distance(m->pi, r->extrapolated, size) <= 2 * last_move;
    if (harmless) {
        now->log_likelihood = log_likelihood;
        /* The change in theta includes the extrapolation, so it must not end the run. */
        now->residual = fmax(residual, now->residual);
        if (step == r->longest_step)
            r->longest_step *= 4;
    } else {
        memcpy(m->pi, r->middle, size * sizeof(double));
        memcpy(m->theta, r->origin, theta_size(m) * sizeof(double));
        r->longest_step = fmax(step / 4, 2);
    }
    return status;
}

mfgmix_status run_step(run *r, engine *e, double epsilon, bool accelerate) {
    solution *now = &r->now;
    double step = 1;
    if (r->phase == 2) {
        step = step_length(r);
        r->phase = 0;
    }
    mfgmix_status status = MFGMIX_OK;
    if (step > 1.05) {
        status = try_extrapolation(r, e, epsilon, step);
    } else {
        if (accelerate)
            memcpy(r->phase++ ? r->middle : r->origin, now->model.pi,
                   model_size(&now->model) * sizeof(double));
        status = engine_iterate(e, epsilon, &now->model, &now->log_likelihood, &now->residual);
    }

    size_t at = now->history.count;
    if (!status)
        status = series_resize(engine_ranks(e), &now->history, at + HISTORY_FIELDS);
    if (!status) {
        now->history.values[at + HISTORY_LOG_LIKELIHOOD] = now->log_likelihood;
        now->history.values[at + HISTORY_RESIDUAL] = now->residual;
    }
    return status;
}
