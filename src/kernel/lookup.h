/* The cheap scoring of kernel/screen.h with the table in registers, which needs AVX-512.

   A register holds one component's costs of LOOKUP_CODES codes, and one permutation looks them up
   for as many rows. The rows are read as they lie in memory, so any of them can be scored.

   A column with more codes is split between two digits, as code = low + place * high. Its score is
   then the sum of those of two codes: one with that low part, one with that high part, and each
   with the other part of the usual code. */
#ifndef MFGMIX_KERNEL_LOOKUP_H
#define MFGMIX_KERNEL_LOOKUP_H

#include "kernel/screen.h"

enum {
    LOOKUP_CODES = 32,
    LOOKUP_GROUP = 2 * LOOKUP_CODES, /* rows that one load of a register serves */
    LOOKUP_BATCH = 4 * LOOKUP_GROUP, /* rows whose sums and codes stay in the first cache */
    LOOKUP_SCRATCH = LOOKUP_BATCH + LOOKUP_CODES
};

static inline size_t codes_of_column(const code_layout *layout, size_t column) {
    const code_digit last = layout->digits[layout->first_digit[column + 1] - 1];
    return (size_t)last.place * last.radix;
}

/* The last place that leaves a low part of no more than LOOKUP_CODES values. */
static inline size_t place_of_split(const code_layout *layout, size_t column) {
    size_t place = 1;
    for (size_t i = layout->first_digit[column];
         i < layout->first_digit[column + 1] && place * layout->digits[i].radix <= LOOKUP_CODES;
         i++)
        place *= layout->digits[i].radix;
    return place;
}

/* The lookups for each column: 1 or 2, or 0 if two do not suffice. */
static inline size_t lookup_parts(const code_layout *layout) {
    size_t most = 1;
    for (size_t column = 0; column < layout->n_columns; column++)
        most = max_size(most, codes_of_column(layout, column) / place_of_split(layout, column));
    return most == 1 ? 1 : most <= LOOKUP_CODES ? 2 : 0;
}

/* A table has for each tile the splits of its columns, and then its registers, among which a row
   after the components counts the inexact costs. The costs of the base follow the last tile. */
static inline size_t lookup_tile_words(size_t parts, size_t components) {
    return (size_t)TILE * (4 + parts * (components + 1) * LOOKUP_CODES);
}

static inline size_t lookup_words(const code_layout *layout, size_t parts, size_t components) {
    return round_up(layout->n_columns, TILE) / TILE * lookup_tile_words(parts, components) +
           cost_lanes(components);
}

/* `scratch` holds the lanes of LOOKUP_SCRATCH rows. */
struct lookup_kernel {
    /* As screen_kernel's coarsen. */
    void (*coarsen)(const code_layout *layout, size_t parts, screen_scale scale,
                    const double *table, const double *base, uint16_t *scratch, uint16_t *costs);
    /* As screen_kernel's settle, for `count` rows that may be read up to a whole tile. Their leads
       and standings go to the `listed` places. */
    size_t (*settle)(const code_layout *layout, size_t parts, screen_scale scale,
                     const uint16_t *costs, const uint8_t *const *rows, const uint16_t *listed,
                     size_t count, uint16_t *scratch, uint16_t *leads, uint16_t *standings);
};

#endif
