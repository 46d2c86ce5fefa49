#include "mixture/estep.h"

#include <string.h>

/* Remembering shares pays when a row is long enough for responsibilities to settle at 0 or 1, and
   when they do not take far more memory than the row. */
static bool worth_remembering(const packing *plan, size_t padded) {
    return plan->layout.n_columns >= 40 && padded * sizeof(int64_t) <= 16 * plan->layout.n_columns;
}

static mfgmix_status encode_cases(estep *e) {
    const cases *data = e->data;
    const code_layout *layout = e->scorer.layout;
    size_t length = e->scorer.block, n_blocks = round_up(data->count, length) / length, listed = 0;
    for (size_t n = 0; n < data->count; n++)
        listed += count_unusual(layout, shard_codes(data->rows, data->facts[n].row));
    mfgmix_status status = MFGMIX_OK;
    uint16_t *words = e->words = allocate_vectors(
        n_blocks * block_words(layout, length, 0) + listed, sizeof *words, &status);
    e->blocks = allocate(n_blocks, sizeof *e->blocks, &status);
    for (size_t b = 0; !status && b < n_blocks; b++) {
        const uint8_t *rows[LONGEST_BLOCK];
        size_t count = min_size(length, data->count - b * length);
        for (size_t n = 0; n < count; n++)
            rows[n] = shard_codes(data->rows, data->facts[b * length + n].row);
        e->blocks[b] = (code_block){words, round_up(count, PANEL)};
        words += block_encode(layout, rows, count, words);
    }
    return status;
}

mfgmix_status estep_create(const kernel *chosen, const cases *data, size_t capacity, estep *e) {
    const packing *plan = &data->rows->plan;
    const code_layout *layout = &plan->layout;
    size_t padded = padded_components(capacity), sums = (layout->n_cells + 1) * capacity + 2;
    *e = (estep){.data = data};
    mfgmix_status status = scorer_create(chosen, plan, capacity, data->count, &e->scorer);
    e->histogram = allocate_vectors(table_rows(layout), padded * sizeof(int64_t), &status);
    e->scratch = allocate(e->scorer.block, 2 * sizeof(uint32_t), &status);
    e->local = allocate_vectors(sums, sizeof(int64_t), &status);
    e->counts = allocate_vectors(sums, sizeof(int64_t), &status);
    if (worth_remembering(plan, padded))
        e->previous = allocate_vectors(data->padded, padded * sizeof(int64_t), &status);
    return status ? status : encode_cases(e);
}

void estep_free(estep *e) {
    scorer_free(&e->scorer);
    free(e->histogram);
    free(e->scratch);
    free(e->words);
    free(e->blocks);
    free(e->local);
    free(e->counts);
    free(e->previous);
    *e = (estep){0};
}

static fixed_sum sum_local_cases(estep *e, timing *clock) {
    const cases *data = e->data;
    scorer *s = &e->scorer;
    size_t padded = padded_components(s->components);
    fixed_sum log_likelihood = {0, 0};
    for (size_t first = 0; first < data->padded; first += s->block) {
        code_block block = e->blocks[first / s->block];
        s->kernel->score(s->layout, s->components, s->table, block, s->scores);
        s->kernel->respond_fixed(s->components, block.count, s->scores, s->scratch,
                                 data->weight + first, data->unit, &log_likelihood);
        timing_charge(clock, PHASE_SCORE);
        s->kernel->accumulate(s->layout, s->components, block, s->scores,
                              e->previous ? e->previous + first * padded : NULL, e->scratch,
                              e->histogram);
        timing_charge(clock, PHASE_ACCUMULATE);
    }
    s->kernel->fold(s->layout, s->components, e->histogram, e->local);
    timing_charge(clock, PHASE_ACCUMULATE);
    return log_likelihood;
}

double estep_run(estep *e, const model *m, timing *clock) {
    timing_start(clock);
    size_t size = model_size(m);
    bool same_shape = m->components == e->scorer.components;
    if (!e->previous || !same_shape)
        memset(e->local, 0, size * sizeof *e->local);
    if (e->previous && !same_shape)
        memset(e->previous, 0,
               e->data->padded * padded_components(m->components) * sizeof *e->previous);
    scorer_load(&e->scorer, m);
    timing_charge(clock, PHASE_SCORE);

    fixed_sum sum = sum_local_cases(e, clock);
    e->local[size] = sum.whole;
    e->local[size + 1] = sum.fraction;
    team_sum(e->data->rows->ranks, e->local, e->counts, size + 2);
    timing_charge(clock, PHASE_REDUCE);

    sum = (fixed_sum){e->counts[size], e->counts[size + 1]};
    fixed_sum_carry(&sum);
    return ((double)sum.whole + (double)sum.fraction * 0x1p-40) * e->data->scale;
}
