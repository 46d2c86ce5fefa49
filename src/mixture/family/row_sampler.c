#include "mixture/family/row_sampler.h"

#include <math.h>

#include "data/joins.h"
#include "mixture/family/numeric_model.h"

mfgmix_status row_sampler_create(const model *m, row_sampler *s) {
    size_t n = m->features->n_features;
    *s = (row_sampler){.model = m};
    mfgmix_status status = MFGMIX_OK;
    s->entries = allocate(n, sizeof *s->entries, &status);
    s->numbers = allocate(m->features->numeric.count, sizeof *s->numbers, &status);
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
    free(s->numbers);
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
    join_states(s->model->features, s->states);
    s->n_entries = list_states(s->model->features, s->states, s->entries);
}

size_t row_sampler_draw(row_sampler *s, random_stream stream, uint64_t row, int64_t total) {
    if (s->counts)
        return draw_counts(s, stream, row, total);
    size_t k = model_draw(s->model, stream, row, s->states);
    draw_numbers(s->model, k, stream, row, s->numbers);
    list_drawn_states(s);
    return k;
}

size_t row_sampler_draw_like(row_sampler *s, random_stream stream, uint64_t row, const shard *rows,
                             size_t n) {
    if (s->counts)
        return draw_counts(s, stream, row, shard_row_total(rows, n));
    size_t k = model_draw(s->model, stream, row, s->states);
    draw_numbers(s->model, k, stream, row, s->numbers);
    for (size_t j = 0; j < rows->features->numeric.count; j++)
        s->numbers[j] = isnan(shard_numbers(rows, n)[j]) ? NAN : s->numbers[j];
    shard_states(rows, n, rows->states);
    split_states(rows->features, rows->states);
    for (size_t d = 0; d < rows->features->n_features; d++)
        s->states[d] = rows->states[d] == STATE_MISSING ? STATE_MISSING : s->states[d];
    list_drawn_states(s);
    return k;
}
