/* The cheap scoring of kernel/screen.h with the table in registers, which needs AVX-512.

   Two registers hold a pair of components' costs of a column's codes, and one permutation looks
   them up for 16 rows. On Skylake, one of single costs for 32 rows is markedly slower. The rows
   are read as they lie in memory, so any of them can be scored. Columns of more codes would take
   two lookups, which cost about as much as their full scoring. */
#ifndef MFGMIX_KERNEL_LOOKUP_H
#define MFGMIX_KERNEL_LOOKUP_H

#include "kernel/screen.h"

enum {
    LOOKUP_CODES = 32,
    LOOKUP_GROUP = 2 * LOOKUP_CODES, /* rows that one load of a register serves */
    LOOKUP_BATCH = 4 * LOOKUP_GROUP, /* the most rows that one read of the table serves */
    LOOKUP_SCRATCH = LOOKUP_BATCH + 2 * LOOKUP_GROUP
};

static inline bool suits_lookups(const code_layout *layout) {
    bool suits = true;
    for (size_t column = 0; column < layout->n_columns; column++)
        suits = suits && codes_of_column(layout, column) <= LOOKUP_CODES;
    return suits;
}

static inline size_t pairs_of(size_t components) {
    return (components + 1) / 2;
}

/* The costs of the base lie before all the registers. */
static inline size_t lookup_words(const code_layout *layout, size_t components) {
    return round_up(cost_lanes(components), LOOKUP_CODES) +
           round_up(layout->n_columns, TILE) * 2 * pairs_of(components) * LOOKUP_CODES;
}

/* `scratch` holds the lanes of LOOKUP_SCRATCH rows. It and `costs` come from allocate_vectors(). */
struct lookup_kernel {
    /* As screen_kernel's coarsen. */
    void (*coarsen)(const code_layout *layout, screen_scale scale, const double *table,
                    const double *base, size_t first, size_t end, uint16_t *scratch,
                    uint16_t *costs);
    /* As screen_kernel's settle_rows. */
    size_t (*settle)(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                     const uint8_t *const *rows, const uint16_t *listed, size_t count,
                     uint16_t *scratch, uint16_t *leads, uint16_t *standings);
};

#endif
