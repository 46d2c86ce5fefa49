/* What the public handles are. */
#ifndef MFGMIX_API_HANDLES_H
#define MFGMIX_API_HANDLES_H

#include <mfgmix/mfgmix.h>

#include "search/selection.h"

struct mfgmix_options {
    settings settings;
};

struct mfgmix_dataset {
    MPI_Comm comm; /* our own duplicate, so that our messages never meet the caller's */
    schema features;
    shard rows;
};

struct mfgmix_model {
    schema features;
    model parameters;
    const kernel *kernel;
    double record[CANDIDATE_FIELDS], iterations, passes;
};

static inline mfgmix_status null_argument(const char *function) {
    return bad_input("%s: a required argument is NULL", function);
}

#endif
