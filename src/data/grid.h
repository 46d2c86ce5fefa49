/* A grid of ranks over rows and features.

   The features are cut into blocks of neighbours. The ranks `across` the grid have the same rows,
   and one block each. The ranks `down` it have the same block, and different rows. With a single
   block, every rank has whole rows and the whole model. */
#ifndef MFGMIX_DATA_GRID_H
#define MFGMIX_DATA_GRID_H

#include "base/exact.h"
#include "data/shard.h"

/* Starts zeroed, and must not be moved. */
typedef struct {
    const schema *features; /* this rank's: `block`, or all if there is only one */
    schema block;
} grid;

/* Blocks are made of pieces: runs of features that depend on the whole schema alone. A sum of reals
   over a model is rounded within each piece and exact between them, so no grid changes it. */
size_t count_pieces(const schema *features);
range piece_at(const schema *features, size_t piece);
/* The most blocks that the features can be cut into. */
size_t most_blocks(const schema *features);

/* Collective. `n_blocks` must divide the number of ranks. The blocks get equal work, of which the
   share `on_rows` goes by the rows' entries, and the rest by the number of categories. Free the
   grid even on failure. */
mfgmix_status grid_create(const shard *rows, size_t n_blocks, double on_rows, grid *g);
void grid_free(grid *g);

/* Collective. The sum of a term over the pieces of all blocks. Each rank is asked for its own. */
double sum_over_pieces(const schema *features, double (*term)(void *context, range piece),
                       void *context);

#endif
