/* Sums of contributions by code and component, modulo 2^64. */
#ifndef MFGMIX_MIXTURE_ESTEP_HISTOGRAM_H
#define MFGMIX_MIXTURE_ESTEP_HISTOGRAM_H

#include "mixture/estep/packed_blocks.h"

typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t components;
    uint64_t *sums; /* in panels, with a row for each code and one for the total */

    /* Where a block has few contributions to add, they wait for those of other blocks, and the sums
       then pass through the cache once for many blocks. Short rows have no backlog. */
    lone_pair *backlog; /* [panel][BACKLOG] */
    size_t *waiting;    /* per panel */
    uint32_t *changed;  /* the change lists of two panels: see find_changes in kernel.h */
} histogram;

mfgmix_status histogram_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                               size_t block_length, histogram *h);
void histogram_free(histogram *h);

void histogram_clear(histogram *h, size_t components);
/* Adds a block's contributions or, if it remembers them, their change. Destroys `contributions`. */
void histogram_add(histogram *h, const pattern_block *block, void *contributions);

/* A pattern that is treated apart from its block. */
typedef struct {
    const uint8_t *row;
    uint64_t *previous; /* of its block */
    uint32_t place, block_count;
} pattern_place;

static inline pattern_place place_in_block(const pattern_block *block, size_t n, size_t n_columns) {
    return (pattern_place){pattern_block_row(block, n, n_columns), block->previous, (uint32_t)n,
                           (uint32_t)block->codes.count};
}

/* Makes the first samples of `now`, which has `count` in panels, the contributions of the patterns
   at these places. Needs a backlog, and remembered contributions. */
void histogram_replace(histogram *h, const pattern_place *places, size_t n_places, const void *now,
                       size_t count);

/* Writes the sums by category and component, and then the components' totals. */
void histogram_fold(histogram *h, int64_t *counts);

#endif
