#include "mixture/estep.h"

#include <string.h>

/* Remembering shares pays when a row is long enough for responsibilities to settle at 0 or 1, and
   when they do not take far more memory than the row. */
static bool worth_remembering(const packing *plan, size_t padded) {
    return plan->layout.n_columns >= 40 && padded * sizeof(int64_t) <= 16 * plan->layout.n_columns;
}

mfgmix_status estep_create(const kernel *chosen, const cases *data, size_t capacity, estep *e) {
    const packing *plan = &data->rows->plan;
    const code_layout *layout = &plan->layout;
    size_t padded = padded_components(capacity), sums = (layout->n_cells + 1) * capacity + 2;
    *e = (estep){.data = data};
    mfgmix_status status = scorer_create(chosen, plan, capacity, data->count, &e->scorer);
    e->histogram =
        allocate_vectors(layout->first_code[layout->n_columns], padded * sizeof(int64_t), &status);
    e->changed = allocate(e->scorer.block, sizeof(uint32_t), &status);
    e->local = allocate_vectors(sums, sizeof(int64_t), &status);
    e->counts = allocate_vectors(sums, sizeof(int64_t), &status);
    if (worth_remembering(plan, padded))
        e->previous = allocate_vectors(data->padded, padded * sizeof(int64_t), &status);
    return status;
}

void estep_free(estep *e) {
    scorer_free(&e->scorer);
    free(e->histogram);
    free(e->changed);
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
        code_block block = {data->codes + first * TILE, data->padded * TILE,
                            min_size(s->block, data->padded - first)};
        s->kernel->score(s->layout, s->components, s->table, block, s->scores);
        s->kernel->respond_fixed(s->components, block.count, s->scores, s->scratch,
                                 data->weight + first, data->unit, &log_likelihood);
        timing_charge(clock, PHASE_SCORE);
        s->kernel->accumulate(s->layout, s->components, block, s->scores,
                              e->previous ? e->previous + first * padded : NULL, e->changed,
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
