/* The model's columns of some rows, with their missing cells filled in. */
#ifndef MFGMIX_IO_STORE_IMPUTATION_H
#define MFGMIX_IO_STORE_IMPUTATION_H

#include "io/store/locked_output.h"
#include "io/store/prediction.h"

typedef struct {
    size_t
        draws; /* from the posterior, for each row; with 0, cells get their most probable values */
    uint64_t seed;
    bool as_csv;
} imputation_request;

/* Collective. */
mfgmix_status save_imputed(locked_output *c, prediction *p, imputation_request request);

#endif
