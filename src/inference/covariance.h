/* The covariance of a model's estimates, in the units in which they are reported. None of them
   follows from the others: the first class has no share or coefficient, an item's first state no
   probability, and a chain no probability of staying. */
#ifndef MFGMIX_INFERENCE_COVARIANCE_H
#define MFGMIX_INFERENCE_COVARIANCE_H

#include "inference/parameters.h"
#include "mixture/model.h"

typedef struct {
    enum { ESTIMATE_WEIGHT, ESTIMATE_PROBABILITY, ESTIMATE_MOMENT } kind;
    /* The term, the category, or the row of the moments. A weight is a coefficient if the model has
       covariates, and otherwise a share. */
    size_t row;
    size_t origin, component;
} estimate_place;

/* The weights come first, by origin, then by class and then by term. */
typedef struct {
    size_t count;
    estimate_place *place;
    double *matrix;
} estimate_covariance;

/* From the covariance of all cells of `p`. Free it even on failure. */
mfgmix_status estimate_covariance_create(const schema *features, const parameters *p,
                                         const double *by_cell, estimate_covariance *out);
void estimate_covariance_free(estimate_covariance *c);

#endif
