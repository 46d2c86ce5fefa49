/* The numeric features' densities under a set of parameters, and their derivatives by its cells. */
#ifndef MFGMIX_INFERENCE_NUMERIC_DENSITIES_H
#define MFGMIX_INFERENCE_NUMERIC_DENSITIES_H

#include "inference/parameters.h"
#include "mixture/family/numeric_model.h"

/* Sets the cells of the moments and their units. A mean is measured in its class's standard
   deviations, which keeps all derivatives near 1. */
void put_moments(const model *m, parameters *p);
/* The standard errors of the standard moments, from the covariance of all cells. Returns the number
   of rates at 0, whose error is 0. */
size_t find_moment_errors(const schema *features, const parameters *p, const double *covariance,
                          double *errors);

typedef struct {
    numeric_scale scale;
    moment_pair free, pair, unit;
    numeric_term term;
} class_density;

typedef struct {
    const numeric_features *numeric; /* these two are borrowed */
    const parameters *p;
    class_density *each; /* [feature][component] */
    double *logs;        /* per component */

    /* Of the row that was last differentiated, with 0 for a missing cell. */
    double *first;  /* [row of the moments][component] */
    double *second; /* likewise, and then a row for each continuous mean with its variance */
} numeric_densities;

/* Free them even on failure. */
mfgmix_status numeric_densities_create(const schema *features, const parameters *p,
                                       numeric_densities *d);
void numeric_densities_free(numeric_densities *d);
/* After the parameters' values have changed. */
void numeric_densities_refresh(numeric_densities *d);

/* Multiplies each class's probability in `joint` by its density of a row's numbers, and normalises
   them. Returns the logarithm of what they summed to, less a part that depends on no parameter. */
double condition_on_numbers(numeric_densities *d, const double *numbers, double *joint);
/* The derivatives of each class's log-density. */
void differentiate_numbers(numeric_densities *d, const double *numbers);

/* The derivative of standard moment i by its cell; 0 for a rate on the boundary. */
double moment_by_cell(const numeric_features *numeric, const parameters *p, size_t i);

#endif
