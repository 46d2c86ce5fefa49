/* The features whose cells are numbers, and not states: continuous ones first, and then counts,
   each in the order of the input.

   Models work on standard values (x - centre) / scale, so that no feature's unit or origin matters.
 */
#ifndef MFGMIX_DATA_NUMERIC_H
#define MFGMIX_DATA_NUMERIC_H

#include "base/memory.h"

typedef enum { KIND_CONTINUOUS, KIND_COUNT } numeric_kind;

enum { MAX_NUMERIC = 20000 };

/* The limits on the size of a value. They keep the square of any standard value finite. */
#define LARGEST_CONTINUOUS 1e60
#define LARGEST_COUNT 2147483647.0

typedef struct {
    size_t count, n_continuous;
    bool equal_variances; /* all classes share the variance of a continuous feature */
    char **name, **label; /* a label may be NULL */

    /* Over the rows of the fit. A continuous feature has its mean as the centre and its standard
       deviation as the scale. A count has 0 as the centre and its mean as the scale. */
    double *centre, *scale;
    double *least, *most;
} numeric_features;

static inline numeric_kind numeric_kind_of(const numeric_features *numeric, size_t j) {
    return j < numeric->n_continuous ? KIND_CONTINUOUS : KIND_COUNT;
}

/* A class has a mean for each feature, and then a variance for each continuous one. */
static inline size_t numeric_rows(const numeric_features *numeric) {
    return numeric->count + numeric->n_continuous;
}

/* The parameters that all classes share. */
static inline size_t shared_parameters(const numeric_features *numeric) {
    return numeric->equal_variances ? numeric->n_continuous : 0;
}

/* The feature whose mean or variance is in that row. */
static inline size_t feature_of_row(const numeric_features *numeric, size_t row) {
    return row < numeric->count ? row : row - numeric->count;
}

/* What a standard mean or variance in that row is multiplied by, and then added to, to be in the
   input's units. */
static inline double unit_of_row(const numeric_features *numeric, size_t row) {
    const double scale = numeric->scale[feature_of_row(numeric, row)];
    return row < numeric->count ? scale : scale * scale;
}

static inline double origin_of_row(const numeric_features *numeric, size_t row) {
    return row < numeric->count ? numeric->centre[row] : 0;
}

static inline double standard_value(const numeric_features *numeric, size_t j, double x) {
    return (x - numeric->centre[j]) / numeric->scale[j];
}

/* Leaves the names NULL, the centres 0 and the scales 1. Free them even on failure. */
mfgmix_status numeric_create(size_t n_continuous, size_t n_counts, numeric_features *numeric);
mfgmix_status numeric_copy(const numeric_features *from, numeric_features *to);
void numeric_free(numeric_features *numeric);

/* Refuses a value that a feature of this kind cannot have. NaN is a missing cell. */
mfgmix_status check_numeric_value(numeric_kind kind, double value);

#endif
