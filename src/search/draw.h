/* Draws of one pattern that give the same on any ranks. */
#ifndef MFGMIX_SEARCH_DRAW_H
#define MFGMIX_SEARCH_DRAW_H

#include "mixture/engine.h"

/* Collective. The rank whose ticket is the largest. */
int rank_with_most(communicator ranks, double ticket);

/* Collective. The states of the pattern that the model fits worst, among about `among` drawn at
   random. `entries` is scratch for one row and `base` for each component, and the model's theta is
   overwritten. */
void draw_outlier(const engine *e, model *m, size_t among, uint64_t salt, row_entry *entries,
                  double *base, state_index *states);

#endif
