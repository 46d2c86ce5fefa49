/* The E-step's sums for rows so short that their probabilities can be multiplied. */
#ifndef MFGMIX_MIXTURE_DENSE_SHORT_ROWS_H
#define MFGMIX_MIXTURE_DENSE_SHORT_ROWS_H

#include "data/packing.h"
#include "mixture/dense/work_queue.h"
#include "mixture/model.h"
#include "mixture/timing.h"

/* It is all zero where the rows are not short. */
typedef struct {
    const kernel *kernel;
    packing packing; /* its own, which depends neither on the ranks nor on the input's format */
    work_queue queue;
    double *table, *scratch; /* as in kernel/products.h */
    uint64_t *histogram;     /* laid out as the table */
} short_rows;

/* Collective. Borrows `data`. Free it even on failure, and do not move it. */
mfgmix_status short_rows_create(const kernel *chosen, const patterns *data, size_t capacity,
                                short_rows *s);
void short_rows_free(short_rows *s);

/* This rank's counts and log-likelihood, for `pi` and alpha laid out as in a model, or for their
 ratios (odds.h). `prior` is NULL
   without covariates. */
fixed_sum short_rows_sum(short_rows *s, size_t components, const double *pi, bool as_odds,
                         const regression_block *prior, int64_t *counts, timing *clock);

#endif
