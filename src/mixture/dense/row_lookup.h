/* The cheap scoring of some rows of a block, by kernel/lookup.h. */
#ifndef MFGMIX_MIXTURE_DENSE_ROW_LOOKUP_H
#define MFGMIX_MIXTURE_DENSE_ROW_LOOKUP_H

#include "kernel/lookup.h"
#include "mixture/dense/scorer.h"
#include "mixture/dense/work_queue.h"

/* It is all zero where the kernel or the columns do not allow lookups. */
typedef struct {
    const scorer *scorer; /* borrowed */
    bool is_current;      /* whether the costs are those of the scorer's table */
    uint16_t *costs, *scratch;
    const uint8_t **rows;
    uint16_t *places; /* of the rows, in their block */
} row_lookup;

/* Free it even on failure. */
mfgmix_status row_lookup_create(const scorer *s, size_t capacity, row_lookup *l);
void row_lookup_free(row_lookup *l);

/* What `count` rows cost, relative to the cheap scoring of their whole block. */
double row_lookup_cost(const row_lookup *l, const pattern_block *block, size_t count);

/* As screen_kernel's settle, for the `count` listed rows. Unless it takes all, a contested row is
 * left so. */
size_t row_lookup_settle(row_lookup *l, screen_scale scale, const pattern_block *block,
                         const uint16_t *listed, size_t count, bool takes_all, uint16_t *standings);

#endif
