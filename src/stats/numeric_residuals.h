/* How far pairs of numeric features stay correlated within the classes. */
#ifndef MFGMIX_STATS_NUMERIC_RESIDUALS_H
#define MFGMIX_STATS_NUMERIC_RESIDUALS_H

#include "mixture/posterior.h"

/* Collective. For each pair, n r^2, where r is their correlation within the classes over the n
   people who have both. Like a bivariate residual, it is about 1 or less where the model holds. It
   is NaN if no row has both, or if the weights have no kind. *residuals becomes a new symmetric
   array. */
mfgmix_status numeric_residuals(const kernel *chosen, const shard *rows, const model *m,
                                double **residuals);

#endif
