/* The M-step of a chain whose origins have slopes. It is that of regression.c for each origin, with
   the flows out of the origin in the place of responsibilities. */
#ifndef MFGMIX_MIXTURE_CHAIN_REGRESSION_H
#define MFGMIX_MIXTURE_CHAIN_REGRESSION_H

#include "data/bundles.h"
#include "mixture/prior.h"

__extension__ typedef __int128 wide_sum;

typedef struct {
    const bundles *data; /* borrowed */
    double *reach;       /* per sparse term: its largest size */
    double scale;        /* a power of two, by which terms and their products become integers */

    /* [origin][component][regression_sums()], as in kernel.h. They are linear in the flows and
       exact, so they do not depend on which people share a setting. */
    wide_sum *sums;
    int64_t *digits; /* the same, for MPI */
    double *work;    /* a Hessian and a step, and then one origin's steps */
} chain_regression;

/* Collective. Free it even on failure. */
mfgmix_status chain_regression_create(const bundles *data, size_t capacity, chain_regression *r);
void chain_regression_free(chain_regression *r);

/* Collective. From the tables of a chain_block. */
void chain_regression_sum(chain_regression *r, size_t components, const chain_block *tables);
/* Moves an origin's slopes, while the model still has its old shares, so that the likelihood cannot
   fall once it has `shares`. Returns the squared length of the step, in units of the flows. */
double chain_regression_step(const chain_regression *r, size_t origin, const double *shares,
                             model *m);

#endif
