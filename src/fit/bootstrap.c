#include "fit/bootstrap.h"

#include <math.h>
#include <string.h>

#include "stats/matching.h"

/* The share of a full search that each fit of a drawn data set gets. */
static const double REPLICATE_EFFORT = 0.03;

static mfgmix_status draw_rows(bootstrap *b, state_index *real, state_index *drawn) {
    const patterns *data = &b->engine.data;
    random_stream stream = {b->settings.seed, RANDOM_NULL_MODEL, b->replicate};
    mfgmix_status status = MFGMIX_OK;
    for (size_t n = 0; !status && n < data->count; n++) {
        const pattern_facts *facts = &data->facts[n];
        shard_states(data->rows, facts->row, real);
        for (int64_t repeat = 0; !status && repeat < facts->repeats; repeat++) {
            model_draw(b->smaller, stream, facts->key + (uint64_t)repeat, drawn);
            for (size_t d = 0; d < data->rows->features->n_features; d++)
                if (real[d] == STATE_MISSING)
                    drawn[d] = STATE_MISSING;
            status = shard_append(&b->null_rows, drawn, (row_facts){facts->weight, 0, 0});
        }
    }
    return status;
}

static mfgmix_status draw_null_data(bootstrap *b) {
    const shard *rows = b->engine.data.rows;
    size_t n = rows->features->n_features;
    engine_free(&b->null_engine);
    shard_free(&b->null_rows);

    mfgmix_status status = MFGMIX_OK;
    state_index *states = allocate(2 * n, sizeof *states, &status);
    if (!status)
        status = shard_create(rows->ranks, rows->features, rows->may_miss, rows->total_rows,
                              &b->null_rows);
    if (!status)
        status = draw_rows(b, states, states + n);
    b->null_rows.ranks = rows->ranks;
    status = shard_finish(&b->null_rows, status);
    free(states);
    if (status)
        return status;
    return engine_create(b->settings.kernel, &b->null_rows, &b->settings.rules,
                         b->search.run.now.model.capacity, b->engine.clock, &b->null_engine);
}

/* Sets the weights of the task in progress, and returns its plan. */
static search_plan prepare_task(bootstrap *b) {
    settings s = b->settings;
    double epsilon = s.rules.costs.epsilon;
    random_stream stream = {s.seed, RANDOM_RESAMPLE, b->replicate};
    if (b->task == TASK_RESAMPLE) {
        patterns_weigh(&b->engine.data, WEIGH_RESAMPLED, stream);
        s.plain = true;
        s.starts = 1;
        s.accelerate = ACCELERATE_ON;
        return plan_search(&s, &b->engine.data, b->fitted->components, epsilon, b->fitted);
    }
    s.seed = random_bits(stream, b->task, UINT64_MAX);
    s.effort *= REPLICATE_EFFORT;
    const model *m = b->task == TASK_SMALLER ? b->smaller : b->fitted;
    return plan_search(&s, &b->null_engine.data, m->components, epsilon, NULL);
}

static engine *task_engine(bootstrap *b) {
    return b->task == TASK_RESAMPLE ? &b->engine : &b->null_engine;
}

static mfgmix_status check_size(const bootstrap *b, const shard *rows) {
    if (b->smaller && b->smaller->components >= b->fitted->components)
        return bad_input("--against has %zu components; it must have fewer than the model's %zu",
                         b->smaller->components, b->fitted->components);
    double bytes = (double)model_size(b->fitted) * ((double)b->n_replicates + 24) * sizeof(double);
    double drawn = b->engine.data.counted ? rows->total_weight : (double)rows->total_rows;
    if (b->smaller)
        bytes += drawn / rows->ranks.size * (double)(2 * shard_row_bytes(rows) + 100);
    return comm_check_memory(rows->ranks, bytes, "the bootstrap");
}

mfgmix_status bootstrap_create(const settings *s, const shard *rows, const model *fitted,
                               const model *smaller, size_t n_replicates, timing *clock,
                               bootstrap *b) {
    *b = (bootstrap){
        .settings = *s, .fitted = fitted, .smaller = smaller, .n_replicates = n_replicates};
    size_t capacity = search_capacity(s, fitted->components);
    mfgmix_status status = engine_create(s->kernel, rows, &s->rules, capacity, clock, &b->engine);
    if (!status)
        status = check_size(b, rows);
    if (!status)
        status = agree(rows->ranks, search_create(rows->features, capacity, &b->search));
    /* Taken whole, since growth by doubling could need three times the room. */
    if (!status)
        status = series_resize(rows->ranks, &b->estimates, n_replicates * model_size(fitted));
    if (status)
        return status;
    b->estimates.count = 0;
    b->log_likelihood = engine_log_likelihood(&b->engine, fitted);
    if (smaller)
        b->statistic = 2 * (b->log_likelihood - engine_log_likelihood(&b->engine, smaller));
    return search_begin(&b->search, &b->engine, prepare_task(b));
}

void bootstrap_free(bootstrap *b) {
    engine_free(&b->engine);
    engine_free(&b->null_engine);
    shard_free(&b->null_rows);
    search_free(&b->search);
    free(b->estimates.values);
    free(b->statistics.values);
    *b = (bootstrap){0};
}

void bootstrap_serialise(serialiser *a, bootstrap *b) {
    size_t outer = serialise_enter(a, "bootstrap");
    serialise_count(a, "replicate", &b->replicate, 0, b->n_replicates);
    serialise_count(a, "task", &b->task, 0, b->smaller ? TASK_LARGER : TASK_RESAMPLE);
    serialise_count(a, "passes", &b->passes, 0, SIZE_MAX);
    serialise_count(a, "unconverged", &b->unconverged, 0, b->n_replicates);
    serialise_series(a, "estimates", &b->estimates, model_size(b->fitted));
    serialise_series(a, "statistics", &b->statistics, 1);
    serialise_real(a, "smaller_log_likelihood", &b->smaller_log_likelihood);
    serialise_leave(a, outer);
    if (!bootstrap_is_done(b))
        search_serialise(a, &b->search);
}

mfgmix_status bootstrap_reattach(bootstrap *b) {
    if (bootstrap_is_done(b))
        return MFGMIX_OK;
    mfgmix_status status = b->task == TASK_RESAMPLE ? MFGMIX_OK : draw_null_data(b);
    if (!status)
        search_reattach(&b->search, task_engine(b), prepare_task(b));
    return status;
}

/* Reorders the components of `m` to lie nearest, in squared distance, to those of `reference`. */
static mfgmix_status align(const model *reference, mover *scratch, model *m) {
    size_t n = m->components;
    mfgmix_status status = MFGMIX_OK;
    double *closeness = allocate(n * n, sizeof *closeness, &status);
    int32_t *match = allocate(n, sizeof *match, &status);
    for (size_t row = 0; !status && row <= m->features->n_categories; row++)
        for (size_t a = 0; a < n; a++)
            for (size_t k = 0; k < n; k++) {
                double gap = reference->pi[row * n + a] - m->pi[row * n + k];
                closeness[a * n + k] -= gap * gap;
            }
    if (!status)
        status = best_matching(closeness, n, n, match);
    for (size_t k = 0; !status && k < n; k++)
        scratch->source[k] = (size_t)match[k];
    if (!status)
        model_select(m, scratch->source, n, scratch->values);
    free(closeness);
    free(match);
    return status;
}

static mfgmix_status record_task(bootstrap *b) {
    communicator ranks = engine_ranks(&b->engine);
    solution *best = &b->search.best;
    if (b->task == TASK_SMALLER) {
        b->smaller_log_likelihood = best->log_likelihood;
        return MFGMIX_OK;
    }
    if (b->task == TASK_LARGER) {
        mfgmix_status status = series_resize(ranks, &b->statistics, b->replicate + 1);
        if (!status)
            b->statistics.values[b->replicate] =
                2 * (best->log_likelihood - b->smaller_log_likelihood);
        return status;
    }
    size_t size = model_size(b->fitted);
    b->unconverged += !(best->residual < b->settings.tolerance);
    mfgmix_status status = agree(ranks, align(b->fitted, &b->search.moves, &best->model));
    memcpy(b->estimates.values + b->replicate * size, best->model.pi, size * sizeof(double));
    b->estimates.count = (b->replicate + 1) * size;
    return status;
}

mfgmix_status bootstrap_step(bootstrap *b) {
    b->passes++;
    mfgmix_status status = search_step(&b->search);
    if (status || b->search.stage != STAGE_DONE)
        return status;
    status = record_task(b);
    b->task = b->smaller && b->task < TASK_LARGER ? b->task + 1 : TASK_RESAMPLE;
    b->replicate += b->task == TASK_RESAMPLE;
    if (!status && b->task == TASK_SMALLER)
        status = draw_null_data(b);
    if (status || bootstrap_is_done(b))
        return status;
    return search_begin(&b->search, task_engine(b), prepare_task(b));
}

static int compare_reals(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double percentile(const double *sorted, size_t count, double share) {
    double position = share * (double)(count - 1);
    size_t below = (size_t)position, above = min_size(below + 1, count - 1);
    return sorted[below] + (position - (double)below) * (sorted[above] - sorted[below]);
}

mfgmix_status bootstrap_summarise(const bootstrap *b, double confidence, bootstrap_summary *out) {
    size_t size = model_size(b->fitted), n = b->n_replicates, as_large = 0;
    mfgmix_status status = MFGMIX_OK;
    out->error = allocate(size, sizeof(double), &status);
    out->lower = allocate(size, sizeof(double), &status);
    out->upper = allocate(size, sizeof(double), &status);
    double *values = allocate(n, sizeof *values, &status);
    for (size_t i = 0; !status && i < size; i++) {
        double mean = 0, square = 0;
        for (size_t r = 0; r < n; r++)
            mean += values[r] = b->estimates.values[r * size + i];
        mean /= (double)n;
        for (size_t r = 0; r < n; r++)
            square += (values[r] - mean) * (values[r] - mean);
        qsort(values, n, sizeof *values, compare_reals);
        out->error[i] = sqrt(square / (double)(n - 1));
        out->lower[i] = percentile(values, n, (1 - confidence) / 2);
        out->upper[i] = percentile(values, n, (1 + confidence) / 2);
    }
    for (size_t r = 0; r < b->statistics.count; r++)
        as_large += b->statistics.values[r] >= b->statistic;
    out->p_value = b->smaller ? (double)(as_large + 1) / (double)(n + 1) : NAN;
    free(values);
    return status;
}

void bootstrap_summary_free(bootstrap_summary *summary) {
    free(summary->error);
    free(summary->lower);
    free(summary->upper);
    *summary = (bootstrap_summary){0};
}
