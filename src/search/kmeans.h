/* k-means on points that stand for patterns, with the same result on any ranks. */
#ifndef MFGMIX_SEARCH_KMEANS_H
#define MFGMIX_SEARCH_KMEANS_H

#include "mixture/data_matrix.h"

/* Collective. `points` is [own pattern][rows->columns], within the unit cube. Seeds `count` centres
   as k-means++ does, and runs Lloyd's iteration. If the weighted sum of squares is then below
   *least, writes it there and each own pattern's centre to `nearest`, which is per pattern. */
mfgmix_status kmeans_try(const data_matrix *rows, const double *points, size_t count, uint64_t salt,
                         double *least, uint32_t *nearest);

#endif
