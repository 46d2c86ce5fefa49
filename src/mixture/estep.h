/* The E-step: each rank sums its patterns' responsibilities over categories, and the ranks add
   up. */
#ifndef MFGMIX_MIXTURE_ESTEP_H
#define MFGMIX_MIXTURE_ESTEP_H

#include "mixture/dense/estep.h"
#include "mixture/sparse/estep.h"

typedef struct {
    dense_estep dense;
    sparse_estep sparse;   /* in its place, if the rows have the sparse storage */
    const int64_t *counts; /* [category][component], then the components' totals */
} estep;

/* Collective. Borrows `data` and `shares`. */
mfgmix_status estep_create(const kernel *chosen, const patterns *data, const division *shares,
                           size_t capacity, estep *e);
void estep_free(estep *e);

/* Collective. Fills e->counts, at least for this rank's part of the model, and returns the model's
 * log-likelihood. */
double estep_run(estep *e, const model *m, timing *clock);

#endif
