/* Class means of an outcome, adjusted for covariates.

   The outcome, or the indicator of each of its levels, is regressed on the classes and the
   covariates by least squares, with each row counting in each class by its BCH weight. The classes
   share the slopes. The covariates are centred on the rows that are used, so a class's intercept is
   its mean at the mean covariates. */
#ifndef MFGMIX_INFERENCE_ADJUSTED_H
#define MFGMIX_INFERENCE_ADJUSTED_H

#include "inference/relation.h"

/* What the outcomes of one analysis share. */
typedef struct {
    design terms;
    slope_column *column; /* per slope */
    bool *is_thin;        /* per term, as in coefficient_errors */
} adjustment;

/* Collective. Free it even on failure. */
mfgmix_status adjustment_create(const stepwise *s, adjustment *out);
void adjustment_free(adjustment *a);

/* One outcome. A row that lacks it or a covariate has no weight. */
typedef struct {
    const char *name;
    const double *weight, *value; /* per row; the value is a standardised number or a level */
    size_t n_levels;
} outcome_rows;

/* Collective. Writes means[value][component] and slopes[value][slope] and, unless there are no
   errors, slope_errors and a new *covariance of the means. If the regression has no solution, it
   says so and writes nothing. */
typedef struct {
    double *means, *slopes, *slope_errors, *covariance;
} adjusted_estimates;
mfgmix_status adjust_outcome(const stepwise *s, const adjustment *by, outcome_rows rows,
                             adjusted_estimates *out);

#endif
