#include "fit/bootstrap/null_data.h"

#include <math.h>
#include <string.h>

#include "mixture/family/row_sampler.h"
#include "mixture/prior.h"

/* A fraction of a person is drawn whole, with that probability. */
static int64_t count_draws(const patterns *real, const pattern_facts *facts, random_stream stream) {
    if (!real->of_people)
        return facts->repeats;
    double people = facts->weight * (double)facts->repeats;
    return (int64_t)people +
           (random_uniform(stream, facts->key, UINT64_MAX) < people - floor(people));
}

static mfgmix_status append_terms(shard *drawn, const double *z) {
    size_t n_columns = drawn->features->covariates.n_columns;
    mfgmix_status status = MFGMIX_OK;
    drawn->terms = reserve(drawn->terms, &drawn->terms_capacity, drawn->n_rows,
                           n_columns * sizeof(double), &status);
    if (!status)
        memcpy(drawn->terms + (drawn->n_rows - 1) * n_columns, z, n_columns * sizeof(double));
    return status;
}

/* With covariates, the sampler's model is a copy whose alpha is set for each row by `logit`. */
static mfgmix_status draw_rows(const patterns *real, const class_logit *logit, row_sampler *sampler,
                               random_stream stream, shard *drawn) {
    const shard *rows = real->rows;
    size_t n_columns = rows->features->covariates.n_columns;
    mfgmix_status status = MFGMIX_OK;
    for (size_t n = 0; !status && n < real->count; n++) {
        const pattern_facts *facts = &real->facts[n];
        const double *z = n_columns ? rows->terms + facts->row * n_columns : NULL;
        row_terms terms;
        if (z)
            class_weights(logit, rows->terms, facts->row, &terms, model_alpha(sampler->model));
        row_facts each = {.weight = real->of_people ? 1 : facts->weight};
        for (int64_t i = 0, count = count_draws(real, facts, stream); !status && i < count; i++) {
            row_sampler_draw_like(sampler, stream, facts->key + (uint64_t)i, rows, facts->row);
            status = shard_append_entries(drawn, sampler->entries, sampler->n_entries, each);
            if (!status)
                status = shard_append_numbers(drawn, sampler->numbers);
            if (!status && z)
                status = append_terms(drawn, z);
        }
    }
    return status;
}

mfgmix_status draw_null_rows(const patterns *real, const model *m, random_stream stream,
                             shard *drawn) {
    const shard *rows = real->rows;
    bool regresses = rows->features->covariates.n_columns > 0;
    model for_row = {0};
    row_sampler sampler = {0};
    class_logit logit = {0};
    mfgmix_status status = shard_create_like(rows->ranks, rows, drawn);
    if (!status && regresses)
        status = model_create(m->features, m->components, &for_row);
    if (!status && regresses)
        memcpy(for_row.pi, m->pi, model_size(m) * sizeof(double));
    if (!status)
        status = logit_of_model(m, &logit);
    if (!status)
        status = row_sampler_create(regresses ? &for_row : m, &sampler);
    if (!status)
        status = draw_rows(real, &logit, &sampler, stream, drawn);
    row_sampler_free(&sampler);
    model_free(&for_row);
    class_logit_free(&logit);
    return shard_finish(drawn, status);
}
