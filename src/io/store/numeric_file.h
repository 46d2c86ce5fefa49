/* The numeric features of a model in a file, whose moments are in the input's units there. */
#ifndef MFGMIX_IO_STORE_NUMERIC_FILE_H
#define MFGMIX_IO_STORE_NUMERIC_FILE_H

#include "io/hdf5/document.h"
#include "io/hdf5/read.h"
#include "mixture/model.h"

/* The dimensions `continuous` and `count`, with the features' names, scales and ranges. */
void add_numeric_features(document *doc, const numeric_features *numeric);

/* The datasets of the means, the variances and the rates. Any of them may be NULL. */
typedef struct {
    const numeric_features *numeric;
    double *values[3];
    bool are_errors; /* and so have no origin */
} moment_datasets;

/* Their names are `mean`, `variance` and `rate`, between a prefix and a suffix. The suffix _se
   marks errors. They lie along `axes` and then the features, and start as zeros. */
moment_datasets add_moment_datasets(document *doc, const numeric_features *numeric,
                                    const char *prefix, const char *suffix, const char *axes);
/* Fills `components` rows from `first` on, from an array that is laid out like a model's moments.
   With NULL for that, they are NaN. */
void put_moment_rows(moment_datasets to, size_t first, size_t components, const double *standard);
/* Both steps, along `component`. */
void add_moments(document *doc, const model *m, const char *suffix, const double *standard);
/* The value and the ergodic cost of each continuous feature's game. */
void add_gaussian_games(document *doc, const model *m);

/* A file without such features gives none. Free them even on failure. */
mfgmix_status read_numeric_features(const h5_file *file, numeric_features *numeric);
/* The model's own moments or, with `candidate`, those in that row of the candidates'. */
mfgmix_status read_moments(const h5_file *file, const size_t *candidate, model *m);

#endif
