#include "fit/bootstrap/null_data.h"

#include <math.h>
#include <string.h>

#include "mixture/chain.h"
#include "mixture/family/row_sampler.h"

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

/* The sampler's model is a copy, whose alpha is set to each row's class weights. Rows without waves
   are taken as people with one. */
typedef struct {
    const shard *rows;
    random_stream stream;
    chain chain;
    row_sampler sampler;
    visit *visits;
    double *matrix;
} drawing;

static mfgmix_status draw_row(drawing *d, uint64_t key, size_t row, row_facts facts, size_t *k,
                              shard *drawn) {
    const row_sampler *sampler = &d->sampler;
    const size_t n_columns = d->rows->features->covariates.n_columns;
    *k = row_sampler_draw_like(&d->sampler, d->stream, key, d->rows, row);
    mfgmix_status status = shard_append_entries(drawn, sampler->entries, sampler->n_entries, facts);
    if (!status)
        status = shard_append_numbers(drawn, sampler->numbers);
    return status || !n_columns ? status : append_terms(drawn, d->rows->terms + row * n_columns);
}

static mfgmix_status draw_person(drawing *d, uint64_t key, size_t first, double weight,
                                 shard *drawn) {
    const shard *rows = d->rows;
    const size_t n = d->chain.components,
                 length = rows->by_person ? answered_length(rows, first) : 1;
    double *alpha = model_alpha(d->sampler.model);
    d->visits[0] = (visit){first, rows->terms ? first : NO_ROW};
    if (rows->by_person)
        list_visits(rows, first, length, d->visits);
    mfgmix_status status = MFGMIX_OK;
    for (size_t wave = 0, k = 0; !status && wave < length; wave++, key = scramble(key)) {
        const size_t row = d->visits[wave].row;
        chain_transitions(&d->chain, stage_of(&rows->features->waves, wave), rows,
                          d->visits[wave].source, n, d->matrix);
        memcpy(alpha, d->matrix + k * n, n * sizeof *alpha);
        if (row == NO_ROW)
            k = model_draw(d->sampler.model, d->stream, key, NULL);
        else
            status = draw_row(d, key, row,
                              (row_facts){.weight = row == first ? weight : 0,
                                          .wave = (int32_t)wave,
                                          .is_blank = rows->facts[row].is_blank,
                                          .follows = row != first},
                              &k, drawn);
    }
    return status;
}

mfgmix_status draw_null_rows(const patterns *real, const model *m, random_stream stream,
                             shard *drawn) {
    const shard *rows = real->rows;
    model copy = {0};
    drawing d = {.rows = rows, .stream = stream};
    mfgmix_status status = shard_create_like(rows->ranks, rows, drawn);
    d.visits = allocate(1 + rows->features->waves.count, sizeof *d.visits, &status);
    d.matrix =
        allocate(rows->by_person ? m->components : 1, m->components * sizeof *d.matrix, &status);
    if (!status)
        status = model_create(m->features, m->components, &copy);
    if (!status) {
        model_cut(&copy, m);
        status = chain_of_model(m, &d.chain);
    }
    if (!status)
        status = row_sampler_create(&copy, &d.sampler);
    for (const pattern_facts *facts = real->facts; !status && facts < real->facts + real->count;
         facts++)
        for (int64_t i = 0, count = count_draws(real, facts, stream); !status && i < count; i++)
            status = draw_person(&d, facts->key + (uint64_t)i, facts->row,
                                 real->of_people ? 1 : facts->weight, drawn);
    row_sampler_free(&d.sampler);
    chain_free(&d.chain);
    model_free(&copy);
    free(d.visits);
    free(d.matrix);
    return shard_finish(drawn, status);
}
