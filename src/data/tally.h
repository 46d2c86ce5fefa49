/* Sums of weights by category. A sparse row lists only the cells that are not 0, so state 0 gets
   the weight of all rows, less that of each row which lists the feature. */
#ifndef MFGMIX_DATA_TALLY_H
#define MFGMIX_DATA_TALLY_H

#include "data/shard.h"

void tally_row(const shard *rows, size_t n, int64_t weight, int64_t *sums);
/* Completes the sums of rows that have that weight in all. */
void tally_unlisted(const shard *rows, int64_t weight, int64_t *sums);

#endif
