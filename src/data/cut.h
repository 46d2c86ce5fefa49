/* Deals whole rows out to the ranks of a grid, each of which keeps one block of the features. */
#ifndef MFGMIX_DATA_CUT_H
#define MFGMIX_DATA_CUT_H

#include "data/patterns.h"

/* Collective. Gives the ranks across the grid each other's patterns, all in the same order, and
   each with only its own block. `cell` gets a row for each pattern, and its ranks are those down
   the grid. Free it and `to` even on failure. */
mfgmix_status patterns_cut(const patterns *from, const schema *block, shard *cell, patterns *to);
/* Likewise for all rows of a shard, with or without weight. A row's key is its place among those of
   the ranks across, taken rank by rank, and `to` has no weights in force. */
mfgmix_status shard_cut(const shard *rows, const schema *block, shard *cell, patterns *to);

#endif
