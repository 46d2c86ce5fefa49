/* Adding lone contributions to a panel of a histogram, a tile at a time. */

typedef uint64_t two_words VECTOR_OF(2);

enum { LONE_GROUP = 8 };

/* Rows lie anywhere in memory and the next tile is read at random, so both are fetched ahead. */
INLINE void add_lone_tile(const code_layout *layout, size_t column, size_t columns, size_t width,
                          const lone_contribution *contributions, size_t count,
                          uint64_t *histogram) {
    const uint32_t *first_code = layout->first_code + column;
    uint64_t *tile = histogram + first_code[0] * width;
    size_t ahead = first_code[columns] * width;
    size_t next_end = first_code[min_size(2 * TILE, layout->n_columns - column)] * width;
    uint16_t places[LONE_GROUP][TILE];
    tile_places start;
    find_tile_starts(layout, column, columns, &start);

    for (; count > 0; contributions += LONE_GROUP) {
        size_t group = min_size(LONE_GROUP, count);
        count -= group;
        for (size_t n = 0; n < group; n++) {
            const uint8_t *codes = contributions[n].row + column;
            prefetch_row(contributions[min_size(n + ROWS_AHEAD, count + group - 1)].row, column);
            __builtin_prefetch(histogram + min_size(ahead, next_end), 0, 2);
            ahead += PANEL;
            tile_places rows = __builtin_convertvector(*(const tile_codes *)codes, tile_places);
            *(tile_places *)places[n] = (start + rows) * (uint16_t)width + contributions[n].lane;
        }
        for (size_t n = 0; n < group; n++) {
            two_words amount = *(const two_words *)contributions[n].amount;
            uint64_t four = 0;
            UNROLL for (size_t j = 0; j < columns; j++) {
                *(two_words *)(tile + next_word(places[n], j, &four)) += amount;
            }
        }
    }
}

static void add_lone(const code_layout *layout, size_t width,
                     const lone_contribution *contributions, size_t count, uint64_t *histogram) {
    size_t column = 0;
    for (; column + TILE <= layout->n_columns; column += TILE)
        add_lone_tile(layout, column, TILE, width, contributions, count, histogram);
    if (column < layout->n_columns)
        add_lone_tile(layout, column, layout->n_columns - column, width, contributions, count,
                      histogram);
}
