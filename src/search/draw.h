/* Draws of one pattern that give the same on any ranks. */
#ifndef MFGMIX_SEARCH_DRAW_H
#define MFGMIX_SEARCH_DRAW_H

#include "mixture/engine.h"

/* Collective. The rank whose ticket is the largest. */
int rank_with_most(communicator ranks, double ticket);

enum { OUTLIER_BATCH = 128, OUTLIER_SCRATCH = OUTLIER_BATCH + 2 };

/* Collective. Among about `among` patterns drawn at random, finds the one that falls furthest below
   what its best component expects of a row. Writes its cells and returns that component. `entries`
   is scratch for one row, `values` has OUTLIER_SCRATCH for each component, and the model's theta
   becomes its pi. */
size_t draw_outlier(const engine *e, model *m, size_t among, uint64_t salt, row_entry *entries,
                    double *values, row_cells out);

#endif
