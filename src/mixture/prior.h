/* What a model with covariates says of class weights, outside the iteration. Without covariates
   there is one term, the intercept. */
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

/* A multinomial logit on the sparse terms, which is how rows are visited. */
typedef struct {
    const design *terms; /* borrowed */
    size_t components;
    double *coefficients; /* [term][component] */
} class_logit;

/* Free either even on failure. The first has yet to be set. */
mfgmix_status class_logit_create(const design *terms, size_t components, class_logit *logit);
mfgmix_status logit_of_model(const model *m, class_logit *logit);
void class_logit_free(class_logit *logit);
/* From coefficients on the standardised terms. */
void class_logit_set(class_logit *logit, const double *standard);

/* The class weights of row n of `stored`, which is as for list_terms(). None is quite 0. Leaves the
   row's terms in `row`. */
void class_weights(const class_logit *logit, const double *stored, size_t n, row_terms *row,
                   double *out);
/* Their logarithms, however low. */
void log_class_weights(const class_logit *logit, const double *stored, size_t n, double *out);

#endif
