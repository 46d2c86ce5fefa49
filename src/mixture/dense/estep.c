#include "mixture/dense/estep.h"

#include <string.h>

/* Remembering contributions pays when a row is long enough for responsibilities to settle at 0 or
   1, and when they do not take far more memory than the row. */
static size_t contributions_to_remember(const code_layout *layout, size_t capacity) {
    size_t padded = padded_components(capacity);
    bool pays = layout->n_columns >= 40 && padded * sizeof(int64_t) <= 16 * layout->n_columns;
    return pays ? padded : 0;
}

/* Where screening may pay. The answer decides the last bits of the log-likelihood, so it must not
   depend on the packing or the ranks. */
static bool suits_screening(const patterns *data) {
    const schema *features = data->rows->features;
    return features->n_features >= 256 && !features->covariates.n_slopes &&
           data->total_count >= max_size(2000, 40 * features->n_categories / features->n_features);
}

static size_t counts_size(const dense_estep *e, size_t components) {
    return (e->data->rows->features->n_categories + 1) * components;
}

/* Collective. Returns whether all ranks build one table, each from its own part of the model. The
   barrier that completes the table then keeps one pass's histograms from the next. */
static bool share_memory(size_t capacity, dense_estep *e) {
    scorer_share(&e->scorer, e->data->rows->ranks, capacity);
    if (e->screening.scorer)
        cheap_scorer_share(&e->screening.cheap, capacity);
    if (!is_shared_out(e->shares) || e->scorer.node.size != (size_t)e->shares->ranks.size)
        return false;
    e->scorer.own_columns = e->shares->own_columns;
    histogram_share(&e->histogram, e->shares->ranks, capacity);
    return true;
}

static mfgmix_status prepare_scoring(const kernel *chosen, size_t capacity, dense_estep *e) {
    const patterns *data = e->data;
    mfgmix_status status = column_slice_create(data, e->shares, &e->slice);
    bool sliced = e->slice.data != NULL;
    const code_layout *layout = sliced ? &e->slice.layout : &data->rows->packed->packing.layout;
    size_t remembered = contributions_to_remember(layout, capacity);
    e->by_entropy = suits_screening(data);
    if (!status)
        status = scorer_create(chosen, layout, capacity, data->total_count, &e->scorer);
    e->scorer.first_category = e->slice.first_category;
    /* Ranks that add up their scores must take the same blocks. */
    if (sliced)
        e->scorer.block = (size_t)-comm_max(data->rows->ranks, -(double)e->scorer.block);
    if (!status)
        status = histogram_create(chosen, layout, capacity, e->scorer.block, &e->histogram);
    if (!status && e->by_entropy && remembered && !sliced)
        status = screening_create(&e->scorer, &e->histogram, capacity, &e->screening);
    status = agree(data->rows->ranks, status);
    if (status)
        return status;
    e->reads_own_part = sliced || share_memory(capacity, e);
    if (e->by_entropy)
        status = agree(data->rows->ranks, scorer_keep_logarithms(&e->scorer, capacity));
    if (status)
        return status;
    work_queue_shape shape = {.length = e->scorer.block,
                              .remembered = remembered,
                              .n_leads = e->screening.scorer ? cost_lanes(capacity) : 0,
                              .lends = !e->regression.n_terms && !sliced,
                              .needs_rows = histogram_needs_rows(layout),
                              .layout = layout,
                              .codes = e->slice.codes};
    return work_queue_create(sliced ? &e->slice.all : data, shape, &e->queue);
}

mfgmix_status dense_estep_create(const kernel *chosen, const patterns *data, const division *shares,
                                 size_t capacity, dense_estep *e) {
    *e = (dense_estep){.data = data, .shares = shares};
    mfgmix_status status = MFGMIX_OK;
    e->counts = allocate_vectors(counts_size(e, capacity) + 2, sizeof(int64_t), &status);
    if (!status)
        status = regression_create(chosen, data, capacity, &e->regression);
    status = agree(data->rows->ranks, status);
    if (!status)
        status = short_rows_create(chosen, data, capacity, &e->short_rows);
    if (!status && e->short_rows.kernel)
        status = agree(data->rows->ranks,
                       odds_create(&e->short_rows, &e->regression, capacity, &e->odds));
    return status || e->short_rows.kernel ? status : prepare_scoring(chosen, capacity, e);
}

void dense_estep_free(dense_estep *e) {
    odds_free(&e->odds);
    short_rows_free(&e->short_rows);
    scorer_free(&e->scorer);
    histogram_free(&e->histogram);
    work_queue_free(&e->queue);
    regression_free(&e->regression);
    column_slice_free(&e->slice);
    screening_free(&e->screening);
    free(e->counts);
    *e = (dense_estep){0};
}

static void score_in_full(dense_estep *e, const regression_block *whole, const pattern_block *block,
                          fixed_sum *sum) {
    scorer *s = &e->scorer;
    size_t count = block->codes.count;
    scorer_score(s, block->codes);
    /* Scores lie on a grid on which every partial sum is exact, so their order does not matter. */
    if (e->slice.data)
        MPI_Allreduce(MPI_IN_PLACE, s->scores, (int)(count * padded_components(s->components)),
                      MPI_DOUBLE, MPI_SUM, e->data->rows->ranks.comm);
    if (whole) {
        regression_block prior = regression_from(*whole, block->first);
        s->kernel->respond_regression(s->components, count, s->scores, s->scratch, block->weight,
                                      e->data->unit, sum, &prior);
    } else if (e->by_entropy) {
        s->kernel->respond_entropy(s->components, count, s->scores, s->scratch, block->weight,
                                   e->data->unit, e->data->negligible, sum);
    } else {
        s->kernel->respond_fixed(s->components, count, s->scores, s->scratch, block->weight,
                                 e->data->unit, sum);
    }
    if (block->standing)
        memset(block->standing, ROW_UNKNOWN, count * sizeof *block->standing);
}

static bool take_block(dense_estep *e, pattern_block *block, fixed_sum *sum) {
    row_batch *unsettled = &e->screening.unsettled;
    if (work_queue_is_late(&e->queue, row_batch_debt(unsettled) + histogram_debt(&e->histogram))) {
        row_batch_flush(unsettled, sum);
        histogram_flush(&e->histogram);
    }
    return work_queue_take(&e->queue, block);
}

static fixed_sum sum_scores(dense_estep *e, const model *m, const regression_block *prior,
                            timing *clock) {
    /* Integer sums can be updated exactly, so going on from the last pass never alters a result. */
    bool afresh = !e->queue.shape.remembered || m->components != e->histogram.components;
    if (e->slice.data)
        column_slice_weigh(&e->slice);
    work_queue_open(&e->queue, afresh);
    scorer_tabulate(&e->scorer, m);
    scorer_join(&e->scorer);
    if (afresh)
        histogram_clear(&e->histogram, m->components);
    screening_open(&e->screening, e->data);

    fixed_sum sum = {0, 0};
    pattern_block block;
    while (take_block(e, &block, &sum)) {
        if (screening_add(&e->screening, &block, &sum))
            continue;
        score_in_full(e, prior, &block, &sum);
        timing_charge(clock, PHASE_SCORE);
        histogram_add(&e->histogram, &block, e->scorer.scores);
        timing_charge(clock, PHASE_ACCUMULATE);
    }
    screening_close(&e->screening, &sum);
    timing_charge(clock, PHASE_SCORE);
    if (e->histogram.node.size)
        histogram_flush(&e->histogram);
    else
        histogram_fold(&e->histogram, e->counts + e->slice.first_category * m->components);
    timing_charge(clock, PHASE_ACCUMULATE);
    return sum;
}

typedef struct {
    const dense_estep *estep;
    const model *model;
} weighed_model;

/* The sum of counts times logarithms. */
static double weigh_logarithms(void *context, model_part part) {
    const dense_estep *e = ((const weighed_model *)context)->estep;
    const model *m = ((const weighed_model *)context)->model;
    size_t first = part.rows.first * m->components;
    return e->scorer.kernel->weigh_logarithms(
        m->pi + first, scorer_logarithms(&e->scorer, part.rows), e->counts + first,
        part.rows.count * m->components, e->scorer.quantum);
}

/* Collective. Each rank needs only the counts of its own part of the model. It has the sum of the
   two `words` only when all have finished their histograms. */
static void add_shared_histograms(dense_estep *e, int64_t *words) {
    atomic_thread_fence(memory_order_release);
    comm_sum_in_place(e->shares->ranks, words, 2);
    atomic_thread_fence(memory_order_acquire);
    histogram_fold_part(&e->histogram, e->shares->own_columns, e->counts);
}

/* Collective. Completes the counts of that many components, and returns all ranks' sum. */
static double add_ranks(dense_estep *e, size_t components, fixed_sum sum) {
    size_t size = counts_size(e, components);
    e->counts[size] = sum.whole;
    e->counts[size + 1] = sum.fraction;
    if (e->slice.data)
        column_slice_move_totals(&e->slice, components, e->counts);
    else if (e->histogram.node.size)
        add_shared_histograms(e, e->counts + size);
    else
        comm_sum_in_place(e->data->rows->ranks, e->counts, size + 2);
    if (e->regression.n_terms)
        regression_close(&e->regression, components);
    sum = (fixed_sum){e->counts[size], e->counts[size + 1]};
    fixed_sum_carry(&sum);
    return (double)sum.whole + (double)sum.fraction * 0x1p-40;
}

/* Collective. Returns false if the pass was on odds, and must be made again without. */
static bool make_pass(dense_estep *e, const model *m, bool may_take_odds, double *total,
                      timing *clock) {
    bool is_short = e->short_rows.kernel != NULL;
    regression_block block, *prior = e->regression.n_terms ? &block : NULL;
    if (prior)
        block = regression_open(&e->regression, m, is_short ? AS_PRODUCTS : AS_SCORES);
    bool as_odds = may_take_odds && is_short && odds_load(&e->odds, m, prior, clock);
    size_t components = m->components - as_odds;
    fixed_sum sum =
        is_short ? short_rows_sum(&e->short_rows, components, as_odds ? e->odds.ratios : m->pi,
                                  as_odds, prior, e->counts, clock)
                 : sum_scores(e, m, prior, clock);
    *total = add_ranks(e, components, sum);
    timing_charge(clock, PHASE_REDUCE);
    if (as_odds)
        *total += odds_complete(&e->odds, e->counts) / e->data->unit;
    return !as_odds || odds_hold(&e->odds, e->counts);
}

double dense_estep_run(dense_estep *e, const model *m, timing *clock) {
    timing_start(clock);
    double total = 0;
    if (!make_pass(e, m, true, &total, clock))
        (void)make_pass(e, m, false, &total, clock);
    if (e->by_entropy)
        total += division_sum(e->shares, weigh_logarithms, &(weighed_model){e, m}) / e->data->unit;
    timing_charge(clock, PHASE_SCORE);
    return total * e->data->scale;
}
