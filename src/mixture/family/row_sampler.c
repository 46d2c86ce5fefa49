#include "mixture/family/row_sampler.h"

mfgmix_status row_sampler_create(const model *m, row_sampler *s) {
    size_t n = m->features->n_features;
    *s = (row_sampler){.model = m};
    mfgmix_status status = MFGMIX_OK;
    s->entries = allocate(n, sizeof *s->entries, &status);
    if (!traits_of(m->features)->pools_counts) {
        s->states = allocate(n, sizeof *s->states, &status);
        return status;
    }
    s->cumulative = allocate(theta_size(m), sizeof *s->cumulative, &status);
    s->counts = allocate(n, sizeof *s->counts, &status);
    for (size_t k = 0; !status && k < m->components; k++) {
        double sum = 0;
        for (size_t d = 0; d < n; d++)
            s->cumulative[k * n + d] = sum += m->pi[model_offset(m, d, k)];
    }
    return status;
}

void row_sampler_free(row_sampler *s) {
    free(s->entries);
    free(s->states);
    free(s->cumulative);
    free(s->counts);
    *s = (row_sampler){0};
}

/* The first place whose cumulative probability reaches the target, which is above 0. */
static size_t find_feature(const double *cumulative, size_t count, double target) {
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += cumulative[first + count / 2 - 1] < target ? count / 2 : 0;
    return first;
}

static size_t draw_counts(row_sampler *s, random_stream stream, uint64_t row, int64_t total) {
    size_t k = model_draw(s->model, stream, row, NULL), n = s->model->features->n_features;
    const double *cumulative = s->cumulative + k * n;
    s->n_entries = 0;
    for (int64_t i = 1; i <= total; i++) {
        double uniform = random_uniform(stream, row, (uint64_t)i);
        size_t d = find_feature(cumulative, n, uniform * cumulative[n - 1]);
        if (s->counts[d] == 0)
            s->entries[s->n_entries++].feature = (uint32_t)d;
        s->counts[d] += s->counts[d] < INT32_MAX;
    }
    qsort(s->entries, s->n_entries, sizeof *s->entries, compare_entry_features);
    for (size_t i = 0; i < s->n_entries; i++) {
        s->entries[i].value = s->counts[s->entries[i].feature];
        s->counts[s->entries[i].feature] = 0;
    }
    return k;
}

static void list_drawn_states(row_sampler *s) {
    s->n_entries = list_states(s->model->features, s->states, s->entries);
}

size_t row_sampler_draw(row_sampler *s, random_stream stream, uint64_t row, int64_t total) {
    if (s->counts)
        return draw_counts(s, stream, row, total);
    size_t k = model_draw(s->model, stream, row, s->states);
    list_drawn_states(s);
    return k;
}

size_t row_sampler_draw_like(row_sampler *s, random_stream stream, uint64_t row, const shard *rows,
                             size_t n) {
    if (s->counts)
        return draw_counts(s, stream, row, shard_row_total(rows, n));
    size_t k = model_draw(s->model, stream, row, s->states);
    for (size_t i = 0, count = shard_entries(rows, n, s->entries); i < count; i++)
        if (s->entries[i].value == STATE_MISSING)
            s->states[s->entries[i].feature] = STATE_MISSING;
    list_drawn_states(s);
    return k;
}
