/* Sums of outer products that depend neither on the order of the rows nor on the ranks. */
#ifndef MFGMIX_STATS_OUTER_SUM_H
#define MFGMIX_STATS_OUTER_SUM_H

#include "base/exact.h"

/* The upper triangle of a sum of outer products, with the resolution of an exact_total. Products of
   a usual size are first gathered in single words, which vector instructions can add. */
typedef struct {
    size_t size, n_gathered;
    exact_total *totals;
    int64_t *gathered; /* in steps of 2^-44 */
    size_t *run;       /* the bounds of the stretches of one score that are not 0 */
} outer_sum;

/* Free it even on failure. */
mfgmix_status outer_sum_create(size_t size, outer_sum *s);
void outer_sum_free(outer_sum *s);
/* The weight must not be negative. It is quickest where x has long stretches of 0. */
void outer_sum_add(outer_sum *s, double weight, const double *x);
/* Collective. Writes the sums of all ranks times `factor`, with 0 below the diagonal, and starts
   again. */
void outer_sum_collect(communicator ranks, outer_sum *s, double factor, double *out);

#endif
