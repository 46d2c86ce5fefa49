/* The integrated likelihood of a fitted partition, which chooses K on wide data.

   Each row is put in its most probable class. Each distribution of each class has the Dirichlet
   prior c * rho, where rho is that distribution over all rows and the one number c is fitted. The
   class shares have a flat prior. All of these parameters are integrated out, so that a class pays
   only for the features in which it differs, where BIC charges log N for every one. */
#ifndef MFGMIX_STATS_INTEGRATED_H
#define MFGMIX_STATS_INTEGRATED_H

#include "stats/assessment.h"

/* Collective. Gives -2 times the logarithm, so lower is better, or NaN for weights of no stated
   kind. Covariates count only through the assignments. `features` are the model's: the rows' own,
   or this rank's block of them. */
mfgmix_status integrated_criterion(const shard *rows, const schema *features, const assessment *a,
                                   double *value);

/* Whether the data are so wide that BIC would miss classes which are plain to see.
   `free_per_component` is from count_observed_states. */
bool is_wide(const shard *rows, double free_per_component);

#endif
