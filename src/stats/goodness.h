/* How well a model reproduces the table. Calls that take rows are collective. */
#ifndef MFGMIX_STATS_GOODNESS_H
#define MFGMIX_STATS_GOODNESS_H

#include "stats/assessment.h"

/* Whether a model gives all rows one table of response patterns. */
static inline bool has_table(const schema *features) {
    return !is_multinomial(features) && features->covariates.n_slopes == 0;
}

/* Sets G2, chi2 and the complete weight among `statistics`, over the patterns of the complete rows.
   The first two are NaN if there are none or there is no table; chi2 overflows to infinity when a
   pattern is too unlikely for a double. */
mfgmix_status goodness_of_fit(const shard *rows, const assessment *a, double *statistics);

/* For each pair of features, Pearson's statistic of their two-way table among the rows that have
   both, over its degrees of freedom. *residuals becomes a new symmetric [feature][feature] array.
 */
mfgmix_status bivariate_residuals(const shard *rows, const model *m, double **residuals);

#endif
