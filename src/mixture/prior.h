/* What a model with covariates says of class weights, for reports and inference. These use the C
   library's exp and log, so they are not for the iteration. Without covariates there is one term,
   the intercept. */
#ifndef MFGMIX_MIXTURE_PRIOR_H
#define MFGMIX_MIXTURE_PRIOR_H

#include "mixture/model.h"

static inline size_t count_terms(const schema *features) {
    return features->covariates.n_slopes + 1;
}

/* The multinomial logit as [term][component], against component 0, whose column is 0. The first
   is on the standardised terms (1, z), and the second in the covariates' own units. */
void standard_coefficients(const model *m, double *out);
void model_coefficients(const model *m, double *out);

/* The class weights of a row with the standardised terms z. */
void class_weights(const model *m, const double *z, double *out);

#endif
