/* Sums of contributions by code and component.

   The sums are modulo 2^64. A rank may take back a contribution that another rank added, so only
   the total over all ranks is a count. */
#ifndef MFGMIX_MIXTURE_DENSE_HISTOGRAM_H
#define MFGMIX_MIXTURE_DENSE_HISTOGRAM_H

#include "mixture/dense/bit_sums.h"
#include "mixture/dense/work_queue.h"

typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t components;
    uint64_t *sums; /* in panels, with a row for each code and one for the total */
    shm_group node; /* where they lie, if the ranks read each other's */

    /* Where a block has few contributions to add, they wait for those of other blocks, and the sums
       then pass through the cache once for many blocks. Short rows have no backlog. */
    lone_pair *backlog; /* [panel][BACKLOG] */
    size_t *waiting;    /* per panel */
    uint32_t *changed;  /* the change lists of two panels: see find_changes in kernel.h */
    bit_sums bits;      /* take the backlog, where they can */

    double pair_seconds, fold_seconds; /* as last measured */
} histogram;

/* Whether histogram_add() reads the rows of a block. */
static inline bool histogram_needs_rows(const code_layout *layout) {
    return layout->n_columns > TILE;
}

mfgmix_status histogram_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                               size_t block_length, histogram *h);
void histogram_free(histogram *h);
/* Collective, for ranks that are one shared-memory group. If there is room, keeps the sums where
   all can read them. No rank may then change its sums from histogram_fold_part() until the next
   barrier. */
void histogram_share(histogram *h, communicator ranks, size_t capacity);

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

/* Adds the backlog. */
void histogram_flush(histogram *h);
/* About how long this rank needs before its sums can be added to those of the others. */
double histogram_debt(const histogram *h);
/* Writes the sums by category and component, and then the components' totals. */
void histogram_fold(histogram *h, int64_t *counts);
/* Likewise with the sums of all ranks that share them, for some columns. All must have flushed. */
void histogram_fold_part(const histogram *h, range columns, int64_t *counts);

#endif
