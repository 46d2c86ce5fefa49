#include "mixture/sparse/estep.h"

#include <string.h>

#include "base/exact.h"

static mfgmix_status encode_patterns(sparse_estep *e) {
    const patterns *data = e->data;
    size_t block = e->scorer.block, n_blocks = round_up(data->count, block) / block;
    mfgmix_status status = MFGMIX_OK;
    size_t *listed = allocate(block, sizeof *listed, &status);
    e->blocks = allocate(n_blocks, sizeof *e->blocks, &status);
    for (size_t first = 0; !status && first < data->count; first += block) {
        size_t count = min_size(block, data->count - first), n_entries = 0;
        for (size_t n = 0; n < count; n++) {
            listed[n] = data->facts[first + n].row;
            n_entries += sparse_row_at(data->rows->sparse, listed[n]).length;
        }
        encoded_rows *encoded = &e->blocks[e->n_blocks++];
        status = encoded_rows_create(&e->scorer, count, n_entries, encoded);
        if (!status)
            encode_rows(&e->scorer, listed, count, encoded);
    }
    free(listed);
    return status;
}

mfgmix_status sparse_estep_create(const kernel *chosen, const patterns *data, size_t capacity,
                                  sparse_estep *e) {
    const shard *rows = data->rows;
    size_t row_bytes = padded_components(capacity) * sizeof *e->sums;
    *e = (sparse_estep){.data = data};
    mfgmix_status status = sparse_scorer_create(chosen, rows, capacity, true, &e->scorer);
    if (!status)
        status = encode_patterns(e);
    e->sums = allocate_vectors(rows->sparse->n_slots + 2, row_bytes, &status);
    /* Long rows soon settle in one component, and then add nothing new. That is worth remembering
       unless it takes far more memory than the rows. */
    if (row_bytes <= 2 * shard_row_bytes(rows))
        e->previous = allocate_vectors(round_up(data->count, PANEL), row_bytes, &status);
    e->changed = allocate(2 * e->scorer.block + 1, sizeof *e->changed, &status);
    e->counts =
        allocate_vectors(rows->features->n_categories + 1, capacity * sizeof *e->counts, &status);
    if (is_multinomial(rows->features)) {
        e->totals = allocate(data->count, sizeof *e->totals, &status);
        e->weighted = allocate(data->count, sizeof *e->weighted, &status);
        for (size_t n = 0; !status && n < data->count; n++)
            e->totals[n] = (double)shard_row_total(rows, data->facts[n].row);
    }
    return agree(rows->ranks, status);
}

void sparse_estep_free(sparse_estep *e) {
    sparse_scorer_free(&e->scorer);
    for (size_t b = 0; b < e->n_blocks; b++)
        encoded_rows_free(&e->blocks[b]);
    free(e->blocks);
    free(e->sums);
    free(e->previous);
    free(e->changed);
    free(e->totals);
    free(e->weighted);
    free(e->counts);
    *e = (sparse_estep){0};
}

/* Collective. Keeps the sum of all counts below 2^62, with half of that to spare for rounding. */
static void choose_unit(sparse_estep *e) {
    const patterns *data = e->data;
    if (e->unit > 0 && e->n_weighings == data->n_weighings)
        return;
    e->n_weighings = data->n_weighings;
    e->unit = data->unit;
    if (!e->totals)
        return;
    for (size_t n = 0; n < data->count; n++)
        e->weighted[n] = data->weight[n] * e->totals[n];
    double all = exact_sum(data->rows->ranks, e->weighted, data->count);
    while (all * e->unit > 0x1p61)
        e->unit /= 2;
}

static void clear_sums(sparse_estep *e, size_t components) {
    size_t row_bytes = padded_components(components) * sizeof *e->sums;
    e->components = components;
    memset(e->sums, 0, (e->scorer.tiling.n_slots + 1) * row_bytes);
    if (e->previous)
        memset(e->previous, 0, round_up(e->data->count, PANEL) * row_bytes);
}

static fixed_sum sum_blocks(sparse_estep *e, timing *clock) {
    sparse_scorer *s = &e->scorer;
    size_t padded = padded_components(e->components);
    fixed_sum log_likelihood = {0, 0};
    for (size_t b = 0; b < e->n_blocks; b++) {
        const sparse_block *block = &e->blocks[b].entries;
        size_t first = b * s->block;
        sparse_scorer_score(s, &e->blocks[b]);
        s->kernel->respond_fixed(e->components, block->count, s->scores, s->scratch,
                                 e->data->weight + first, e->unit, &log_likelihood);
        timing_charge(clock, PHASE_SCORE);
        s->loops->accumulate(s->tiling, e->components, block, s->scores,
                             e->previous ? e->previous + first * padded : NULL, e->changed, e->sums,
                             e->sums + s->tiling.n_slots * padded);
        timing_charge(clock, PHASE_ACCUMULATE);
    }
    return log_likelihood;
}

/* Collective. The sums of all ranks. The table has done its work, and lends its memory. */
static const uint64_t *reduce_sums(sparse_estep *e, size_t count) {
    communicator ranks = e->data->rows->ranks;
    if (ranks.size == 1)
        return e->sums;
    void *all = memcpy(e->scorer.table, e->sums, count * sizeof *e->sums);
    comm_sum_in_place(ranks, all, count);
    return all;
}

double sparse_estep_run(sparse_estep *e, const model *m, timing *clock) {
    const schema *features = m->features;
    sparse_scorer *s = &e->scorer;
    size_t padded = padded_components(m->components), n_slots = s->tiling.n_slots;
    timing_start(clock);
    choose_unit(e);
    /* Integer sums can be updated exactly, so going on from the last pass never alters a result. */
    if (!e->previous || m->components != e->components)
        clear_sums(e, m->components);
    sparse_scorer_load(s, m);
    timing_charge(clock, PHASE_SCORE);

    fixed_sum sum = sum_blocks(e, clock);
    size_t size = (n_slots + 1) * padded;
    e->sums[size] = (uint64_t)sum.whole;
    e->sums[size + 1] = (uint64_t)sum.fraction;
    const uint64_t *all = reduce_sums(e, size + 2), *totals = all + n_slots * padded;
    timing_charge(clock, PHASE_REDUCE);

    s->loops->fold(n_slots, m->components, features->n_features, features->first_category,
                   s->rows->first_slot, all, is_multinomial(features) ? NULL : totals, e->counts);
    memcpy(e->counts + theta_size(m), totals, m->components * sizeof *totals);
    timing_charge(clock, PHASE_ACCUMULATE);

    sum = (fixed_sum){(int64_t)all[size], (int64_t)all[size + 1]};
    fixed_sum_carry(&sum);
    return ((double)sum.whole + (double)sum.fraction * 0x1p-40) * e->data->scale;
}
