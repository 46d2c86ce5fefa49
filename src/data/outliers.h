/* Continuous values that lie too far out to be fitted with the others. */
#ifndef MFGMIX_DATA_OUTLIERS_H
#define MFGMIX_DATA_OUTLIERS_H

#include "data/shard.h"

/* Collective, once the ranges are set. A variance counts as collapsed when it is tiny beside its
   feature's range. So one wild value would make the true fit look collapsed, and a worse one would
   win. This refuses a feature in which nine rows in ten lie within a tiny part of the range, unless
   they all have one value. */
mfgmix_status check_outliers(const shard *rows);

#endif
