/* Two-way tables of packed rows. A pair of codes stands for many pairs of features, so those are
   counted, and then summed out. */
#ifndef MFGMIX_STATS_CODE_PAIRS_H
#define MFGMIX_STATS_CODE_PAIRS_H

#include "data/shard.h"

/* Adds this rank's weights, times `scale`, to `counts`. That is [one of `categories`][any
   category], and means nothing unless the second belongs to a later feature. */
mfgmix_status count_code_pairs(const shard *rows, double scale, range categories, int64_t *counts);

#endif
