/* The cheap scoring of single rows, a tile at a time. */

INLINE void add_tile_of_row(size_t parts, size_t columns, const uint16_t *places, const char *tile,
                            costs16 *own) {
    cost_row sum = {0}, term = {0};
    uint64_t four = 0;
    load_cost_row(parts, own, &sum);
    UNROLL for (size_t j = 0; j < columns; j++) {
        const size_t at = next_word(places, j, &four) * (sizeof(costs16) / 8 * parts);
        load_cost_row(parts, (const costs16 *)(tile + at), &term);
        add_cost_row(parts, &sum, &term);
    }
    store_cost_row(parts, &sum, own);
}

/* `count` is a multiple of ROW_GROUP. */
INLINE void add_tiles_of_rows(size_t parts, const code_layout *layout, const uint8_t *const *rows,
                              size_t count, const costs16 *costs, costs16 *sums) {
    start_sums(parts, layout, costs, count, sums);
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        const size_t columns = min_size(TILE, layout->n_columns - column);
        const char *tile = (const char *)(costs + layout->first_code[column] * parts);
        next_tile next = tile_after(layout, column, costs, parts * sizeof *costs, count);
        uint16_t places[ROW_GROUP][TILE];
        tile_places start;
        find_tile_starts(layout, column, columns, &start);
        for (size_t group = 0; group < count; group += ROW_GROUP) {
            costs16 *own = sums + group * parts;
            read_group(layout, rows, group, count, column, &start, places);
            fetch_part(&next, false);
            for (size_t n = 0; n < ROW_GROUP && columns == TILE; n++)
                add_tile_of_row(parts, TILE, places[n], tile, own + n * parts);
            for (size_t n = 0; n < ROW_GROUP && columns < TILE; n++)
                add_tile_of_row(parts, columns, places[n], tile, own + n * parts);
        }
    }
}

static size_t settle_rows(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                          const uint8_t *const *rows, const uint16_t *listed, size_t count,
                          uint16_t *scratch, uint16_t *leads, uint16_t *standings) {
    const size_t padded = round_up(count, ROW_GROUP), lanes = cost_lanes(scale.components);
    const judging by = judging_of(scale, padded);
    const costs16 *table = (const costs16 *)costs;
    costs16 unused[2], *sums = (costs16 *)scratch;
    find_unused(scale.components, unused);
    size_t dear = 0;
    if (by.n_vectors == 1)
        add_tiles_of_rows(1, layout, rows, padded, table, sums);
    for (size_t v = 0; v + 1 < by.n_vectors; v += 2)
        add_tiles_of_rows(2, layout, rows, padded, table + v * table_rows(layout),
                          sums + v * padded);
    for (size_t n = 0; n < count; n++) {
        costs16 *to = (costs16 *)(leads + listed[n] * lanes);
        standings[listed[n]] = by.n_vectors == 1
                                   ? judge_sample(1, by, sums, n, unused, to, &dear)
                                   : judge_sample(by.n_vectors, by, sums, n, unused, to, &dear);
    }
    return dear;
}
