/* What the public handles are. */
#ifndef MFGMIX_API_HANDLES_H
#define MFGMIX_API_HANDLES_H

#include <mfgmix/mfgmix.h>

#include "fit/selection.h"

struct mfgmix_options {
    settings settings;
};

struct mfgmix_dataset {
    MPI_Comm comm; /* our own duplicate, so that our messages never meet the caller's */
    schema features;
    shard rows;
};

/* An mfgmix_model is a fitted_model. */

static inline mfgmix_status null_argument(const char *function) {
    return bad_input("%s: a required argument is NULL", function);
}

#endif
