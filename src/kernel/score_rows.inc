/* One panel's loops for the full scoring of single rows, a tile at a time. */

/* The scores of a full panel, if `paired`, and of this one after it. */
INLINE void FOR_WIDTH(score_tile)(bool paired, size_t columns, const uint16_t *places,
                                  const double *const *table, double *const *scores, size_t n) {
    enum { MOST = PANEL / LANES };
    reals full[2][MOST] = {{{0}}};
    REAL_PART own[2][PARTS] = {{{0}}};
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        const size_t at = next_word(places, j, &four), chain = columns == TILE ? j % 2 : 0;
        UNROLL for (size_t i = 0; i < MOST; i++) if (paired) full[chain][i] +=
            ((const reals *)((const char *)table[0] + at * PANEL))[i];
        EACH_PART own[chain][part] +=
            ((const REAL_PART *)((const char *)table[1] + at * WIDTH))[part];
    }
    UNROLL for (size_t i = 0; i < MOST; i++) if (paired)((reals *)(scores[0] + n * PANEL))[i] +=
        full[0][i] + full[1][i];
    EACH_PART((REAL_PART *)(scores[1] + n * WIDTH))[part] += own[0][part] + own[1][part];
}

INLINE void FOR_WIDTH(score_tiles)(bool paired, const code_layout *layout,
                                   const double *const *table, const uint8_t *const *rows,
                                   size_t count, double *const *scores) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        const size_t columns = min_size(TILE, layout->n_columns - column),
                     first = layout->first_code[column];
        const double *const tile[2] = {table[0] + first * PANEL, table[1] + first * WIDTH};
        next_tile full = tile_after(layout, column, table[0], PANEL * sizeof(double), count),
                  own = tile_after(layout, column, table[1], WIDTH * sizeof(double), count);
        uint16_t places[PANEL][TILE];
        tile_places start;
        find_tile_starts(layout, column, columns, &start);
        for (size_t group = 0; group < count; group += PANEL) {
            read_group(layout, rows, group, count, column, &start, places);
            fetch_part(&own, false);
            if (paired)
                fetch_part(&full, false);
            for (size_t n = 0; n < PANEL && columns == TILE; n++)
                FOR_WIDTH(score_tile)(paired, TILE, places[n], tile, scores, group + n);
            for (size_t n = 0; n < PANEL && columns < TILE; n++)
                FOR_WIDTH(score_tile)(paired, columns, places[n], tile, scores, group + n);
        }
    }
}

static void FOR_WIDTH(score_pair)(const code_layout *layout, const double *const *table,
                                  const uint8_t *const *rows, size_t count, double *const *scores) {
    if (table[0] != table[1])
        FOR_WIDTH(score_tiles)(true, layout, table, rows, count, scores);
    else
        FOR_WIDTH(score_tiles)(false, layout, table, rows, count, scores);
}
