#include "kernel/block.h"

size_t block_words(const code_layout *layout, size_t count, size_t listed) {
    return listed + round_up(layout->n_columns, TILE) / TILE * (round_up(count, 8) + TILE + 1);
}

static inline size_t count_differences(const uint8_t *a, const uint8_t *b, size_t count) {
    unsigned differences = 0;
    for (size_t i = 0; i < count; i++)
        differences += a[i] != b[i];
    return differences;
}

size_t count_unusual(const code_layout *layout, const uint8_t *codes) {
    return count_differences(codes, layout->usual, layout->n_columns);
}

static uint16_t *encode_tile(const code_layout *layout, size_t first, const uint8_t *const *rows,
                             size_t count, uint16_t *words) {
    const uint8_t *usual = layout->usual + first;
    size_t columns = min_size(TILE, layout->n_columns - first), padded = round_up(count, 8);
    uint8_t lengths[LONGEST_BLOCK];
    size_t at_length[TILE + 1] = {0};
    for (size_t n = 0; n < padded; n++) {
        const uint8_t *codes = n < count ? rows[n] + first : usual;
        lengths[n] = (uint8_t)(columns == TILE ? count_differences(codes, usual, TILE)
                                               : count_differences(codes, usual, columns));
        at_length[lengths[n]] += lengths[n] > 0 || first == 0;
    }
    uint16_t *next[TILE + 1] = {NULL}, start[TILE];
    for (size_t length = 0; length <= columns; length++) {
        *words++ = (uint16_t)at_length[length];
        next[length] = words;
        words += at_length[length] * (length + 1);
    }
    for (size_t j = 0; j < columns; j++)
        start[j] = (uint16_t)(layout->first_code[first + j] - layout->first_code[first]);
    for (size_t n = 0; n < padded; n++) {
        if (lengths[n] == 0 && first > 0)
            continue;
        /* Filled from the back, so that the one surplus store lands where the place then goes. */
        uint16_t *at = next[lengths[n]] + lengths[n];
        next[lengths[n]] = at + 1;
        for (size_t j = 0; n < count && j < columns; j++) {
            uint8_t code = rows[n][first + j];
            *at = (uint16_t)((start[j] + code) * 8);
            at -= code != usual[j];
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
