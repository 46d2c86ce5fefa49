/* Theta as each category's share of the counts, for the families whose parameters are
 * probabilities. */
#ifndef MFGMIX_MIXTURE_FAMILY_SHARES_H
#define MFGMIX_MIXTURE_FAMILY_SHARES_H

#include "kernel/kernel.h"
#include "mixture/model.h"

typedef struct {
    double *changes; /* these two have a padded row of components */
    int64_t *totals;
    int64_t *counts; /* as many as theta has values, if items are joined */
} theta_scratch;

/* Collective across the grid. The share is of the category's feature or, with `of_totals`, of
   scratch.totals. Returns the square of the change in theta. */
double take_shares(const kernel *chosen, const int64_t *counts, bool of_totals, model *m,
                   theta_scratch scratch);

#endif
