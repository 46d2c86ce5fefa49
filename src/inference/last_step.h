/* The likelihood of the last step of a stepwise analysis: see classes.h. */
#ifndef MFGMIX_INFERENCE_LAST_STEP_H
#define MFGMIX_INFERENCE_LAST_STEP_H

#include "inference/error_kind.h"
#include "inference/first_step.h"

/* The rows of the parameters are the terms, the mean and the logarithm of the standard deviation,
   or the levels. With an outcome, the class weights stay the model's. */
typedef enum { OF_COVARIATES, OF_NUMBER, OF_LEVEL } step_kind;

typedef struct {
    const fixed_classes *classes;
    step_kind kind;
    const double *weight; /* per row: 0 for one that this step leaves out */
    const double *values; /* sparse terms [row][column], standardised numbers, or levels */
    const design *terms;  /* of the covariates, or NULL */
} last_step;

/* Collective. Moves `p` to the maximum. Free the covariance even on failure. */
mfgmix_status fit_last_step(const last_step *step, parameters *p, maximum *top);

/* Collective. Turns the inverse information of a regular maximum into the covariance of a kind,
   observed or sandwich. It allows for the first step unless that is NULL. */
mfgmix_status last_step_covariance(const last_step *step, const parameters *p, error_kind kind,
                                   const first_step *first, double *covariance);

#endif
