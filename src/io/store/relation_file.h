/* What mfgmix relate writes. */
#ifndef MFGMIX_IO_STORE_RELATION_FILE_H
#define MFGMIX_IO_STORE_RELATION_FILE_H

#include "inference/distal.h"
#include "io/store/locked_output.h"
#include "io/store/parts.h"

#define FORMAT_RELATION FORMAT_PREFIX "relation"

typedef struct {
    stepwise steps;
    covariate_relation covariates; /* without outcomes */
    adjustment adjustment;         /* with both */
    distal_outcome *outcomes;
    size_t n_outcomes;
} relation;

/* Collective. */
mfgmix_status save_relation(locked_output *c, const relation *r, const provenance *origin);
/* Collective. A CSV with a line for each row; one with no answer has empty cells. */
mfgmix_status save_bch_weights(locked_output *c, const fixed_classes *classes,
                               const class_names *names);

#endif
