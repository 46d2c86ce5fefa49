/* A route of the E-step for rows so short that their probabilities can be multiplied, which needs
   no exponential. Products round, so the last bits differ from those of the plain route. */
#include <string.h>

#include "data/packed_rows.h"
#include "kernel/products.h"
#include "mixture/estep/estep.h"
#include "mixture/estep/packed_blocks.h"

typedef struct {
    packing packing; /* its own, which depends neither on the ranks nor on the input's format */
    packed_blocks blocks;
    double *table, *scratch; /* as in kernel/products.h */
    uint64_t *histogram;     /* laid out as the table */
    int64_t *counts;
} short_rows;

/* A prior that differs between rows takes enough patterns through each step to repay fetching the
 * table. */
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

static void release(estep *e) {
    short_rows *s = e->state;
    packed_blocks_free(&s->blocks);
    packing_free(&s->packing);
    free(s->table);
    free(s->scratch);
    free(s->histogram);
    free(s->counts);
}

static mfgmix_status encode(estep *e, state_index *states) {
    short_rows *s = e->state;
    const code_layout *layout = &s->packing.layout;
    const size_t row_bytes = padded_components(e->capacity) * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    s->table = allocate_vectors(table_rows(layout), row_bytes, &status);
    s->histogram = allocate_vectors(table_rows(layout), row_bytes, &status);
    s->scratch = allocate_vectors(REGRESSED_PATTERNS, row_bytes, &status);
    s->counts = allocate_vectors(layout->n_categories + 1, row_bytes, &status);
    uint8_t *codes = repack(e->data, &s->packing, states, &status);
    block_shape shape = {BLOCK_PATTERNS, 0, true, layout, codes};
    if (!status)
        status = packed_blocks_create(e->data, shape, &s->blocks);
    free(codes);
    return status;
}

static mfgmix_status create(estep *e) {
    const shard *rows = e->data->rows;
    const schema *features = rows->features;
    if (!rows->packed || features->numeric.count ||
        whole_schema(features)->n_features >= MOST_FACTORS || features->max_states > UINT8_MAX)
        return MFGMIX_OK;
    state_index states[MOST_FACTORS];
    bool missing[MOST_FACTORS] = {false};
    mfgmix_status status = find_missing(e->data, states, missing);
    short_rows *s = e->state = allocate(1, sizeof *s, &status);
    if (!status)
        status = packing_create(features, missing, e->data->total_count, &s->packing);
    if (status || table_rows(&s->packing.layout) <= MOST_WHOLE_ROWS)
        return status ? status : encode(e, states);
    release(e);
    free(s);
    e->state = NULL;
    return MFGMIX_OK;
}

static void add_with_prior(estep *e, size_t components, const pattern_block *block,
                           fixed_sum *log_likelihood) {
    short_rows *s = e->state;
    const code_layout *layout = &s->packing.layout;
    for (size_t first = 0; first < block->codes.count; first += REGRESSED_PATTERNS) {
        code_block part = {block->codes.words + first * layout->n_columns,
                           min_size(REGRESSED_PATTERNS, block->codes.count - first)};
        e->kernel->products->multiply(layout, components, s->table, part, s->scratch);
        class_prior_respond(e->prior, (range){block->first + first, part.count}, false, s->scratch,
                            log_likelihood);
        e->kernel->products->accumulate(layout, components, part, s->scratch, s->histogram);
    }
}

static local_sums sum(estep *e, const model *m, fixed_sum *log_likelihood) {
    short_rows *s = e->state;
    const code_layout *layout = &s->packing.layout;
    const product_kernel *products = e->kernel->products;
    products->tabulate(layout, m->components, m->pi, s->table);
    class_prior_open(e->prior, m, AS_PRODUCTS);
    memset(s->histogram, 0,
           table_rows(layout) * padded_components(m->components) * sizeof *s->histogram);
    for (size_t number = 0; number < s->blocks.count; number++) {
        const pattern_block block = packed_block_at(&s->blocks, number);
        if (e->prior->is_constant)
            products->add_block(layout, m->components, s->table, block.codes, block.weight,
                                e->data->unit, s->scratch, s->histogram, log_likelihood);
        else
            add_with_prior(e, m->components, &block, log_likelihood);
    }
    timing_charge(e->clock, PHASE_SCORE);
    e->kernel->fold(layout, m->components, s->histogram, s->counts);
    return (local_sums){s->counts, (layout->n_categories + 1) * m->components};
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is that of a route. */
static const int64_t *finish(estep *e, const model *m, double *log_likelihood) {
    (void)m, (void)log_likelihood;
    return ((const short_rows *)e->state)->counts;
}

const estep_route PRODUCTS_ROUTE = {"products", create, release, sum, finish};
