/* The paper's iteration on one set of patterns. Every call but engine_free is collective. */
#ifndef MFGMIX_MIXTURE_ENGINE_H
#define MFGMIX_MIXTURE_ENGINE_H

#include "mixture/estep.h"
#include "mixture/mstep.h"
#include "mixture/posterior.h"

typedef struct {
    patterns data;
    division division;
    estep expectation;
    mstep maximisation;
    timing *clock; /* borrowed */
} engine;

/* For models of up to `capacity` components. The engine must not be moved afterwards. */
mfgmix_status engine_create(const kernel *chosen, const shard *rows, const game_rules *rules,
                            size_t capacity, timing *clock, engine *e);
/* Likewise, for an engine that has only its patterns and its clock. */
mfgmix_status engine_prepare(const kernel *chosen, const game_rules *rules, size_t capacity,
                             engine *e);
void engine_free(engine *e);

static inline communicator engine_ranks(const engine *e) {
    return e->data.rows->ranks;
}

/* One pass that leaves the model as it is. */
double engine_log_likelihood(engine *e, const model *m);

/* One iteration. `log_likelihood` belongs to the model as it was before. */
mfgmix_status engine_iterate(engine *e, double epsilon, model *m, double *log_likelihood,
                             double *residual);
/* Likewise, but the model may be divided before it and after it. */
mfgmix_status engine_iterate_divided(engine *e, double epsilon, model *m, double *log_likelihood,
                                     double *residual);

#endif
