/* One panel's loops over the model: from categories to codes, from codes to categories, and theta.
 */

/* Extends the table of the digits before this one, from the top value down so that the rows of
   value 0, which the others read, are overwritten last. */
INLINE void FOR_WIDTH(tabulate_digit)(code_digit digit, size_t place, strip where,
                                      size_t components, const double *logs, REAL_PART *rows) {
    const REAL_PART zero[PARTS] = {{0}};
    const double *own = logs + (digit.first_category - where.first_category) * components;
    for (size_t value = digit.radix; value-- > 0;) {
        const REAL_PART *from =
            value < digit.n_states ? (const REAL_PART *)(own + value * components) : zero;
        REAL_PART term[PARTS], *to = rows + value * place * PARTS;
        EACH_PART term[part] = from[part];
        for (size_t code = 0; code < place; code++)
            EACH_PART to[code * PARTS + part] = rows[code * PARTS + part] + term[part];
    }
}

/* `logs` starts at the strip's first category. A column's first digit has the place 1, and is often
   its only one. */
static void FOR_WIDTH(tabulate)(const code_layout *layout, strip where, size_t components,
                                const double *logs, double *table, void *base) {
    for (size_t column = where.first_column; column < where.end_column; column++) {
        const code_digit *first = layout->digits + layout->first_digit[column];
        const code_digit *end = layout->digits + layout->first_digit[column + 1];
        REAL_PART *rows = (REAL_PART *)table + (size_t)layout->first_code[column] * PARTS;
        REAL_PART usual[PARTS] = {{0}};
        for (const code_digit *digit = first; digit < end; digit++) {
            size_t value = (unsigned)layout->usual[column] / digit->place % digit->radix;
            size_t category = digit->first_category - where.first_category + value;
            if (value < digit->n_states)
                EACH_PART usual[part] += ((const REAL_PART *)(logs + category * components))[part];
        }
        EACH_PART {
            ((REAL_PART *)base)[part] += usual[part];
            rows[part] = -usual[part];
        }
        FOR_WIDTH(tabulate_digit)(*first, 1, where, components, logs, rows);
        for (const code_digit *digit = first + 1; digit < end; digit++)
            FOR_WIDTH(tabulate_digit)(*digit, digit->place, where, components, logs, rows);
    }
}

/* Sums out `n_values` values of a column's last digit, from `first` on, into the counts of their
   categories. Adds their rows to the histogram `rest` of the digits before it, or starts it with
   them. */
INLINE void FOR_WIDTH(fold_values)(size_t n_values, size_t first, code_digit digit,
                                   size_t components, const WORD_PART *rows, WORD_PART *rest,
                                   uint64_t *counts) {
    const size_t place = digit.place;
    WORD_PART sums[2][PARTS] = {{{0}}};
    rows += first * place * PARTS;
    for (size_t code = 0; code < place; code++)
        EACH_PART {
            WORD_PART sum = first ? rest[code * PARTS + part] : (WORD_PART){0};
            UNROLL for (size_t i = 0; i < n_values; i++) {
                const WORD_PART own = rows[(i * place + code) * PARTS + part];
                sums[i][part] += own;
                sum += own;
            }
            rest[code * PARTS + part] = sum;
        }
    UNROLL for (size_t i = 0; i < n_values; i++) if (first + i < digit.n_states)
        EACH_PART((WORD_PART *)(counts + (digit.first_category + first + i) * components))[part] +=
        sums[i][part];
}

/* For any digit but a column's first. `rest` may be `rows`. */
INLINE void FOR_WIDTH(fold_digit)(code_digit digit, size_t components, const WORD_PART *rows,
                                  WORD_PART *rest, uint64_t *counts) {
    size_t value = 2 - digit.radix % 2U;
    if (value == 1)
        FOR_WIDTH(fold_values)(1, 0, digit, components, rows, rest, counts);
    else
        FOR_WIDTH(fold_values)(2, 0, digit, components, rows, rest, counts);
    for (; value < digit.radix; value += 2)
        FOR_WIDTH(fold_values)(2, value, digit, components, rows, rest, counts);
}

/* Gives the sum of all the rows. */
INLINE void FOR_WIDTH(fold_first_digit)(code_digit digit, size_t components, const WORD_PART *rows,
                                        WORD_PART *sum, uint64_t *counts) {
    counts += digit.first_category * components;
    size_t value = 0;
    for (; value < digit.n_states; value++)
        EACH_PART {
            const WORD_PART own = rows[value * PARTS + part];
            ((WORD_PART *)(counts + value * components))[part] += own;
            sum[part] += own;
        }
    for (; value < digit.radix; value++)
        EACH_PART sum[part] += rows[value * PARTS + part];
}

/* The reverse of tabulate. A usual code also has what all codes leave of the total. Lanes past the
   last component hold zeros, so adding them to the next row of counts is harmless. */
static void FOR_WIDTH(fold)(const code_layout *layout, strip where, size_t components,
                            const void *histogram, uint64_t *counts) {
    WORD_PART rest[(UINT8_MAX + 1) * PARTS];
    const WORD_PART *total = (const WORD_PART *)histogram + (table_rows(layout) - 1) * PARTS;
    for (size_t column = where.first_column; column < where.end_column; column++) {
        const code_digit *first = layout->digits + layout->first_digit[column];
        const code_digit *end = layout->digits + layout->first_digit[column + 1];
        const WORD_PART *rows =
            (const WORD_PART *)histogram + (size_t)layout->first_code[column] * PARTS;
        for (const code_digit *digit = end - 1; digit > first; digit--, rows = rest)
            FOR_WIDTH(fold_digit)(*digit, components, rows, rest, counts);
        WORD_PART listed[PARTS] = {{0}};
        FOR_WIDTH(fold_first_digit)(*first, components, rows, listed, counts);
        for (const code_digit *digit = first; digit < end; digit++) {
            size_t value = (unsigned)layout->usual[column] / digit->place % digit->radix;
            if (value >= digit->n_states)
                continue;
            WORD_PART *count = (WORD_PART *)(counts + (digit->first_category + value) * components);
            EACH_PART count[part] += total[part] - listed[part];
        }
    }
}

/* `live` is the number of lanes that are components; the others belong to the next category. */
static void FOR_WIDTH(normalise)(size_t n_features, const size_t *first_category, size_t components,
                                 size_t live, const int64_t *counts, const int64_t *totals,
                                 double *theta, void *changes) {
    REAL_PART change[PARTS];
    int64_t lanes[WIDTH];
    EACH_PART change[part] = ((REAL_PART *)changes)[part];
    for (size_t k = 0; k < WIDTH; k++)
        lanes[k] = k < live ? -1 : 0;
    INTEGER_PART is_live[PARTS];
    EACH_PART is_live[part] = ((const INTEGER_PART *)lanes)[part];
    for (size_t d = 0; d < n_features; d++) {
        INTEGER_PART total[PARTS] = {{0}}, update[PARTS];
        REAL_PART divisor[PARTS];
        if (totals)
            EACH_PART total[part] = ((const INTEGER_PART *)totals)[part] & is_live[part];
        for (size_t category = first_category[d]; !totals && category < first_category[d + 1];
             category++)
            EACH_PART total[part] +=
                ((const INTEGER_PART *)(counts + category * components))[part] & is_live[part];
        EACH_PART {
            update[part] = total[part] > 0;
            divisor[part] = COUNTS_AS(REAL_PART, WORD_PART, total[part] | (~update[part] & 1));
        }
        for (size_t category = first_category[d]; category < first_category[d + 1]; category++)
            EACH_PART {
                REAL_PART *at = (REAL_PART *)(theta + category * components) + part, old = *at;
                INTEGER_PART count = ((const INTEGER_PART *)(counts + category * components))[part];
                REAL_PART share = COUNTS_AS(REAL_PART, WORD_PART, count) / divisor[part];
                share = (REAL_PART)(((INTEGER_PART)share & update[part]) |
                                    ((INTEGER_PART)old & ~update[part]));
                change[part] += (share - old) * (share - old);
                *at = share;
            }
    }
    EACH_PART((REAL_PART *)changes)[part] = change[part];
}
