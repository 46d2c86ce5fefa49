/* A distal outcome by class: its mean, or the probability of each of its levels. */
#ifndef MFGMIX_INFERENCE_DISTAL_H
#define MFGMIX_INFERENCE_DISTAL_H

#include "inference/adjusted.h"

/* What could not be estimated is NaN. */
typedef struct {
    const side_column *column; /* borrowed */
    step_summary summary;
    size_t n_values;             /* 1, or the number of levels */
    double *mean, *error;        /* [value][component] */
    double *variance;            /* per component, of a number under ML or the two-step estimator */
    double *covariance;          /* of the means, or NULL */
    double *slope, *slope_error; /* [value][slope], if the means are adjusted */
    wald_test test;              /* that all classes are alike */
    wald_test *pair_tests;       /* [component][component] */
} distal_outcome;

/* Collective. `by` is NULL without covariates. Free the result even on failure. */
mfgmix_status relate_outcome(const stepwise *s, const adjustment *by, const side_column *column,
                             distal_outcome *out);
void distal_outcome_free(distal_outcome *o);

#endif
