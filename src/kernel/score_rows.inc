/* The full scoring of single rows, a tile at a time. */

typedef double four_reals VECTOR_OF(4);

/* The scores of a full panel, if `paired`, and of the panel of `width` after it. */
INLINE void score_tile(size_t width, bool paired, size_t columns, const uint16_t *places,
                       const double *const *table, double *const *scores, size_t n) {
    enum { MOST = PANEL / LANES };
    const size_t parts = width / LANES;
    reals full[2][MOST] = {{{0}}}, own[2][MOST] = {{{0}}};
    two_reals two[2] = {{0}};
    four_reals four_wide[2] = {{0}};
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        const size_t at = next_word(places, j, &four), chain = columns == TILE ? j % 2 : 0;
        UNROLL for (size_t i = 0; i < MOST; i++) if (paired) full[chain][i] +=
            ((const reals *)((const char *)table[0] + at * PANEL))[i];
        UNROLL for (size_t i = 0; i < parts; i++) own[chain][i] +=
            ((const reals *)((const char *)table[1] + at * width))[i];
        if (!parts && width == 2)
            two[chain] += *(const two_reals *)((const char *)table[1] + at * width);
        else if (!parts)
            four_wide[chain] += *(const four_reals *)((const char *)table[1] + at * width);
    }
    UNROLL for (size_t i = 0; i < MOST; i++) if (paired)((reals *)(scores[0] + n * PANEL))[i] +=
        full[0][i] + full[1][i];
    UNROLL for (size_t i = 0; i < parts; i++)((reals *)(scores[1] + n * width))[i] +=
        own[0][i] + own[1][i];
    if (!parts && width == 2)
        *(two_reals *)(scores[1] + n * width) += two[0] + two[1];
    else if (!parts)
        *(four_reals *)(scores[1] + n * width) += four_wide[0] + four_wide[1];
}

INLINE void score_pair(size_t width, bool paired, const code_layout *layout,
                       const double *const *table, const uint8_t *const *rows, size_t count,
                       double *const *scores) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        const size_t columns = min_size(TILE, layout->n_columns - column),
                     first = layout->first_code[column];
        const double *const tile[2] = {table[0] + first * PANEL, table[1] + first * width};
        next_tile full = tile_after(layout, column, table[0], PANEL * sizeof(double), count),
                  own = tile_after(layout, column, table[1], width * sizeof(double), count);
        uint16_t places[PANEL][TILE];
        tile_places start;
        find_tile_starts(layout, column, columns, &start);
        for (size_t group = 0; group < count; group += PANEL) {
            const uint8_t *const *ahead = rows + min_size(group + ROWS_AHEAD, count - ROW_GROUP);
            UNROLL for (size_t n = 0; n < PANEL; n++) {
                fetch_codes(ahead[n], column);
                find_places(rows[group + n] + column, &start, 8, 0, places[n]);
            }
            fetch_part(&own, false);
            if (paired)
                fetch_part(&full, false);
            for (size_t n = 0; n < PANEL && columns == TILE; n++)
                score_tile(width, paired, TILE, places[n], tile, scores, group + n);
            for (size_t n = 0; n < PANEL && columns < TILE; n++)
                score_tile(width, paired, columns, places[n], tile, scores, group + n);
        }
    }
}

static void score_rows(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores) {
    for (size_t k = 0; k < components; k += PANEL)
        for (size_t n = 0, width = panel_width(components, k); n < count; n++)
            for (size_t lane = 0; lane < width; lane += 2)
                *(two_reals *)(scores + k * count + n * width + lane) =
                    *(const two_reals *)(base + k + lane);
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        const size_t own = full + PANEL < components ? full + PANEL : full,
                     width = panel_width(components, own);
        const double *const from[2] = {table + full * table_rows(layout),
                                       table + own * table_rows(layout)};
        double *const to[2] = {scores + full * count, scores + own * count};
        if (width == 2 && own > full)
            score_pair(2, true, layout, from, rows, count, to);
        else if (width == 4 && own > full)
            score_pair(4, true, layout, from, rows, count, to);
        else if (own > full)
            score_pair(PANEL, true, layout, from, rows, count, to);
        else if (width == 2)
            score_pair(2, false, layout, from, rows, count, to);
        else if (width == 4)
            score_pair(4, false, layout, from, rows, count, to);
        else
            score_pair(PANEL, false, layout, from, rows, count, to);
    }
}
