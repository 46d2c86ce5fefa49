/* One panel's loops for short rows. ROWS samples are held in registers at once. */
#define ROWS (PARTS < 4 ? PANEL / PARTS : 2)
#define EACH_ROW UNROLL for (size_t row = 0; row < ROWS; row++)
#define ROW_AT(type, panel, word) ((type *)((char *)(panel) + next_word(word, row, &four) * WIDTH))

INLINE void FOR_WIDTH(load_floored)(const double *pi, REAL_PART *out) {
    EACH_PART {
        REAL_PART value = ((const REAL_PART *)pi)[part], floor = PROBABILITY_FLOOR - (REAL_PART){0};
        WORD_PART above = (WORD_PART)(value > floor);
        out[part] = (REAL_PART)(((WORD_PART)value & above) | ((WORD_PART)floor & ~above));
    }
}

/* `pi` starts at the panel's first component. Lanes past the `live` ones are kept at 0. Each digit
   extends the rows of those before it from the top value down, as the rows of value 0 are read. */
static void FOR_WIDTH(tabulate)(const code_layout *layout, size_t components, size_t live,
                                const double *pi, void *table) {
    REAL_PART one[PARTS], factor[PARTS];
    double lanes[WIDTH];
    for (size_t k = 0; k < WIDTH; k++)
        lanes[k] = k < live;
    EACH_PART one[part] = ((const REAL_PART *)lanes)[part];
    for (size_t column = 0; column < layout->n_columns; column++) {
        REAL_PART *rows = (REAL_PART *)table + (size_t)layout->first_code[column] * PARTS;
        EACH_PART rows[part] = one[part];
        for (size_t i = layout->first_digit[column]; i < layout->first_digit[column + 1]; i++) {
            const code_digit digit = layout->digits[i];
            for (size_t value = digit.radix; value-- > 0;) {
                EACH_PART factor[part] = one[part];
                if (value < digit.n_states)
                    FOR_WIDTH(load_floored)
                (pi + (digit.first_category + value) * components, factor);
                REAL_PART *to = rows + value * digit.place * PARTS;
                for (size_t code = 0; code < digit.place; code++)
                    EACH_PART to[code * PARTS + part] = rows[code * PARTS + part] * factor[part];
            }
        }
    }
    REAL_PART *last = (REAL_PART *)table + (table_rows(layout) - 1) * PARTS;
    FOR_WIDTH(load_floored)(pi + layout->n_categories * components, factor);
    EACH_PART last[part] = factor[part] * one[part] * ldexp(1, PRODUCT_EXPONENT);
}

/* The steps of a row's sum that add whole vectors; see add_across(). */
INLINE reals FOR_WIDTH(add_parts)(const REAL_PART *row) {
#if PARTS == 4
    return (row[0] + row[2]) + (row[1] + row[3]);
#elif PARTS == 2
    return row[0] + row[1];
#elif WIDTH == LANES
    return row[0];
#elif LANES == 4
    return _mm256_zextpd128_pd256(row[0]);
#elif WIDTH == 4
    return _mm512_zextpd256_pd512(row[0]);
#else
    return _mm512_zextpd128_pd512(row[0]);
#endif
}

/* Leaves the products of `count` samples in `out`, and adds each sample's sum of them to
   `sums` unless that is NULL. */
INLINE void FOR_WIDTH(multiply)(const code_layout *layout, const void *table, const uint16_t *codes,
                                size_t count, void *out, reals *sums) {
    const size_t n_words = layout->n_columns * PANEL;
    uint64_t four = 0;
    const REAL_PART *start = (const REAL_PART *)table + (table_rows(layout) - 1) * PARTS;
    for (size_t first = 0; first < count; first += PANEL, codes += n_words) {
        reals across[PANEL];
        UNROLL for (size_t n = 0; n < PANEL; n += ROWS) {
            REAL_PART product[ROWS][PARTS], *to = (REAL_PART *)out + (first + n) * PARTS;
            EACH_ROW EACH_PART product[row][part] = start[part];
            for (const uint16_t *at = codes + n; at < codes + n_words; at += PANEL)
                EACH_ROW {
                    const REAL_PART *factor = ROW_AT(const REAL_PART, table, at);
                    EACH_PART product[row][part] *= factor[part];
                }
            EACH_ROW EACH_PART to[row * PARTS + part] = product[row][part];
            EACH_ROW across[n + row] = FOR_WIDTH(add_parts)(product[row]);
        }
        UNROLL for (size_t n = 0; n < PANEL; n += LANES) if (sums) sums[(first + n) / LANES] +=
            add_across(across + n);
    }
}

/* A sample's contributions are its products times its `inverse` and its `amount`, rounded. Without
   those two, the products are the contributions already. */
INLINE void FOR_WIDTH(accumulate)(const code_layout *layout, const uint16_t *codes, size_t count,
                                  const void *products, const double *inverse, const double *amount,
                                  void *histogram) {
    const size_t n_words = layout->n_columns * PANEL;
    uint64_t four = 0;
    const REAL_PART rounder = ROUNDER - (REAL_PART){0};
    WORD_PART total[PARTS] = {{0}};
    for (size_t first = 0; first < count; first += PANEL, codes += n_words)
        UNROLL for (size_t n = 0; n < PANEL; n += ROWS) {
            const REAL_PART *from = (const REAL_PART *)products + (first + n) * PARTS;
            WORD_PART contribution[ROWS][PARTS];
            EACH_ROW EACH_PART {
                const REAL_PART own = from[row * PARTS + part];
                const size_t at = first + n + row;
                contribution[row][part] = (WORD_PART)own;
                if (inverse)
                    contribution[row][part] =
                        (WORD_PART)(own * inverse[at] * amount[at] + rounder) - (WORD_PART)rounder;
                total[part] += contribution[row][part];
            }
            for (const uint16_t *at = codes + n; at < codes + n_words; at += PANEL)
                EACH_ROW {
                    WORD_PART *sum = ROW_AT(WORD_PART, histogram, at);
                    EACH_PART sum[part] += contribution[row][part];
                }
        }
    EACH_PART((WORD_PART *)histogram)[(table_rows(layout) - 1) * PARTS + part] += total[part];
}

#undef ROWS
#undef EACH_ROW
#undef ROW_AT
