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

mfgmix_status packed_rows_append(packed_rows *rows, size_t n, const state_index *states) {
    mfgmix_status status = MFGMIX_OK;
    size_t columns = rows->packing.layout.n_columns;
    /* The kernel reads rows longer than a tile in whole tiles, so a spare row follows. */
    rows->codes = reserve(rows->codes, &rows->capacity, n + 2, columns, &status);
    if (!status)
        pack_row(&rows->packing, states, rows->codes + n * columns);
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

enum { KEYED_ROWS = 128 };

/* Takes a tile of columns at a time, whose keys then stay in the cache. */
static void key_rows(const packed_rows *rows, const key_pair *keys, size_t first, size_t count,
                     keyed_row *keyed) {
    const code_layout *layout = &rows->packing.layout;
    key_pair sums[KEYED_ROWS] = {{0}};
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        const uint32_t *start = layout->first_code + column;
        size_t columns = min_size(TILE, layout->n_columns - column);
        for (size_t n = 0; n < count; n++) {
            const uint8_t *codes = packed_row(rows, first + n) + column;
            key_pair sum = {0, 0};
            __builtin_prefetch(codes + (size_t)4 * TILE);
            if (columns == TILE) {
#pragma GCC unroll 16
                for (size_t j = 0; j < TILE; j++)
                    sum += keys[start[j] + codes[j]];
            } else {
                for (size_t j = 0; j < columns; j++)
                    sum += keys[start[j] + codes[j]];
            }
            sums[n] += sum;
        }
    }
    for (size_t n = 0; n < count; n++)
        keyed[n] = (keyed_row){{sums[n][0], sums[n][1]}, 0};
}

mfgmix_status packed_rows_keys(const packed_rows *rows, size_t n_rows, keyed_row *keyed) {
    const code_layout *layout = &rows->packing.layout;
    mfgmix_status status = MFGMIX_OK;
    key_pair *keys = allocate(table_rows(layout), sizeof *keys, &status);
    if (!status)
        key_codes(layout, keys);
    for (size_t first = 0; !status && first < n_rows; first += KEYED_ROWS)
        key_rows(rows, keys, first, min_size(KEYED_ROWS, n_rows - first), keyed + first);
    free(keys);
    return status;
}

mfgmix_status packed_rows_mark_categories(const packed_rows *rows, size_t n_rows,
                                          const row_facts *facts, int64_t *seen) {
    const code_layout *layout = &rows->packing.layout;
    mfgmix_status status = MFGMIX_OK;
    bool *code_seen = allocate(table_rows(layout), sizeof *code_seen, &status);
    for (size_t n = 0; !status && n < n_rows; n++) {
        const uint8_t *codes = packed_row(rows, n);
        for (size_t column = 0; facts[n].weight > 0 && column < layout->n_columns; column++)
            code_seen[layout->first_code[column] + codes[column]] = true;
    }
    for (size_t i = 0; !status && i < rows->packing.n_digits; i++) {
        const code_digit digit = layout->digits[i];
        const uint32_t *codes = layout->first_code + rows->packing.origins[i].column;
        for (uint32_t code = 0; code < codes[1] - codes[0]; code++) {
            uint32_t value = code / digit.place % digit.radix;
            if (code_seen[codes[0] + code] && value < digit.n_states)
                seen[digit.first_category + value] = 1;
        }
    }
    free(code_seen);
    return status;
}
