#include "mixture/dense/short_rows.h"

#include <math.h>
#include <string.h>

#include "data/packed_rows.h"
#include "kernel/products.h"

/* A regression takes enough patterns through each step to repay fetching the table. */
enum { BLOCK_PATTERNS = 4096, REGRESSED_PATTERNS = 8 * PRODUCT_SAMPLES };

/* Collective. An input's format may allow missing cells where there are none. */
static mfgmix_status find_missing(const patterns *data, state_index *states, bool *missing) {
    const shard *rows = data->rows;
    const packing *packed = &rows->packed->packing;
    const code_layout *layout = &packed->layout;
    const bool any = shard_may_miss_any(rows);
    mfgmix_status status = MFGMIX_OK;
    int64_t *seen = allocate(table_rows(layout), sizeof *seen, &status);
    for (size_t n = 0; any && !status && n < data->count; n++) {
        const uint8_t *codes = packed_row(rows->packed, data->facts[n].row);
        bool is_new = false;
        for (size_t column = 0; column < layout->n_columns; column++)
            is_new |= !seen[layout->first_code[column] + codes[column]]++;
        if (is_new)
            unpack_row(packed, codes, states);
        for (size_t d = 0; is_new && d < packed->n_features; d++)
            missing[d] = missing[d] || states[d] == STATE_MISSING;
    }
    free(seen);
    comm_any_in_place(rows->ranks, missing, packed->n_features);
    return status;
}

static bool same_digits(const packing *a, const packing *b) {
    bool same = a->n_digits == b->n_digits;
    for (size_t i = 0; same && i < a->n_digits; i++)
        same = a->layout.digits[i].radix == b->layout.digits[i].radix &&
               a->layout.digits[i].place == b->layout.digits[i].place &&
               a->origins[i].column == b->origins[i].column;
    return same;
}

/* A new array of the patterns' codes in this packing, or NULL if the shard's are the same. */
static uint8_t *repack(const patterns *data, const packing *packed, state_index *states,
                       mfgmix_status *status) {
    if (*status || same_digits(packed, &data->rows->packed->packing))
        return NULL;
    uint8_t *codes = allocate(data->count + 1, packed->layout.n_columns, status);
    for (size_t n = 0; !*status && n < data->count; n++) {
        shard_states(data->rows, data->facts[n].row, states);
        pack_row(packed, states, codes + n * packed->layout.n_columns);
    }
    return codes;
}

mfgmix_status short_rows_create(const kernel *chosen, const patterns *data, size_t capacity,
                                short_rows *s) {
    *s = (short_rows){0};
    const schema *features = data->rows->features;
    if (features->n_features >= MOST_FACTORS || features->max_states > UINT8_MAX)
        return MFGMIX_OK;
    state_index states[MOST_FACTORS];
    bool missing[MOST_FACTORS] = {false};
    mfgmix_status status = find_missing(data, states, missing);
    if (!status)
        status = packing_create(features, missing, data->total_count, &s->packing);
    status = agree(data->rows->ranks, status);
    const code_layout *layout = &s->packing.layout;
    if (status || table_rows(layout) > MOST_WHOLE_ROWS)
        return status;

    s->kernel = chosen;
    size_t row_bytes = padded_components(capacity) * sizeof(double);
    s->table = allocate_vectors(table_rows(layout), row_bytes, &status);
    s->histogram = allocate_vectors(table_rows(layout), row_bytes, &status);
    s->scratch = allocate_vectors(REGRESSED_PATTERNS + REGRESSION_SAMPLES, row_bytes, &status);
    uint8_t *codes = repack(data, &s->packing, states, &status);
    status = agree(data->rows->ranks, status);
    work_queue_shape shape = {.length = BLOCK_PATTERNS,
                              .lends = !features->covariates.n_slopes,
                              .whole = true,
                              .layout = layout,
                              .codes = codes};
    if (!status)
        status = work_queue_create(data, shape, &s->queue);
    free(codes);
    return status;
}

void short_rows_free(short_rows *s) {
    work_queue_free(&s->queue);
    packing_free(&s->packing);
    free(s->table);
    free(s->scratch);
    free(s->histogram);
    *s = (short_rows){0};
}

static void regress_block(short_rows *s, size_t components, const regression_block *whole,
                          const pattern_block *block, fixed_sum *log_likelihood) {
    const code_layout *layout = &s->packing.layout;
    double *transposed = s->scratch + REGRESSED_PATTERNS * padded_components(components);
    for (size_t first = 0; first < block->codes.count; first += REGRESSED_PATTERNS) {
        code_block part = {block->codes.words + first * layout->n_columns,
                           min_size(REGRESSED_PATTERNS, block->codes.count - first)};
        regression_block prior = regression_from(*whole, block->first + first);
        s->kernel->products->multiply(layout, components, s->table, part, s->scratch);
        s->kernel->respond_regression(components, part.count, s->scratch, transposed,
                                      block->weight + first, s->queue.data->unit, log_likelihood,
                                      &prior);
        s->kernel->products->accumulate(layout, components, part, s->scratch, s->histogram);
    }
}

fixed_sum short_rows_sum(short_rows *s, size_t components, const double *pi, bool as_odds,
                         const regression_block *prior, int64_t *counts, timing *clock) {
    const code_layout *layout = &s->packing.layout;
    const product_kernel *products = s->kernel->products;
    work_queue_open(&s->queue, true);
    double first = as_odds ? 1 : ldexp(1, PRODUCT_EXPONENT);
    products->tabulate(layout, components, pi, first, s->table);
    memset(s->histogram, 0,
           table_rows(layout) * padded_components(components) * sizeof *s->histogram);
    fixed_sum log_likelihood = {0, 0};
    pattern_block block;
    while (work_queue_take(&s->queue, &block)) {
        if (prior)
            regress_block(s, components, prior, &block, &log_likelihood);
        else
            products->add_block(layout, components, as_odds, s->table, block.codes, block.weight,
                                s->queue.data->unit, s->scratch, s->histogram, &log_likelihood);
    }
    timing_charge(clock, PHASE_SCORE);
    s->kernel->fold(layout, components, &s->histogram, 1, 0, layout->n_columns, counts);
    timing_charge(clock, PHASE_ACCUMULATE);
    return log_likelihood;
}
