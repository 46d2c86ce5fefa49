/* What a model with covariates says of class weights, outside the iteration. Without covariates
   there is one term, the intercept. */
#ifndef MFGMIX_MIXTURE_PRIOR_H
#define MFGMIX_MIXTURE_PRIOR_H

#include "mixture/model.h"

static inline size_t count_terms(const schema *features) {
    return features->covariates.n_slopes + 1;
}

/* Each origin's logit is against one class: the first at the start, and otherwise staying. */
static inline size_t reference_class(size_t origin, size_t components) {
    return origin ? (origin - 1) % components : 0;
}

/* An origin lists its classes from its reference on, so its column 0 is always 0. */
static inline size_t column_of_class(size_t origin, size_t k, size_t components) {
    return (k + components - reference_class(origin, components)) % components;
}

static inline size_t logit_width(const model *m) {
    return count_origins(m->features, m->components) * m->components;
}

/* The multinomial logits as [term][origin][column]. The first is on the standardised terms (1, z),
   and the second in the covariates' own units. */
void standard_coefficients(const model *m, double *out);
void model_coefficients(const model *m, double *out);
/* As the second, for the start alone. */
void first_coefficients(const model *m, double *out);

/* Adding one vector to every component's slopes changes nothing, so this keeps them from drifting.
 */
void centre_slopes(size_t n_terms, size_t components, const double *shares, double *slopes);

/* Where a class has vanished from a factor's level, the sums are only rounding. This keeps such a
   diagonal entry of the Hessian above it. */
static inline double least_curvature(double ratio) {
    return 0x1p6 * (1 + ratio);
}

/* A multinomial logit on the sparse terms, which is how rows are visited. */
typedef struct {
    const design *terms; /* borrowed */
    size_t components;
    double *coefficients; /* [term][component] */
} class_logit;

/* Free either even on failure. The first has yet to be set, and the second is not for waves. */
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
