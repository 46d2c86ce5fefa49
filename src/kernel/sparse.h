/* The inner loops for rows that list few of many slots. Arrays over slots and samples are in
   panels, as in kernel.h.

   Slots are taken a tile at a time, which keeps the live part of a table in the second-level cache.
   A block holds the entries of the first tile for all its samples, then those of the second, and so
   on. Every sum is exact, so none depends on the tiling. */
#ifndef MFGMIX_KERNEL_SPARSE_H
#define MFGMIX_KERNEL_SPARSE_H

#include "kernel/kernel.h"

typedef struct {
    size_t n_slots, n_tiles;
    unsigned tile_bits; /* a tile has 2^tile_bits slots, and at most 2^16 */
} slot_tiling;

typedef struct {
    size_t count;     /* samples, padded to a multiple of PANEL */
    uint32_t *start;  /* [tile][sample], and one past the last: where its entries lie */
    uint16_t *places; /* per entry: the slot's place in its tile */
    uint32_t *counts; /* per entry, or NULL if all are 1 */
    /* With counts, per sample: ROUNDER times the quantum to which each of its terms is rounded.
       It is NULL for a table whose products with the counts are exact. */
    double *rounder;
} sparse_block;

typedef struct {
    /* For `count` features, whose logarithms are `logs` as [category][component]: adds that of
       state 0 to `base`, and gives each slot its own less that. A slot beyond a feature's states
       means missing. With NULL for `base`, each slot just gets its category's logarithm. */
    void (*tabulate)(size_t n_slots, size_t components, size_t count, const size_t *first_category,
                     const uint32_t *first_slot, const double *logs, double *table, double *base);
    /* Adds each entry's row of the table, times its count, to the scores. */
    void (*score)(slot_tiling tiling, size_t components, const double *table,
                  const sparse_block *block, double *scores);
    /* Adds the block's contributions to `totals`, and times their counts to `sums` at their slots.
       With `previous`, adds only their change since then, and updates it. Destroys `contributions`.
       `scratch` holds two numbers for each sample, and one more. */
    void (*accumulate)(slot_tiling tiling, size_t components, const sparse_block *block,
                       void *contributions, uint64_t *previous, uint32_t *scratch, uint64_t *sums,
                       uint64_t *totals);
    /* The reverse of tabulate: state 0 gets what the feature's slots leave of `totals`, which may
       likewise be NULL. */
    void (*fold)(size_t n_slots, size_t components, size_t count, const size_t *first_category,
                 const uint32_t *first_slot, const uint64_t *sums, const uint64_t *totals,
                 int64_t *counts);
} sparse_kernel;

/* The one for the same instruction set. */
const sparse_kernel *sparse_kernel_of(const kernel *chosen);

#endif
