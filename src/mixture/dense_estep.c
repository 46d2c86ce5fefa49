#include "mixture/dense_estep.h"

/* Remembering contributions pays when a row is long enough for responsibilities to settle at 0 or
   1, and when they do not take far more memory than the row. */
static size_t contributions_to_remember(const code_layout *layout, size_t capacity) {
    size_t padded = padded_components(capacity);
    bool pays = layout->n_columns >= 40 && padded * sizeof(int64_t) <= 16 * layout->n_columns;
    return pays ? padded : 0;
}

mfgmix_status dense_estep_create(const kernel *chosen, const patterns *data, size_t capacity,
                                 dense_estep *e) {
    const packing *packed = &data->rows->packed->packing;
    const code_layout *layout = &packed->layout;
    *e = (dense_estep){0};
    mfgmix_status status = scorer_create(chosen, packed, capacity, data->total_count, &e->scorer);
    e->counts =
        allocate_vectors((layout->n_categories + 1) * capacity + 2, sizeof(int64_t), &status);
    if (!status)
        status = histogram_create(chosen, layout, capacity, e->scorer.block, &e->histogram);
    if (!status)
        status = regression_create(chosen, data, capacity, &e->regression);
    status = agree(data->rows->ranks, status);
    if (status)
        return status;
    scorer_share(&e->scorer, data->rows->ranks, capacity);
    work_queue_shape shape = {e->scorer.block, contributions_to_remember(layout, capacity),
                              !e->regression.n_terms, histogram_needs_rows(layout)};
    return work_queue_create(data, shape, &e->queue);
}

void dense_estep_free(dense_estep *e) {
    scorer_free(&e->scorer);
    histogram_free(&e->histogram);
    work_queue_free(&e->queue);
    regression_free(&e->regression);
    free(e->counts);
    *e = (dense_estep){0};
}

static fixed_sum sum_blocks(dense_estep *e, timing *clock) {
    scorer *s = &e->scorer;
    fixed_sum log_likelihood = {0, 0};
    pattern_block block;
    while (work_queue_take(&e->queue, &block)) {
        scorer_score(s, block.codes);
        regression_block prior = e->regression.n_terms ? regression_at(&e->regression, block.first)
                                                       : (regression_block){0};
        if (prior.n_terms)
            s->kernel->respond_regression(s->components, block.codes.count, s->scores, s->scratch,
                                          block.weight, e->queue.data->unit, &log_likelihood,
                                          &prior);
        else
            s->kernel->respond_fixed(s->components, block.codes.count, s->scores, s->scratch,
                                     block.weight, e->queue.data->unit, &log_likelihood);
        timing_charge(clock, PHASE_SCORE);
        histogram_add(&e->histogram, &block, s->scores);
        timing_charge(clock, PHASE_ACCUMULATE);
    }
    histogram_fold(&e->histogram, e->counts);
    timing_charge(clock, PHASE_ACCUMULATE);
    return log_likelihood;
}

double dense_estep_run(dense_estep *e, const model *m, timing *clock) {
    const patterns *data = e->queue.data;
    timing_start(clock);
    /* Integer sums can be updated exactly, so going on from the last pass never alters a result. */
    bool afresh = !e->queue.shape.remembered || m->components != e->histogram.components;
    work_queue_open(&e->queue, afresh);
    if (afresh)
        histogram_clear(&e->histogram, m->components);
    scorer_load(&e->scorer, m);
    if (e->regression.n_terms)
        regression_open(&e->regression, m);
    timing_charge(clock, PHASE_SCORE);

    fixed_sum sum = sum_blocks(e, clock);
    size_t size = theta_size(m) + m->components;
    e->counts[size] = sum.whole;
    e->counts[size + 1] = sum.fraction;
    comm_sum_in_place(data->rows->ranks, e->counts, size + 2);
    if (e->regression.n_terms)
        regression_close(&e->regression, m->components);
    timing_charge(clock, PHASE_REDUCE);

    sum = (fixed_sum){e->counts[size], e->counts[size + 1]};
    fixed_sum_carry(&sum);
    return ((double)sum.whole + (double)sum.fraction * 0x1p-40) * data->scale;
}
