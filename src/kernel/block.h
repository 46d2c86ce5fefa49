/* Samples as the kernel reads them.

   A sample is a row of byte codes, one a column. Most samples have a column's usual code (a blank
   pixel, an absent condition), so a block lists only the others. Columns are taken TILE at a time,
   which keeps the live part of a table in cache. Within a tile, samples are grouped by how many
   codes they list, so that no loop's length depends on the sample:

       for each tile, for each length from 0 to its columns:
           the number of samples, then for each: its place in the block, and `length` offsets

   An offset is 8 times the code's row in the tile's part of a table. Only the first tile lists the
   samples of length 0. */
#ifndef MFGMIX_KERNEL_BLOCK_H
#define MFGMIX_KERNEL_BLOCK_H

#include "base/memory.h"

enum { TILE = 16, LONGEST_BLOCK = 8192 };

/* A value for each column of a tile. */
typedef uint8_t tile_codes __attribute__((vector_size(TILE), aligned(1), may_alias));
typedef uint16_t tile_places __attribute__((vector_size(2 * TILE), aligned(2), may_alias));

/* One digit of a byte code. Values below n_states are categories; a further value, if the radix
   allows one, says that the feature is missing, or that its state lies in another digit. */
typedef struct {
    uint32_t first_category;
    uint16_t n_states, radix, place;
} code_digit;

typedef struct {
    size_t n_categories, n_columns;
    uint32_t *first_digit, *first_code; /* per column, and one past the last; may leave gaps */
    code_digit *digits;
    uint8_t *usual; /* per column; any choice gives the same results */
} code_layout;

typedef struct {
    const uint16_t *words;
    size_t count; /* samples, padded to a multiple of 8 */
} code_block;

/* Arrays over codes have one more row, where a histogram keeps its total. */
static inline size_t table_rows(const code_layout *layout) {
    return (size_t)layout->first_code[layout->n_columns] + 1;
}

static inline size_t codes_of_column(const code_layout *layout, size_t column) {
    const code_digit last = layout->digits[layout->first_digit[column + 1] - 1];
    return (size_t)last.place * last.radix;
}

/* Past the last column, the number of categories. */
static inline size_t first_category_of(const code_layout *layout, size_t column) {
    return column < layout->n_columns ? layout->digits[layout->first_digit[column]].first_category
                                      : layout->n_categories;
}

/* Where each of the `columns` from `first` on starts in their tile's part of a table. */
static inline void find_tile_starts(const code_layout *layout, size_t first, size_t columns,
                                    tile_places *start) {
    uint16_t starts[TILE] = {0};
    for (size_t j = 0; j < columns; j++)
        starts[j] = (uint16_t)(layout->first_code[first + j] - layout->first_code[first]);
    *start = *(const tile_places *)starts;
}

/* The most words that a block of `count` samples takes, if `listed` of their codes are unusual. */
size_t block_words(const code_layout *layout, size_t count, size_t listed);
size_t count_unusual(const code_layout *layout, const uint8_t *codes);

/* Encodes up to LONGEST_BLOCK rows, padded with usual ones. Returns the number of words. */
size_t block_encode(const code_layout *layout, const uint8_t *const *rows, size_t count,
                    uint16_t *words);

/* The other form of a block, for short rows, lists every code: for each 8 samples, for each column,
   8 times their rows in the whole table, which may have up to MOST_WHOLE_ROWS. */
enum { MOST_WHOLE_ROWS = 8192 };
size_t block_encode_whole(const code_layout *layout, const uint8_t *const *rows, size_t count,
                          uint16_t *words);

#endif
