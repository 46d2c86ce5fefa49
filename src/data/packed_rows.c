#include "data/packed_rows.h"

mfgmix_status packed_rows_create(const schema *features, const bool *may_miss, size_t expected_rows,
                                 packed_rows **rows) {
    mfgmix_status status = MFGMIX_OK;
    *rows = allocate(1, sizeof **rows, &status);
    return status ? status : packing_create(features, may_miss, expected_rows, &(*rows)->packing);
}

void packed_rows_free(packed_rows *rows) {
    if (!rows)
        return;
    packing_free(&rows->packing);
    free(rows->codes);
    free(rows);
}

uint8_t *packed_rows_extend(packed_rows *rows, size_t n, mfgmix_status *status) {
    size_t columns = rows->packing.layout.n_columns;
    /* The kernel reads whole tiles, so spare rows follow. */
    size_t spare = columns < TILE ? TILE + 1 : 1;
    rows->codes = reserve(rows->codes, &rows->capacity, n + 1 + spare, columns, status);
    return *status ? NULL : rows->codes + n * columns;
}

mfgmix_status packed_rows_append(packed_rows *rows, size_t n, const state_index *states) {
    mfgmix_status status = MFGMIX_OK;
    uint8_t *codes = packed_rows_extend(rows, n, &status);
    if (codes)
        pack_row(&rows->packing, states, codes);
    return status;
}

mfgmix_status packed_rows_finish(communicator ranks, packed_rows *rows, size_t n_rows,
                                 size_t stride) {
    size_t n_codes = table_rows(&rows->packing.layout);
    mfgmix_status status = MFGMIX_OK;
    int64_t *seen = allocate(n_codes, sizeof *seen, &status);
    status = agree(ranks, status);
    if (!status) {
        for (size_t n = 0; n < n_rows; n += stride)
            count_codes(&rows->packing, packed_row(rows, n), seen);
        comm_sum_in_place(ranks, seen, n_codes);
        choose_usual_codes(&rows->packing, seen);
    }
    free(seen);
    return status;
}

typedef uint64_t key_pair __attribute__((vector_size(16), aligned(8)));

/* The sum of the keys of each code's categories. A digit multiplies the codes made so far by its
   radix; the value 0 comes last, since it overwrites the codes that the others are made from. */
static void key_codes(const code_layout *layout, key_pair *keys) {
    for (size_t column = 0; column < layout->n_columns; column++) {
        key_pair *codes = keys + layout->first_code[column];
        for (size_t d = layout->first_digit[column]; d < layout->first_digit[column + 1]; d++) {
            const code_digit digit = layout->digits[d];
            for (size_t value = digit.radix; value-- > 0;)
                for (size_t word = 0; word < 2; word++) {
                    uint64_t term = value < digit.n_states
                                        ? category_key(digit.first_category + value, word)
                                        : 0;
                    for (size_t code = 0; code < digit.place; code++)
                        codes[value * digit.place + code][word] = codes[code][word] + term;
                }
        }
    }
}

enum { KEYED_ROWS = 128, KEYED_COLUMNS = 8 };

static inline void add_keys(const packed_rows *rows, const key_pair *keys, range part,
                            size_t column, size_t n_columns, key_pair *restrict sums) {
    const code_layout *layout = &rows->packing.layout;
    const key_pair *of_column[KEYED_COLUMNS];
    for (size_t j = 0; j < n_columns; j++)
        of_column[j] = keys + layout->first_code[column + j];
    const size_t stride = layout->n_columns;
    const uint8_t *codes = packed_row(rows, part.first) + column;
    for (size_t n = 0; n < part.count; n++, codes += stride) {
        key_pair sum = {0, 0};
        __builtin_prefetch(codes + CACHE_LINE);
#pragma GCC unroll 8
        for (size_t j = 0; j < n_columns; j++)
            sum += of_column[j][codes[j]];
        sums[n] += sum;
    }
}

/* Takes a few columns at a time, whose keys then stay in the cache. */
static void key_rows(const packed_rows *rows, const key_pair *keys, range part, keyed_row *keyed) {
    const size_t n_columns = rows->packing.layout.n_columns;
    key_pair sums[KEYED_ROWS] = {{0}};
    size_t column = 0;
    for (; column + KEYED_COLUMNS <= n_columns; column += KEYED_COLUMNS)
        add_keys(rows, keys, part, column, KEYED_COLUMNS, sums);
    for (; column < n_columns; column++)
        add_keys(rows, keys, part, column, 1, sums);
    for (size_t n = 0; n < part.count; n++)
        keyed[n] = (keyed_row){{sums[n][0], sums[n][1]}, 0};
}

mfgmix_status packed_rows_keys(const packed_rows *rows, size_t n_rows, keyed_row *keyed) {
    const code_layout *layout = &rows->packing.layout;
    mfgmix_status status = MFGMIX_OK;
    key_pair *keys = allocate(table_rows(layout), sizeof *keys, &status);
    if (!status)
        key_codes(layout, keys);
    for (size_t first = 0; !status && first < n_rows; first += KEYED_ROWS)
        key_rows(rows, keys, (range){first, min_size(KEYED_ROWS, n_rows - first)}, keyed + first);
    free(keys);
    return status;
}

/* Marks the categories of a column's codes that have been seen. Returns whether that is all of
 * them. */
static bool mark_column(const code_layout *layout, size_t column, const bool *code_seen,
                        int64_t *seen) {
    const uint32_t *codes = layout->first_code + column;
    for (size_t i = layout->first_digit[column]; i < layout->first_digit[column + 1]; i++) {
        const code_digit digit = layout->digits[i];
        for (uint32_t code = 0; code < codes[1] - codes[0]; code++) {
            uint32_t value =
                code_seen[codes[0] + code] ? code / digit.place % digit.radix : UINT32_MAX;
            if (value < digit.n_states)
                seen[digit.first_category + value] = 1;
        }
    }
    bool all = true;
    for (size_t i = first_category_of(layout, column); i < first_category_of(layout, column + 1);
         i++)
        all = all && seen[i];
    return all;
}

/* Most columns soon show all their categories, and are then read no further. */
mfgmix_status packed_rows_mark_categories(const packed_rows *rows, size_t n_rows,
                                          const row_facts *facts, int64_t *seen) {
    enum { FIRST_ROWS = 2048 };
    const code_layout *layout = &rows->packing.layout;
    mfgmix_status status = MFGMIX_OK;
    bool *code_seen = allocate(table_rows(layout), sizeof *code_seen, &status);
    uint32_t *open = allocate(layout->n_columns, sizeof *open, &status);
    const uint32_t *first_code = layout->first_code;
    size_t n_open = 0;
    for (; !status && n_open < layout->n_columns; n_open++)
        open[n_open] = (uint32_t)n_open;
    for (size_t n = 0; n_open && n < n_rows;) {
        for (const size_t end = min_size(4 * n + FIRST_ROWS, n_rows); n < end; n++) {
            const uint8_t *codes = packed_row(rows, n);
            const size_t count = facts[n].weight > 0 ? n_open : 0;
#pragma GCC unroll 8
            for (size_t i = 0; i < count; i++)
                code_seen[first_code[open[i]] + codes[open[i]]] = true;
        }
        const size_t count = n_open;
        for (size_t i = n_open = 0; i < count; i++)
            if (!mark_column(layout, open[i], code_seen, seen))
                open[n_open++] = open[i];
    }
    free(code_seen);
    free(open);
    return status;
}
