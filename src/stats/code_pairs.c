#include "stats/code_pairs.h"

#include <math.h>
#include <string.h>

#include "data/packed_rows.h"

enum { MOST_CODES = UINT8_MAX + 1 };

/* A pass over the rows pairs one column with so many, whose tables then stay near the cache. */
enum { PARTNERS = 8 };

/* Adds each code's row of `from`, which has `length` counts, to the row of `to` for each of its
   categories that is `wanted`. That has the first of those at its start, and rows `stride` apart.
 */
static inline void sum_out(const code_layout *layout, size_t column, const int64_t *from,
                           size_t length, range wanted, int64_t *to, size_t stride) {
    const size_t n_codes = codes_of_column(layout, column);
    for (size_t d = layout->first_digit[column]; d < layout->first_digit[column + 1]; d++) {
        const code_digit digit = layout->digits[d];
        for (size_t value = 0; value < digit.n_states; value++) {
            const size_t place = digit.first_category + value - wanted.first;
            for (size_t run = value * digit.place; place < wanted.count && run < n_codes;
                 run += (size_t)digit.place * digit.radix)
                for (size_t code = run; code < run + digit.place; code++)
                    for (size_t i = 0; i < length; i++)
                        to[place * stride + i] += from[code * length + i];
        }
    }
}

/* `joint` becomes [code of the column][code of any partner], with rows of `width`. */
static void count_codes_together(const shard *rows, const int64_t *weight, size_t column,
                                 range partners, size_t width, int64_t *restrict joint) {
    const code_layout *layout = &rows->packed->packing.layout;
    const uint32_t *first_code = layout->first_code + partners.first;
    memset(joint, 0, codes_of_column(layout, column) * width * sizeof *joint);
    for (size_t n = 0; n < rows->n_rows; n++) {
        const uint8_t *codes = packed_row(rows->packed, n);
        int64_t *row = joint + codes[column] * width;
        for (size_t j = 0; j < partners.count; j++)
            row[first_code[j] - first_code[0] + codes[partners.first + j]] += weight[n];
    }
}

static range categories_of(const code_layout *layout, size_t first, size_t count) {
    const size_t start = first_category_of(layout, first);
    return (range){start, first_category_of(layout, first + count) - start};
}

/* `halfway` is scratch for [code of the column][category of any partner]. */
static void add_partners(const shard *rows, const int64_t *weight, size_t column, range partners,
                         int64_t *joint, int64_t *halfway, range wanted, int64_t *counts) {
    const code_layout *layout = &rows->packed->packing.layout;
    const uint32_t *first_code = layout->first_code + partners.first;
    const size_t width = first_code[partners.count] - first_code[0],
                 n_codes = codes_of_column(layout, column);
    const range theirs = categories_of(layout, partners.first, partners.count);
    count_codes_together(rows, weight, column, partners, width, joint);
    memset(halfway, 0, n_codes * theirs.count * sizeof *halfway);
    for (size_t code = 0; code < n_codes; code++)
        for (size_t j = 0; j < partners.count; j++)
            sum_out(layout, partners.first + j,
                    joint + code * width + first_code[j] - first_code[0], 1, theirs,
                    halfway + code * theirs.count, 1);
    sum_out(layout, column, halfway, theirs.count, wanted, counts + theirs.first,
            layout->n_categories);
}

mfgmix_status count_code_pairs(const shard *rows, double scale, range categories, int64_t *counts) {
    const code_layout *layout = &rows->packed->packing.layout;
    mfgmix_status status = MFGMIX_OK;
    int64_t *weight = allocate(rows->n_rows, sizeof *weight, &status);
    int64_t *joint =
        allocate((size_t)MOST_CODES * PARTNERS, (MOST_CODES + 1) * sizeof *joint, &status);
    int64_t *halfway =
        allocate((size_t)MOST_CODES * PARTNERS, STRIP_CATEGORIES * sizeof *halfway, &status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        weight[n] = llround(rows->facts[n].weight * scale);
    for (size_t column = 0; !status && column < layout->n_columns; column++) {
        const range own = categories_of(layout, column, 1);
        if (own.first + own.count <= categories.first ||
            own.first >= categories.first + categories.count)
            continue;
        for (size_t first = column; first < layout->n_columns; first += PARTNERS)
            add_partners(rows, weight, column,
                         (range){first, min_size(PARTNERS, layout->n_columns - first)}, joint,
                         halfway, categories, counts);
    }
    free(weight);
    free(joint);
    free(halfway);
    return status;
}
