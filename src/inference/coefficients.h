/* What is reported of a regression of the class weights on covariates. */
#ifndef MFGMIX_INFERENCE_COEFFICIENTS_H
#define MFGMIX_INFERENCE_COEFFICIENTS_H

#include "data/design.h"
#include "inference/newton.h"
#include "inference/wald.h"

typedef struct {
    double *error; /* [term][component], in the covariates' own units */
    size_t n_tests;
    wald_test *tests; /* one for each column */
} coefficient_errors;

/* From the covariance of all cells of `p`, whose unbounded ones are the logits on the standardised
   terms. Free the result even on failure. */
mfgmix_status describe_coefficients(const design *terms, const parameters *p,
                                    const double *covariance, coefficient_errors *out);
void coefficient_errors_free(coefficient_errors *errors);

/* Collective. Sets *separated, and warns, if the maximum lies at infinity because some class is
   absent from part of a covariate's range. `z` holds the standardised terms of this rank's n_rows
   rows, and `unit` is the weight of a typical one. */
mfgmix_status find_separation(communicator ranks, const design *terms, const double *z,
                              size_t n_rows, double unit, const parameters *p, const maximum *top,
                              bool *separated);

#endif
