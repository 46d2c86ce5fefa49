/* Lone pairs with one panel of a histogram or a table, a tile at a time. */

INLINE void add_to_tile(size_t columns, const uint16_t *places, const lone_pair *pair,
                        uint64_t *tile) {
    two_words amount = *(const two_words *)pair->amount;
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        *(two_words *)(tile + next_word(places, j, &four)) += amount;
    }
}

INLINE void score_from_tile(size_t columns, const uint16_t *places, const uint64_t *tile,
                            lone_pair *pair) {
    two_reals sums[2] = {*(const two_reals *)pair->score, {0}};
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        sums[columns == TILE ? j % 2 : 0] +=
            *(const two_reals *)(tile + next_word(places, j, &four));
    }
    *(two_reals *)pair->score = sums[0] + sums[1];
}

INLINE void visit_group(bool scores, size_t column, size_t columns, const tile_places *start,
                        size_t width, lone_pair *pairs, size_t count, const lone_pair *ahead,
                        uint64_t *tile) {
    uint16_t places[ROW_GROUP][TILE];
    UNROLL for (size_t n = 0; n < count; n++) {
        fetch_codes(ahead[n].row, column);
        find_places(pairs[n].row + column, start, (uint16_t)width, pairs[n].component % PANEL,
                    places[n]);
    }
    for (size_t n = 0; n < count; n++)
        if (scores)
            score_from_tile(columns, places[n], tile, pairs + n);
        else
            add_to_tile(columns, places[n], pairs + n, tile);
}

INLINE void visit_tile(bool scores, const code_layout *layout, size_t column, size_t columns,
                       size_t width, lone_pair *pairs, size_t count, uint64_t *panel) {
    uint64_t *tile = panel + layout->first_code[column] * width;
    next_tile next = tile_after(layout, column, panel, width * sizeof *panel, count);
    tile_places start;
    find_tile_starts(layout, column, columns, &start);
    size_t n = 0;
    for (; n + ROW_GROUP <= count; n += ROW_GROUP) {
        for (size_t i = 0; i < ROWS_DUE; i++)
            fetch_later_codes(layout, pairs[n + first_row_due(column) + i].row, column);
        fetch_part(&next, !scores);
        visit_group(scores, column, columns, &start, width, pairs + n, ROW_GROUP,
                    pairs + min_size(n + ROWS_AHEAD, count - ROW_GROUP), tile);
    }
    for (; n < count; n++)
        visit_group(scores, column, columns, &start, width, pairs + n, 1, pairs + n, tile);
}

INLINE void visit_tiles(bool scores, const code_layout *layout, size_t width, lone_pair *pairs,
                        size_t count, uint64_t *panel) {
    size_t column = 0;
    for (; column + TILE <= layout->n_columns; column += TILE)
        visit_tile(scores, layout, column, TILE, width, pairs, count, panel);
    if (column < layout->n_columns)
        visit_tile(scores, layout, column, layout->n_columns - column, width, pairs, count, panel);
}

static void add_lone(const code_layout *layout, size_t width, const lone_pair *pairs, size_t count,
                     uint64_t *histogram) {
    visit_tiles(false, layout, width, (lone_pair *)pairs, count, histogram);
}

static void score_lone(const code_layout *layout, size_t width, const double *table,
                       lone_pair *pairs, size_t count) {
    visit_tiles(true, layout, width, pairs, count, (uint64_t *)table);
}
