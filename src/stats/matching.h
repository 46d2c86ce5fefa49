/* The assignment problem. */
#ifndef MFGMIX_STATS_MATCHING_H
#define MFGMIX_STATS_MATCHING_H

#include "base/memory.h"

/* Pairs rows with distinct columns so that the sum of gain[row][column] is largest. match[row] is
   the column, or -1 for the rows left over when there are fewer columns. */
mfgmix_status best_matching(const double *gain, size_t n_rows, size_t n_columns, int32_t *match);

#endif
