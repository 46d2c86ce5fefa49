/* The E-step on packed rows. */
#ifndef MFGMIX_MIXTURE_DENSE_ESTEP_H
#define MFGMIX_MIXTURE_DENSE_ESTEP_H

#include "mixture/histogram.h"
#include "mixture/regression.h"
#include "mixture/scorer.h"
#include "mixture/timing.h"

typedef struct {
    scorer scorer;
    work_queue queue;
    histogram histogram;
    regression regression;
    /* [category][component], the components' totals, then the two words of
     * the log-likelihood. */
    int64_t *counts;
} dense_estep;

/* Collective. Borrows `data`. */
mfgmix_status dense_estep_create(const kernel *chosen, const patterns *data, size_t capacity,
                                 dense_estep *e);
void dense_estep_free(dense_estep *e);

/* Collective. Fills e->counts and returns the model's log-likelihood. */
double dense_estep_run(dense_estep *e, const model *m, timing *clock);

#endif
