#include "kernel/block.h"

#include <string.h>

size_t block_words(const code_layout *layout, size_t count, size_t listed) {
    return listed + round_up(layout->n_columns, TILE) / TILE * (round_up(count, 8) + TILE + 1);
}

size_t count_unusual(const code_layout *layout, const uint8_t *codes) {
    unsigned unusual = 0;
    for (size_t i = 0; i < layout->n_columns; i++)
        unusual += codes[i] != layout->usual[i];
    return unusual;
}

/* The lanes past the last column are 0. */
static inline tile_codes load_tile(const uint8_t *codes, size_t columns) {
    if (columns == TILE)
        return *(const tile_codes *)codes;
    tile_codes tile = {0};
    memcpy(&tile, codes, columns);
    return tile;
}

static inline uint8_t sum_of_flags(tile_codes flags) {
    uint64_t halves[2];
    memcpy(halves, &flags, sizeof halves);
    return (uint8_t)((halves[0] + halves[1]) * 0x0101010101010101U >> 56);
}

static uint16_t *encode_tile(const code_layout *layout, size_t first, const uint8_t *const *rows,
                             size_t count, uint16_t *words) {
    size_t columns = min_size(TILE, layout->n_columns - first), padded = round_up(count, 8);
    const tile_codes usual = load_tile(layout->usual + first, columns);
    uint8_t lengths[LONGEST_BLOCK];
    size_t at_length[TILE + 1] = {0};
    for (size_t n = 0; n < padded; n++) {
        tile_codes codes = usual;
        if (n < count) {
            __builtin_prefetch(rows[n] + first + (size_t)4 * TILE, 0, 2);
            codes = load_tile(rows[n] + first, columns);
        }
        lengths[n] = sum_of_flags((tile_codes)(codes != usual) & 1);
        at_length[lengths[n]] += lengths[n] > 0 || first == 0;
    }
    uint16_t *next[TILE + 1] = {NULL};
    for (size_t length = 0; length <= columns; length++) {
        *words++ = (uint16_t)at_length[length];
        next[length] = words;
        words += at_length[length] * (length + 1);
    }
    tile_places start;
    find_tile_starts(layout, first, columns, &start);
    for (size_t n = 0; n < padded; n++) {
        if (lengths[n] == 0 && first > 0)
            continue;
        tile_codes codes = n < count ? load_tile(rows[n] + first, columns) : usual;
        tile_codes listed = (tile_codes)(codes != usual) & 1;
        tile_places offsets = (start + __builtin_convertvector(codes, tile_places)) * 8;
        /* Filled from the back, so that the one surplus store lands where the place then goes. */
        uint16_t *at = next[lengths[n]] + lengths[n];
        next[lengths[n]] = at + 1;
        for (size_t j = 0; j < TILE; j++) {
            *at = offsets[j];
            at -= listed[j];
        }
        *at = (uint16_t)n;
    }
    return words;
}

size_t block_encode(const code_layout *layout, const uint8_t *const *rows, size_t count,
                    uint16_t *words) {
    uint16_t *end = words;
    for (size_t first = 0; first < layout->n_columns; first += TILE)
        end = encode_tile(layout, first, rows, count, end);
    return (size_t)(end - words);
}

size_t block_encode_whole(const code_layout *layout, const uint8_t *const *rows, size_t count,
                          uint16_t *words) {
    const size_t n_columns = layout->n_columns, padded = round_up(count, 8);
    for (size_t n = 0; n < padded; n++) {
        uint16_t *own = words + n / 8 * 8 * n_columns + n % 8;
        const uint8_t *row = rows[n < count ? n : 0];
        for (size_t column = 0; column < n_columns; column++)
            own[column * 8] = (uint16_t)((layout->first_code[column] + row[column]) * 8);
    }
    return padded * n_columns;
}
