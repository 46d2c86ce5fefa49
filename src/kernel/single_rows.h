/* Rows that lie anywhere in memory, taken a tile and a group at a time. They and the next tile's
   part of a table are read at random, so the processor would not fetch them by itself. */
#ifndef MFGMIX_KERNEL_SINGLE_ROWS_H
#define MFGMIX_KERNEL_SINGLE_ROWS_H

#include "kernel/panel.h"

enum { ROW_GROUP = PANEL, ROWS_AHEAD = 4 * ROW_GROUP };

typedef real_part_2 two_reals;

/* What is left to fetch of the next tile's part of a table, and the bytes for each group. */
typedef struct {
    const char *at, *end;
    size_t step;
} next_tile;

INLINE next_tile tile_after(const code_layout *layout, size_t column, const void *table,
                            size_t row_bytes, size_t count) {
    const size_t n_columns = layout->n_columns,
                 from = layout->first_code[min_size(column + TILE, n_columns)],
                 to = layout->first_code[min_size(column + (size_t)2 * TILE, n_columns)];
    /* Few rows touch only a part of a tile. */
    const size_t lines = (to - from) * row_bytes * ROW_GROUP / CACHE_LINE / max_size(count, 1) + 1;
    return (next_tile){(const char *)table + from * row_bytes, (const char *)table + to * row_bytes,
                       min_size(lines, (size_t)4 * ROW_GROUP) * CACHE_LINE};
}

INLINE void fetch_part(next_tile *next, bool to_write) {
    const char *end = next->at + min_size(next->step, (size_t)(next->end - next->at));
    for (const char *at = next->at; at < end; at += CACHE_LINE)
        fetch_line(at, to_write);
    next->at = end;
}

INLINE void fetch_codes(const uint8_t *row, size_t column) {
    __builtin_prefetch(row + column + TILE - 1);
    if (column == 0)
        __builtin_prefetch(row);
}

/* A line of a row serves several tiles. So that memory is not asked for all rows' lines at once, a
   few rows of a group are due at each tile, and their line after the next is fetched. */
enum { TILES_A_LINE = CACHE_LINE / TILE, ROWS_DUE = ROW_GROUP / TILES_A_LINE };

INLINE size_t first_row_due(size_t column) {
    return column / TILE % TILES_A_LINE * ROWS_DUE;
}

INLINE void fetch_later_codes(const code_layout *layout, const uint8_t *row, size_t column) {
    fetch_line(row + min_size(column + TILE + (size_t)2 * CACHE_LINE, layout->n_columns) - 1,
               false);
}

/* The rows of a tile's part of a table that these codes stand for. */
INLINE void find_places(const uint8_t *codes, const tile_places *start, uint16_t scale,
                        uint16_t offset, uint16_t *places) {
#ifdef __AVX2__
    const tile_places rows =
        (tile_places)_mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)codes));
#else
    const tile_places rows = __builtin_convertvector(*(const tile_codes *)codes, tile_places);
#endif
    *(tile_places *)places = (*start + rows) * scale + offset;
}

/* The offsets, as in a block, of the group that starts at `first` of `count` rows. */
INLINE void read_group(const code_layout *layout, const uint8_t *const *rows, size_t first,
                       size_t count, size_t column, const tile_places *start,
                       uint16_t (*places)[TILE]) {
    const uint8_t *const *ahead = rows + min_size(first + ROWS_AHEAD, count - ROW_GROUP);
    UNROLL for (size_t n = 0; n < ROW_GROUP; n++) {
        fetch_codes(ahead[n], column);
        find_places(rows[first + n] + column, start, 8, 0, places[n]);
    }
    for (size_t n = 0; n < ROWS_DUE; n++)
        fetch_later_codes(layout, rows[first + first_row_due(column) + n], column);
}

#endif
