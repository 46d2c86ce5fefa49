/* A cheap first scoring of long rows, in 16 bits, which finds the rows that belong wholly to one
   component.

   A code's cost in a component is how far its score falls short of the code's best, in whole steps,
   rounded down. A row's costs are added with saturation, so each sum S is at most the true cost C,
   and unless it has saturated, C < S + n + 1 for a row that lists n codes. The component with the
   least S so leads any other by at least the difference of their sums, less n + 1.

   A row's lead over a component is that bound, less the gap from which a component gets nothing, in
   LEAD_STEPS to the nat. While no lead is 0, full scoring would give the leader the whole row. The
   leader and any component that may come within that gap of it contend for the row, and they alone
   have the lead SATURATED.

   Costs lie in panels of 16 or 32 lanes. The very last lane counts the listed codes, and the lanes
   between it and the components are saturated. A row's leads have the same lanes, end to end. */
#ifndef MFGMIX_KERNEL_SCREEN_H
#define MFGMIX_KERNEL_SCREEN_H

#include "kernel/kernel.h"

enum { LEAD_STEPS = 32, SATURATED = UINT16_MAX };

/* So many rows repay reading the table, and their codes and scores stay in the cache. */
enum { MOST_SINGLE_ROWS = 1024 };

/* What is known of a row. From FIRST_LEADER on, it is that plus the component that has it all. */
enum { ROW_UNKNOWN, ROW_CONTESTED, ROW_OVERFLOWED, ROW_WEIGHTLESS, FIRST_LEADER };

static inline size_t cost_lanes(size_t components) {
    return components < 16 ? 16 : round_up(components + 1, 32);
}

typedef struct {
    size_t components;
    double steps;      /* of the costs, to the nat: a power of two, and at most LEAD_STEPS */
    double negligible; /* the gap, in nats, from which a component gets nothing */
} screen_scale;

struct screen_kernel {
    /* The costs of a table of scores, with those of `base` in the last row. */
    void (*coarsen)(const code_layout *layout, screen_scale scale, const double *table,
                    const double *base, uint16_t *costs);
    /* Shortens each of `count` rows' leads by the lanes that `losses` has for its standing. Lists
       the rows that have lost a lead, and returns their number. */
    size_t (*expire)(size_t components, const uint16_t *losses, const uint16_t *standing,
                     size_t count, uint16_t *leads, uint16_t *places);
    /* Renews the leads of a block's samples, and gives their standings. ROW_OVERFLOWED means that
       coarser steps might have told. `scratch` holds the lanes of every sample. Returns the number
       of samples that steps of half the size would make overflow. */
    size_t (*settle)(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                     code_block block, uint16_t *scratch, uint16_t *leads, uint16_t *standings);
    /* As kernel->score, for rows anywhere in memory. `count` is a multiple of PANEL. */
    void (*score_rows)(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores);
    /* The leads and standings that the listed ones of `count` rows' scores give. `scratch` is as
     * for settle. */
    void (*find_leads)(screen_scale scale, const double *scores, size_t count,
                       const uint16_t *listed, size_t n_listed, uint16_t *scratch,
                       uint16_t *const *leads, uint16_t *const *standings);
};

#endif
