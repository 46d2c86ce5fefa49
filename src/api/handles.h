/* What the public handles are. */
#ifndef MFGMIX_API_HANDLES_H
#define MFGMIX_API_HANDLES_H

#include <mfgmix/mfgmix.h>

#include "data/shard.h"
#include "fit/fitted_model.h"
#include "options/settings.h"

struct mfgmix_options {
    settings settings;
    mfgmix_progress progress;
    mfgmix_warning warning;
    void *context; /* of those two */
};

struct mfgmix_dataset {
    MPI_Comm comm;   /* our own duplicate, so that our messages never meet the caller's */
    schema features; /* without a design, which each fit makes for itself */
    shard rows;      /* its side columns are the covariates */
};

/* An mfgmix_model is a fitted_model. */

static inline mfgmix_status null_argument(const char *function) {
    return bad_input("%s: a required argument is NULL", function);
}

/* Features and states named by number; without `n_states`, of the multinomial family. */
mfgmix_status numbered_schema(size_t n_features, const size_t *n_states, size_t n_continuous,
                              size_t n_counts, schema *features);
uint64_t parameters_fingerprint(const mfgmix_model *model);
/* Gives a new model to the caller, or frees it if `status` is a failure. Returns `status`. */
mfgmix_status hand_over(mfgmix_status status, mfgmix_model *made, mfgmix_model **model);

#endif
