/* Lone pairs with one panel of a histogram or a table, a tile at a time. */

typedef uint64_t two_words VECTOR_OF(2);
typedef double two_scores VECTOR_OF(2);

enum { LONE_GROUP = 8 };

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
    two_scores sums[2] = {*(const two_scores *)pair->score, {0}};
    uint64_t four = 0;
    UNROLL for (size_t j = 0; j < columns; j++) {
        sums[columns == TILE ? j % 2 : 0] +=
            *(const two_scores *)(tile + next_word(places, j, &four));
    }
    *(two_scores *)pair->score = sums[0] + sums[1];
}

/* Rows lie anywhere in memory and the next tile is read at random, so both are fetched ahead. */
INLINE void visit_tile(bool scores, const code_layout *layout, size_t column, size_t columns,
                       size_t width, lone_pair *pairs, size_t count, uint64_t *panel) {
    const uint32_t *first_code = layout->first_code + column;
    uint64_t *tile = panel + first_code[0] * width;
    size_t ahead = first_code[columns] * width;
    size_t next_end = first_code[min_size(2 * TILE, layout->n_columns - column)] * width;
    uint16_t places[LONE_GROUP][TILE];
    tile_places start;
    find_tile_starts(layout, column, columns, &start);

    for (; count > 0; pairs += LONE_GROUP) {
        size_t group = min_size(LONE_GROUP, count);
        count -= group;
        for (size_t n = 0; n < group; n++) {
            const uint8_t *codes = pairs[n].row + column;
            prefetch_row(pairs[min_size(n + ROWS_AHEAD, count + group - 1)].row, column);
            __builtin_prefetch(panel + min_size(ahead, next_end), 0, 2);
            ahead += PANEL;
            tile_places rows = __builtin_convertvector(*(const tile_codes *)codes, tile_places);
            *(tile_places *)places[n] =
                (start + rows) * (uint16_t)width + (uint16_t)(pairs[n].component % PANEL);
        }
        for (size_t n = 0; n < group; n++)
            if (scores)
                score_from_tile(columns, places[n], tile, pairs + n);
            else
                add_to_tile(columns, places[n], pairs + n, tile);
    }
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
