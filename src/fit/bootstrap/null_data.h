/* The data sets of a bootstrap likelihood-ratio test. */
#ifndef MFGMIX_FIT_BOOTSTRAP_NULL_DATA_H
#define MFGMIX_FIT_BOOTSTRAP_NULL_DATA_H

#include "data/patterns.h"
#include "mixture/model.h"

/* Collective. Draws from `m` a row for each person or sampled row of `real`, with its weight,
   covariates, and missing cells or total. Free the shard even on failure. */
mfgmix_status draw_null_rows(const patterns *real, const model *m, random_stream stream,
                             shard *drawn);

#endif
