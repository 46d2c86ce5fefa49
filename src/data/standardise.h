/* The centres and scales of the numeric features, from the rows of a fit. */
#ifndef MFGMIX_DATA_STANDARDISE_H
#define MFGMIX_DATA_STANDARDISE_H

#include "data/shard.h"

/* Collective. Sets the centres, scales and ranges from the rows that have weight. The sums are
   exact, so a weight of 2 gives the same bits as a repeated row. Refuses a feature without values,
   and a continuous one with a single value. */
mfgmix_status standardise_numeric(const shard *rows, numeric_features *numeric);

#endif
