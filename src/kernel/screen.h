/* A cheap first scoring of long rows, in 16 bits, which finds the rows that belong wholly to one
   component.

   A code's cost in a component is how far its score falls short of the code's best, in whole steps,
   rounded down. A row's costs are added with saturation, so each sum S is at most the true cost C,
   and unless it has saturated, C < S + n + 1 for a row that lists n codes. If every other
   component's S exceeds the least by n + 1 and NEGLIGIBLE, then full scoring would give them
   nothing.

   Costs lie in panels of 16 or 32 lanes. The very last lane counts the listed codes, and the lanes
   between it and the components are saturated. */
#ifndef MFGMIX_KERNEL_SCREEN_H
#define MFGMIX_KERNEL_SCREEN_H

#include "kernel/kernel.h"

enum { CONTESTED = 0, SATURATED = UINT16_MAX };

static inline size_t cost_lanes(size_t components) {
    return components < 16 ? 16 : round_up(components + 1, 32);
}

struct screen_kernel {
    /* The costs of a table of scores, with those of `base` in the last row. `steps` to the nat is
       a power of two. */
    void (*coarsen)(const code_layout *layout, size_t components, const double *table,
                    const double *base, double steps, uint16_t *costs);
    /* Gives each sample 1 + the component that has it all, or else CONTESTED, or SATURATED if
       coarser steps might have told. `lead` is by how many nats more than NEGLIGIBLE that component
       is sure to be ahead. `sums` holds the lanes of every sample. */
    void (*settle)(const code_layout *layout, size_t components, const uint16_t *costs,
                   double steps, code_block block, uint16_t *sums, uint16_t *sole, float *lead);
    /* As kernel->score, for rows anywhere in memory. `count` is a multiple of PANEL. */
    void (*score_rows)(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores);
    /* Adds to each padded component the most that any row's sum over a table can have risen, and
       fallen, since the table `before`. */
    void (*drift)(const code_layout *layout, size_t components, const double *table,
                  const double *before, double *rise, double *fall);
};

#endif
