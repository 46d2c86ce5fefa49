/* One run of the iteration, a pass at a time, with optional acceleration. */
#ifndef MFGMIX_SEARCH_RUN_H
#define MFGMIX_SEARCH_RUN_H

#include "base/serialiser.h"
#include "mixture/engine.h"
#include "search/quasi_newton.h"
#include "search/squarem.h"

/* A record of the history. */
enum { HISTORY_LOG_LIKELIHOOD, HISTORY_RESIDUAL, HISTORY_FIELDS };

/* A model with the run that led to it. */
typedef struct {
    model model;
    double log_likelihood; /* of the latest pass, so one M-step behind until the run is closed */
    double residual;
    series history;
} solution;

/* What a run whose variance has collapsed has for its log-likelihood, so that any other beats it.
 */
#define COLLAPSED_LOG_LIKELIHOOD (-1e300)

static inline bool is_collapsed(const solution *s) {
    return s->log_likelihood == COLLAPSED_LOG_LIKELIHOOD;
}

static inline size_t iterations_of(const solution *s) {
    return s->history.count / HISTORY_FIELDS;
}

/* As measured; `residual` is infinite while it cannot show convergence. Needs an iteration. */
static inline double last_residual(const solution *s) {
    return s->history.values[s->history.count - HISTORY_FIELDS + HISTORY_RESIDUAL];
}

mfgmix_status solution_create(const schema *features, size_t capacity, solution *s);
void solution_free(solution *s);
/* Collective. */
mfgmix_status solution_copy(communicator ranks, solution *to, const solution *from);
void solution_serialise(serialiser *a, const char *name, solution *s);
/* The rise in log-likelihood over the last `window` iterations; infinite if there are too few. */
double recent_gain(const solution *s, size_t window);

typedef struct {
    solution now;
    /* The first accelerates EM, and the second any other iteration. They share their storage, so at
       most one has anything in it. */
    quasi_newton newton;
    squarem extrapolation;
} run;

/* The values that the acceleration takes. */
size_t run_storage(const schema *features, size_t capacity);
mfgmix_status run_create(const schema *features, size_t capacity, run *r);
void run_free(run *r);
void run_serialise(serialiser *a, run *r);

/* Begins a new run at r->now.model. */
void run_begin(run *r);
/* Forgets the extrapolation, after the model or the game has been changed from outside. */
void run_disturb(run *r);
/* Collective. One pass over the data. A run that has collapsed must not go on. */
mfgmix_status run_step(run *r, engine *e, double epsilon, bool accelerate);

#endif
