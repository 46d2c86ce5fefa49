/* The loops over one panel of WIDTH components; body.c includes this once for each width. A row of
   the panel is PARTS vectors. */
#define PARTS (WIDTH > LANES ? WIDTH / LANES : 1)
#define REAL_PART FOR_WIDTH(real_part)
#define INTEGER_PART FOR_WIDTH(integer_part)
#define EACH_PART UNROLL for (size_t part = 0; part < PARTS; part++)

typedef double REAL_PART VECTOR_OF(WIDTH / PARTS);
typedef int64_t INTEGER_PART VECTOR_OF(WIDTH / PARTS);

/* Each digit extends the table of the digits before it, from the top value down so that the rows
   of value 0, which the others read, are overwritten last. */
static void FOR_WIDTH(tabulate)(const code_layout *layout, size_t components, const double *logs,
                                double *table) {
    const REAL_PART zero[PARTS] = {{0}};
    for (size_t column = 0; column < layout->n_columns; column++) {
        REAL_PART *rows = (REAL_PART *)table + (size_t)layout->first_code[column] * PARTS;
        const REAL_PART *base =
            column ? zero : (const REAL_PART *)(logs + layout->n_cells * components);
        EACH_PART rows[part] = base[part];
        for (size_t d = layout->first_digit[column]; d < layout->first_digit[column + 1]; d++) {
            const code_digit digit = layout->digits[d];
            for (size_t value = digit.radix; value-- > 0;) {
                const REAL_PART *from =
                    value < digit.n_states
                        ? (const REAL_PART *)(logs + (digit.first_cell + value) * components)
                        : zero;
                REAL_PART term[PARTS], *to = rows + value * digit.place * PARTS;
                EACH_PART term[part] = from[part];
                for (size_t code = 0; code < digit.place; code++)
                    EACH_PART to[code * PARTS + part] = rows[code * PARTS + part] + term[part];
            }
        }
    }
}

/* Scores one tile for this panel and, if `paired`, for the full panel before it, so that one read
   of a code serves both. */
INLINE void FOR_WIDTH(score_tile)(tile_view tile, size_t columns, bool paired, score_job job) {
    enum { FULL = PANEL / LANES };
    size_t offset[TILE];
    UNROLL for (size_t j = 0; j < TILE; j++) offset[j] = j < columns ? (size_t)tile.first_code[j] * 8 : 0;
    for (size_t n = 0; n < tile.count; n++) {
        REAL_PART sum[2][PARTS], *out = (REAL_PART *)job.scores + n * PARTS;
        reals full_sum[2][FULL], *full_out = (reals *)job.full_scores + n * FULL;
        /* The compiler may drop an addition to -0, but not one to +0. */
        EACH_PART sum[0][part] = sum[1][part] = -(REAL_PART){0};
        UNROLL for (size_t i = 0; i < FULL; i++) full_sum[0][i] = full_sum[1][i] = -(reals){0};
        if (tile.continues) {
            EACH_PART sum[0][part] = out[part];
            UNROLL for (size_t i = 0; i < FULL; i++) if (paired) full_sum[0][i] = full_out[i];
        }
        UNROLL for (size_t j = 0; j < TILE; j++) {
            if (j >= columns)
                break;
            size_t at = offset[j] + (size_t)tile.codes[n * TILE + j] * 8;
            const REAL_PART *row = (const REAL_PART *)((const char *)job.table + at * WIDTH);
            const reals *full_row = (const reals *)((const char *)job.full_table + at * PANEL);
            EACH_PART sum[j % 2][part] += row[part];
            UNROLL for (size_t i = 0; i < FULL; i++) if (paired) full_sum[j % 2][i] += full_row[i];
        }
        EACH_PART out[part] = sum[0][part] + sum[1][part];
        UNROLL for (size_t i = 0; i < FULL; i++) if (paired) full_out[i] =
            full_sum[0][i] + full_sum[1][i];
    }
}

static void FOR_WIDTH(score)(const code_layout *layout, code_block block, bool paired,
                             score_job job) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        tile_view tile = tile_at(layout, block, column);
        if (paired && tile.columns == TILE)
            FOR_WIDTH(score_tile)(tile, TILE, true, job);
        else if (paired)
            FOR_WIDTH(score_tile)(tile, tile.columns, true, job);
        else if (tile.columns == TILE)
            FOR_WIDTH(score_tile)(tile, TILE, false, job);
        else
            FOR_WIDTH(score_tile)(tile, tile.columns, false, job);
    }
}

/* Packs the rows that differ from `previous` (or from zero) at the front, as differences. */
static size_t FOR_WIDTH(keep_changes)(size_t count, INTEGER_PART *shares, INTEGER_PART *previous,
                                      uint32_t *changed) {
    size_t kept = 0;
    for (size_t n = 0; n < count; n++) {
        INTEGER_PART any = {0};
        EACH_PART {
            INTEGER_PART now = shares[n * PARTS + part], change = now;
            if (previous) {
                change -= previous[n * PARTS + part];
                previous[n * PARTS + part] = now;
            }
            shares[kept * PARTS + part] = change;
            any |= change;
        }
        int64_t bits = 0;
        UNROLL for (size_t lane = 0; lane < WIDTH / PARTS; lane++) bits |= any[lane];
        changed[kept] = (uint32_t)n;
        kept += bits != 0;
    }
    return kept;
}

INLINE void FOR_WIDTH(add_tile)(tile_view tile, size_t columns, const INTEGER_PART *shares,
                                const uint32_t *samples, INTEGER_PART *histogram) {
    INTEGER_PART *rows[TILE];
    UNROLL for (size_t j = 0; j < TILE; j++) rows[j] =
        histogram + (j < columns ? (size_t)tile.first_code[j] * PARTS : 0);
    for (size_t n = 0; n < tile.count; n++) {
        const uint8_t *codes = tile.codes + (samples ? samples[n] : n) * TILE;
        INTEGER_PART share[PARTS];
        EACH_PART share[part] = shares[n * PARTS + part];
        UNROLL for (size_t j = 0; j < TILE; j++) {
            if (j >= columns)
                break;
            INTEGER_PART *row = rows[j] + (size_t)codes[j] * PARTS;
            EACH_PART row[part] += share[part];
        }
    }
}

static void FOR_WIDTH(accumulate)(const code_layout *layout, code_block block, void *shares,
                                  void *previous, uint32_t *changed, void *histogram) {
    if (changed)
        block.count = FOR_WIDTH(keep_changes)(block.count, shares, previous, changed);
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        tile_view tile = tile_at(layout, block, column);
        if (tile.columns == TILE)
            FOR_WIDTH(add_tile)(tile, TILE, shares, changed, histogram);
        else
            FOR_WIDTH(add_tile)(tile, tile.columns, shares, changed, histogram);
    }
}

/* The reverse of tabulate: sums out one digit at a time. Lanes past the last component hold zeros,
   so adding them to the next row of counts is harmless. */
static void FOR_WIDTH(fold)(const code_layout *layout, size_t components, int64_t *histogram,
                            int64_t *counts) {
    const INTEGER_PART zero = {0};
    for (size_t column = 0; column < layout->n_columns; column++) {
        INTEGER_PART *rows = (INTEGER_PART *)histogram + (size_t)layout->first_code[column] * PARTS;
        for (size_t d = layout->first_digit[column + 1]; d-- > layout->first_digit[column];) {
            const code_digit digit = layout->digits[d];
            for (size_t value = 0; value < digit.radix; value++) {
                INTEGER_PART sum[PARTS] = {{0}}, *from = rows + value * digit.place * PARTS;
                for (size_t code = 0; code < digit.place; code++)
                    EACH_PART {
                        INTEGER_PART count = from[code * PARTS + part];
                        sum[part] += count;
                        from[code * PARTS + part] = zero;
                        rows[code * PARTS + part] += count;
                    }
                if (value >= digit.n_states)
                    continue;
                INTEGER_PART *to =
                    (INTEGER_PART *)(counts + (digit.first_cell + value) * components);
                EACH_PART to[part] += sum[part];
            }
        }
        INTEGER_PART *weights = (INTEGER_PART *)(counts + layout->n_cells * components);
        EACH_PART {
            if (column == 0)
                weights[part] += rows[part];
            rows[part] = zero;
        }
    }
}

/* `live` is the number of lanes that are components; the others belong to the next cell. */
static double FOR_WIDTH(normalise)(size_t n_features, const size_t *first_cell, size_t components,
                                   size_t live, const int64_t *counts, double *theta) {
    enum { STEP = WIDTH / PARTS };
    REAL_PART change[PARTS] = {{0}};
    INTEGER_PART is_live[PARTS];
    for (size_t k = 0; k < WIDTH; k++)
        is_live[k / STEP][k % STEP] = k < live ? -1 : 0;
    for (size_t d = 0; d < n_features; d++) {
        INTEGER_PART total[PARTS] = {{0}}, update[PARTS];
        REAL_PART divisor[PARTS];
        for (size_t cell = first_cell[d]; cell < first_cell[d + 1]; cell++)
            EACH_PART total[part] +=
                ((const INTEGER_PART *)(counts + cell * components))[part] & is_live[part];
        EACH_PART {
            update[part] = total[part] > 0;
            divisor[part] = __builtin_convertvector(total[part] | ~update[part], REAL_PART);
        }
        for (size_t cell = first_cell[d]; cell < first_cell[d + 1]; cell++)
            EACH_PART {
                REAL_PART *at = (REAL_PART *)(theta + cell * components) + part, old = *at;
                INTEGER_PART count = ((const INTEGER_PART *)(counts + cell * components))[part];
                REAL_PART share = __builtin_convertvector(count, REAL_PART) / divisor[part];
                share = (REAL_PART)(((INTEGER_PART)share & update[part]) |
                                    ((INTEGER_PART)old & ~update[part]));
                change[part] += (share - old) * (share - old);
                *at = share;
            }
    }
    double sum = 0;
    for (size_t k = 0; k < live; k++)
        sum += change[k / STEP][k % STEP];
    return sum;
}

#undef PARTS
#undef REAL_PART
#undef INTEGER_PART
#undef EACH_PART
#undef WIDTH
