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
    REAL_PART shared[PARTS];
    EACH_PART shared[part] = ((const REAL_PART *)(logs + layout->n_cells * components))[part];
    for (size_t column = 0; column < layout->n_columns; column++) {
        const code_digit *first = layout->digits + layout->first_digit[column];
        const code_digit *end = layout->digits + layout->first_digit[column + 1];
        REAL_PART *rows = (REAL_PART *)table + (size_t)layout->first_code[column] * PARTS;
        REAL_PART usual[PARTS] = {{0}};
        for (const code_digit *digit = first; digit < end; digit++) {
            size_t value = (unsigned)layout->usual[column] / digit->place % digit->radix;
            if (value < digit->n_states)
                EACH_PART usual[part] +=
                    ((const REAL_PART *)(logs + (digit->first_cell + value) * components))[part];
        }
        EACH_PART {
            shared[part] += usual[part];
            rows[part] = -usual[part];
        }
        for (; first < end; first++) {
            const code_digit digit = *first;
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
    REAL_PART *last = (REAL_PART *)table + (table_rows(layout) - 1) * PARTS;
    EACH_PART last[part] = shared[part];
}

/* The rows of this panel and, if `paired`, of the full panel before it, which one read of an offset
   serves together. `at` is 8 times the row. */
#define OWN_ROW(type, pair, at) ((type *)((char *)(pair).own + (at)*WIDTH))
#define FULL_ROW(type, pair, at) ((type *)((char *)(pair).full + (at)*PANEL))
#define EACH_FULL UNROLL for (size_t i = 0; i < PANEL / LANES; i++) if (paired)

/* Scores `count` samples of one length. Each goes on from the row of `before` at its place times
   `stride`, so a stride of 0 starts them all from one row. */
INLINE void FOR_WIDTH(score_run)(const uint16_t *words, size_t count, size_t length, bool paired,
                                 panel_pair before, size_t stride, panel_pair table,
                                 panel_pair scores) {
    for (const uint16_t *end = words + count * (length + 1); words < end; words += length + 1) {
        size_t from = opaque(words[0] * stride), to = opaque((size_t)words[0] * 8);
        REAL_PART sum[2][PARTS];
        reals full[2][PANEL / LANES];
        __builtin_prefetch(words + PREFETCH_WORDS);
        /* The compiler may drop an addition to -0, but not one to +0. */
        EACH_PART sum[1][part] = -(REAL_PART){0};
        EACH_FULL full[1][i] = -(reals){0};
        EACH_PART sum[0][part] = OWN_ROW(REAL_PART, before, from)[part];
        EACH_FULL full[0][i] = FULL_ROW(reals, before, from)[i];
        UNROLL for (size_t j = 1; j <= length; j++) {
            size_t at = opaque(words[j]), chain = __builtin_constant_p(length) ? j % 2 : 0;
            EACH_PART sum[chain][part] += OWN_ROW(REAL_PART, table, at)[part];
            EACH_FULL full[chain][i] += FULL_ROW(reals, table, at)[i];
        }
        EACH_PART OWN_ROW(REAL_PART, scores, to)[part] = sum[0][part] + sum[1][part];
        EACH_FULL FULL_ROW(reals, scores, to)[i] = full[0][i] + full[1][i];
    }
}

INLINE void FOR_WIDTH(score_tiles)(const code_layout *layout, const uint16_t *words, bool paired,
                                   panel_pair table, panel_pair scores) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        panel_pair tile = rows_from(table, layout->first_code[column], WIDTH);
        panel_pair before = column ? scores : rows_from(table, table_rows(layout) - 1, WIDTH);
        for (size_t length = 0; length <= min_size(TILE, layout->n_columns - column); length++) {
            size_t count = *words++, stride = column ? 8 : 0;
            prefetch_next_tile(layout, column, length, table, WIDTH);
            WITH_CONSTANT(length, FOR_WIDTH(score_run)(words, count, known, paired, before, stride,
                                                       tile, scores));
            words += count * (length + 1);
        }
    }
}

static void FOR_WIDTH(score)(const code_layout *layout, code_block block, panel_pair table,
                             panel_pair scores) {
    if (table.full != table.own)
        FOR_WIDTH(score_tiles)(layout, block.words, true, table, scores);
    else
        FOR_WIDTH(score_tiles)(layout, block.words, false, table, scores);
}

/* Turns shares into their change since `previous`, if that is given, and adds them to `total`.
   With `changed`, also marks there the samples that have any. */
static void FOR_WIDTH(find_changes)(size_t count, void *shares, void *previous, uint32_t *changed,
                                    void *total) {
    INTEGER_PART *now = shares, *before = previous, sum[PARTS] = {{0}};
    for (size_t n = 0; n < count; n++) {
        INTEGER_PART any = {0};
        EACH_PART {
            INTEGER_PART change = now[n * PARTS + part];
            if (before) {
                INTEGER_PART old = before[n * PARTS + part];
                before[n * PARTS + part] = change;
                now[n * PARTS + part] = change -= old;
            }
            sum[part] += change;
            any |= change;
        }
        if (!changed)
            continue;
        int64_t bits = 0;
        UNROLL for (size_t lane = 0; lane < WIDTH / PARTS; lane++) bits |= any[lane];
        changed[n] |= bits != 0;
    }
    EACH_PART((INTEGER_PART *)total)[part] += sum[part];
}

/* Adds the shares of `count` samples of one length: those at the positions `picked`, or all. */
INLINE void FOR_WIDTH(add_run)(const uint16_t *words, const uint32_t *picked, size_t count,
                               size_t length, bool paired, panel_pair shares, panel_pair sums) {
    for (size_t n = 0; n < count; n++) {
        const uint16_t *entry = words + (picked ? picked[n] : n * (length + 1));
        size_t sample = (size_t)entry[0] * 8;
        INTEGER_PART share[PARTS];
        integers full[PANEL / LANES];
        EACH_PART share[part] = OWN_ROW(INTEGER_PART, shares, sample)[part];
        EACH_FULL full[i] = FULL_ROW(integers, shares, sample)[i];
        UNROLL for (size_t j = 1; j <= length; j++) {
            size_t at = opaque(entry[j]);
            EACH_PART OWN_ROW(INTEGER_PART, sums, at)[part] += share[part];
            EACH_FULL FULL_ROW(integers, sums, at)[i] += full[i];
        }
    }
}

static void FOR_WIDTH(accumulate)(const code_layout *layout, code_block block, panel_pair shares,
                                  uint32_t *changed, panel_pair histogram) {
    const uint16_t *words = block.words;
    uint32_t *picked = changed ? changed + block.count : NULL;
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        panel_pair tile = rows_from(histogram, layout->first_code[column], WIDTH);
        for (size_t length = 0; length <= min_size(TILE, layout->n_columns - column); length++) {
            size_t listed = *words++, count = length ? listed : 0;
            prefetch_next_tile(layout, column, length, histogram, WIDTH);
            if (changed)
                count = pick_changed(words, count, length, changed, picked);
            if (shares.full != shares.own)
                WITH_CONSTANT(length,
                              FOR_WIDTH(add_run)(words, picked, count, known, true, shares, tile));
            else
                WITH_CONSTANT(length,
                              FOR_WIDTH(add_run)(words, picked, count, known, false, shares, tile));
            words += listed * (length + 1);
        }
    }
}

/* Sums out the last digit of a column into the counts of its cells, leaving the rows of its value 0
   as the histogram of the digits before it. */
INLINE void FOR_WIDTH(fold_digit)(code_digit digit, size_t components, INTEGER_PART *rows,
                                  int64_t *counts) {
    for (size_t value = 0; value < digit.radix; value++) {
        INTEGER_PART sum[PARTS] = {{0}}, *from = rows + value * digit.place * PARTS;
        for (size_t code = 0; code < digit.place; code++)
            EACH_PART {
                INTEGER_PART count = from[code * PARTS + part];
                sum[part] += count;
                if (value == 0)
                    continue;
                from[code * PARTS + part] = (INTEGER_PART){0};
                rows[code * PARTS + part] += count;
            }
        if (value < digit.n_states)
            EACH_PART((INTEGER_PART *)(counts + (digit.first_cell + value) * components))
        [part] += sum[part];
    }
}

/* The reverse of tabulate. A usual code has what the other codes leave of the total. Lanes past the
   last component hold zeros, so adding them to the next row of counts is harmless. */
static void FOR_WIDTH(fold)(const code_layout *layout, size_t components, int64_t *histogram,
                            int64_t *counts) {
    INTEGER_PART *total = (INTEGER_PART *)histogram + (table_rows(layout) - 1) * PARTS;
    for (size_t column = 0; column < layout->n_columns; column++) {
        const code_digit *first = layout->digits + layout->first_digit[column];
        const code_digit *end = layout->digits + layout->first_digit[column + 1];
        INTEGER_PART *rows = (INTEGER_PART *)histogram + (size_t)layout->first_code[column] * PARTS;
        for (const code_digit *digit = end; digit > first; digit--)
            FOR_WIDTH(fold_digit)(digit[-1], components, rows, counts);
        for (const code_digit *digit = first; digit < end; digit++) {
            size_t value = (unsigned)layout->usual[column] / digit->place % digit->radix;
            if (value < digit->n_states)
                EACH_PART((INTEGER_PART *)(counts + (digit->first_cell + value) * components))
            [part] += total[part] - rows[part];
        }
        EACH_PART rows[part] = (INTEGER_PART){0};
    }
    EACH_PART {
        ((INTEGER_PART *)(counts + layout->n_cells * components))[part] += total[part];
        total[part] = (INTEGER_PART){0};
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
#undef EACH_FULL
#undef OWN_ROW
#undef FULL_ROW
#undef WIDTH
