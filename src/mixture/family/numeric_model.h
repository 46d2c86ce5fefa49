/* The numeric features of a model, each through its family. Every rank has them all, so nothing
   here is collective. Without such features, these functions do nothing. */
#ifndef MFGMIX_MIXTURE_FAMILY_NUMERIC_MODEL_H
#define MFGMIX_MIXTURE_FAMILY_NUMERIC_MODEL_H

#include "mixture/family/numeric_family.h"
#include "mixture/model.h"

/* A class has collapsed onto one value once its standard deviation is this small a part of the
   distance from the feature's centre to its furthest value. */
#define COLLAPSED_SPREAD 1e-5

static inline const numeric_family *numeric_family_of(const numeric_features *numeric, size_t j) {
    return numeric_kind_of(numeric, j) == KIND_CONTINUOUS ? &GAUSSIAN_FAMILY : &POISSON_FAMILY;
}

numeric_scale scale_of(const numeric_features *numeric, size_t j);

/* Feature j in class k, of an array that is laid out like the model's moments. */
moment_pair get_pair(const model *m, const double *array, size_t j, size_t k);
void set_pair(const model *m, double *array, size_t j, size_t k, moment_pair p);

static inline moment_pair moments_of(const model *m, size_t j, size_t k) {
    return get_pair(m, model_numeric(m), j, k);
}

/* The standard variance of feature j in class k, of either family. */
double variance_of(const model *m, size_t j, size_t k);

/* Brings the parameters within their bounds, and pools the variances if they are to be equal. */
void constrain_moments(model *m);
mfgmix_status check_moments(const model *m);

/* The first feature whose variance has collapsed in a class with weight, or SIZE_MAX. */
size_t collapsed_feature(const model *m);

static inline bool has_collapsed(const model *m) {
    return collapsed_feature(m) != SIZE_MAX;
}

/* Feature j in the union of classes a and b. */
moment_pair blended_moments(const model *m, size_t j, size_t a, size_t b);
/* The sum of the families' entropies in that union, which may be of a class with itself. */
double moments_entropy(const model *m, size_t a, size_t b);
/* The squared distance between the means and the deviations of two classes, for pairing those of
   two models. */
double moments_distance(const model *m, size_t k, const model *other, size_t l);

/* The log-density of a row's numbers in class k, but for the parts that depend on no parameter. */
double numbers_log_density(const model *m, size_t k, const double *numbers);

/* The free coordinates of the moments, and back. */
void moments_to_free(const model *m, double *free);
void moments_from_free(const double *free, model *m);

/* Draws the numbers of the row numbered `row`, which is in class k. */
void draw_numbers(const model *m, size_t k, random_stream stream, uint64_t row, double *numbers);
/* Gives each missing cell its mean, given the row's responsibilities. A count's is rounded. */
void impute_numbers(const model *m, const double *responsibility, double *numbers);

#endif
