/* How well a model reproduces the table. Calls that take rows are collective. */
#ifndef MFGMIX_STATS_GOODNESS_H
#define MFGMIX_STATS_GOODNESS_H

#include "data/patterns.h"
#include "stats/assessment.h"

/* Whether a model gives all rows one table of response patterns. */
static inline bool has_table(const schema *features) {
    return traits_of(features)->has_states && features->covariates.n_slopes == 0 &&
           features->numeric.count == 0 && !has_waves(features);
}

/* The weight of each response pattern among the complete rows. */
typedef struct {
    const shard *rows; /* borrowed */
    /* Per row, in steps of 1 / scale. Of equal rows on all ranks, one has it and the others 0. It
       is NULL for the multinomial family, and with numeric features. */
    int64_t *amount;
    double scale, complete_weight;
} observed_table;

/* Free it even on failure. */
mfgmix_status observed_table_create(const patterns *data, observed_table *out);
void observed_table_free(observed_table *table);

/* Sets G2, chi2 and the complete weight among `statistics`. The first two are NaN if no row is
   complete or there is no table; chi2 overflows to infinity when a pattern is too unlikely for a
   double. */
mfgmix_status goodness_of_fit(const observed_table *table, const assessment *a, double *statistics);

/* For each pair of features, Pearson's statistic of their two-way table over its degrees of
   freedom. It is NaN if either does not vary among the rows that have both, or if the weights have
   no kind. It is 0 for items that are joined to each other. *residuals becomes a new symmetric
   [feature][feature] array. */
mfgmix_status bivariate_residuals(const kernel *chosen, const shard *rows, const model *m,
                                  double **residuals);

#endif
