#include "mixture/estep/numeric_scorer.h"

#include <math.h>

#include "mixture/family/numeric_model.h"

/* The block's columns stay in the second cache between its scores and its sums. */
size_t numeric_block_length(const schema *features) {
    enum { CACHED_VALUES = 1 << 14 };
    const size_t count = features->numeric.count;
    return count ? min_size(max_size(CACHED_VALUES / count, RESPOND_SAMPLES), NUMERIC_SAMPLES)
                 : SIZE_MAX;
}

mfgmix_status numeric_scorer_create(const kernel *chosen, const shard *rows, size_t length,
                                    size_t capacity, const double *reach, const bool *has_gaps,
                                    numeric_scorer *s) {
    const numeric_features *numeric = &rows->features->numeric;
    const size_t n = numeric->count;
    *s = (numeric_scorer){.kernel = chosen, .rows = rows};
    mfgmix_status status = MFGMIX_OK;
    s->factor = allocate(n, sizeof *s->factor, &status);
    s->presence = allocate(n, sizeof *s->presence, &status);
    /* An odd number of cache lines keeps the columns in different sets of the cache. */
    s->block = (numeric_block){n,
                               numeric->n_continuous,
                               numeric_rows(numeric),
                               numeric->centre,
                               s->factor,
                               s->presence,
                               .stride = round_up(length, PANEL) | PANEL};
    for (size_t j = 0; !status && j < n; j++) {
        s->factor[j] = 1 / (reach ? reach[j] : numeric->scale[j]);
        s->presence[j] = !has_gaps || has_gaps[j] ? s->block.n_columns++ : 0;
    }
    s->block.columns = allocate_vectors(round_up(s->block.n_columns, PANEL),
                                        s->block.stride * sizeof(double), &status);
    s->row_at = allocate(s->block.stride, sizeof(double *), &status);
    s->terms = allocate(product(n, capacity), sizeof *s->terms, &status);
    s->base = allocate(capacity, sizeof *s->base, &status);
    s->scratch =
        allocate_vectors(NUMERIC_SAMPLES, padded_components(capacity) * sizeof(double), &status);
    log_factorials_prepare(chosen, &s->factorials);
    return status;
}

void numeric_scorer_free(numeric_scorer *s) {
    free(s->factor);
    free(s->presence);
    free(s->block.columns);
    free((void *)s->row_at);
    free(s->terms);
    free(s->base);
    free(s->scratch);
    *s = (numeric_scorer){0};
}

void numeric_scorer_load(numeric_scorer *s, const model *m) {
    const numeric_features *numeric = &m->features->numeric;
    s->components = m->components;
    for (size_t k = 0; k < m->components; k++)
        s->base[k] = 0;
    for (size_t j = 0; j < numeric->count; j++) {
        const numeric_scale scale = scale_of(numeric, j);
        for (size_t k = 0; k < m->components; k++) {
            numeric_term *term = &s->terms[k * numeric->count + j];
            *term = numeric_family_of(numeric, j)->term(scale, moments_of(m, j, k), s->factor[j]);
            s->base[k] += s->presence[j] ? 0 : term->constant;
        }
    }
}

void numeric_scorer_gather(numeric_scorer *s, size_t count) {
    s->block.count = round_up(count, PANEL);
    for (size_t n = count; n < s->block.count; n++)
        s->row_at[n] = s->row_at[0];
    s->kernel->gather_numbers(&s->block, s->row_at);
}

void numeric_scorer_add(numeric_scorer *s, double *scores) {
    s->kernel->score_numbers(&s->block, s->components, s->terms, s->base, s->scratch, scores);
}

double numeric_row_constant(const numeric_scorer *s, const double *numbers) {
    double sum = 0;
    for (size_t j = s->block.n_continuous; j < s->block.n_features; j++)
        sum -= isnan(numbers[j]) ? 0 : log_factorial(&s->factorials, (uint64_t)numbers[j]);
    return sum;
}
