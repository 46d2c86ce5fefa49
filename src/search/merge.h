/* Components that are alike, and taking one away by merging the two that are most so. */
#ifndef MFGMIX_SEARCH_MERGE_H
#define MFGMIX_SEARCH_MERGE_H

#include "search/moves.h"

/* Merges the two components whose union loses least likelihood, other than `spared` and the last;
   pass SIZE_MAX to spare no pair.

   The loss is the entropy that the features gain, less that of the choice between the two, which is
   exact for components that share no row. Unless they are taken to be `apart` the second term is
   left out, as it should be for components that share all rows. The model's theta becomes its pi.
   Collective across the grid. */
void merge_closest(mover *moves, size_t spared, bool apart, model *m);

/* Collective across the grid. Whether a component is empty or all but equal to another, so that the
   model is really one of fewer components. */
bool is_redundant(const model *m);

#endif
