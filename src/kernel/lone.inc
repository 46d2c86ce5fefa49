/* Lone pairs with one panel of a histogram, a tile at a time. */

INLINE void add_to_tile(size_t columns, const uint16_t *places, const lone_pair *pair,
                        uint64_t *tile) {
    two_words amount = *(const two_words *)pair->amount;
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        *(two_words *)(tile + next_word(places, j, &four)) += amount;
    }
}

INLINE void add_group(size_t column, size_t columns, const tile_places *start, size_t width,
                      const lone_pair *pairs, size_t count, const lone_pair *ahead,
                      uint64_t *tile) {
    uint16_t places[ROW_GROUP][TILE];
    UNROLL for (size_t n = 0; n < count; n++) {
        fetch_codes(ahead[n].row, column);
        find_places(pairs[n].row + column, start, (uint16_t)width, pairs[n].component % PANEL,
                    places[n]);
    }
    for (size_t n = 0; n < count; n++)
        add_to_tile(columns, places[n], pairs + n, tile);
}

INLINE void add_tile(const code_layout *layout, size_t column, size_t columns, size_t width,
                     const lone_pair *pairs, size_t count, uint64_t *panel) {
    uint64_t *tile = panel + layout->first_code[column] * width;
    next_tile next = tile_after(layout, column, panel, width * sizeof *panel, count);
    tile_places start;
    find_tile_starts(layout, column, columns, &start);
    size_t n = 0;
    for (; n + ROW_GROUP <= count; n += ROW_GROUP) {
        for (size_t i = 0; i < ROWS_DUE; i++)
            fetch_later_codes(layout, pairs[n + first_row_due(column) + i].row, column);
        fetch_part(&next, true);
        add_group(column, columns, &start, width, pairs + n, ROW_GROUP,
                  pairs + min_size(n + ROWS_AHEAD, count - ROW_GROUP), tile);
    }
    for (; n < count; n++)
        add_group(column, columns, &start, width, pairs + n, 1, pairs + n, tile);
}

static void add_lone(const code_layout *layout, size_t width, const lone_pair *pairs, size_t count,
                     uint64_t *panel) {
    size_t column = 0;
    for (; column + TILE <= layout->n_columns; column += TILE)
        add_tile(layout, column, TILE, width, pairs, count, panel);
    if (column < layout->n_columns)
        add_tile(layout, column, layout->n_columns - column, width, pairs, count, panel);
}
