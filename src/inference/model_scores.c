#include "inference/model_scores.h"

#include <string.h>

#include "inference/matrix.h"
#include "inference/scores.h"
#include "stats/outer_sum.h"

void score_by_cell(model_moments *w, size_t i, size_t n, double *by_cell) {
    const parameters *p = w->models[i];
    const size_t components = p->components, before = i ? w->models[0]->components : 0;
    const double *posterior = w->posterior + before, *residual = w->residual + before - i;
    memset(by_cell, 0, count_cells(p) * sizeof *by_cell);
    for (size_t d = 0; d < p->n_blocks; d++)
        for (size_t k = 0; w->states[d] != STATE_MISSING && k < components; k++) {
            size_t cell = (p->first_row[d] + (size_t)w->states[d]) * components + k;
            by_cell[cell] = posterior[k] / p->value[cell];
        }
    if (p->n_moment_rows)
        differentiate_numbers(&w->densities[i], shard_numbers(w->data->rows, n));
    for (size_t first = 0; first < p->n_moment_rows * components; first += components)
        for (size_t k = 0; k < components; k++)
            by_cell[count_probabilities(p) + first + k] =
                posterior[k] * w->densities[i].first[first + k];
    for (size_t t = 0; t < w->terms.count; t++)
        add_multiple(components - 1, w->terms.value[t], residual,
                     by_cell + first_coefficient(p) + w->terms.term[t] * components + 1);
}

bool model_row_score(void *moments, size_t n, double *out) {
    model_moments *w = moments;
    (void)model_moments_visit(w, n);
    for (size_t i = 0; i < w->n_models; out += w->models[i++]->n_free) {
        score_by_cell(w, i, n, w->cell_scratch);
        restrict_vector(w->models[i], w->cell_scratch, out);
    }
    return true;
}

static mfgmix_status products_by_rows(model_moments *w, bool sandwich, size_t size, double *out) {
    const observations *data = w->data;
    outer_sum sums;
    mfgmix_status status = outer_sum_create(size, &sums);
    double *score = new_matrix(1, size, &status);
    status = agree(data->rows->ranks, status);
    for (const observation *o = data->each; !status && o < data->each + data->count; o++) {
        (void)model_row_score(w, o->row, score);
        outer_sum_add(&sums, (sandwich ? o->spread : o->weight) / data->unit, score);
    }
    if (!status) {
        outer_sum_collect(data->rows->ranks, &sums, data->unit, out);
        mirror_upper(size, out);
    }
    outer_sum_free(&sums);
    free(score);
    return status;
}

static mfgmix_status products_by_moments(model_moments *w, bool sandwich, size_t size,
                                         double *out) {
    const observations *data = w->data;
    size_t n = w->models[0]->n_rows * w->components;
    mfgmix_status status = MFGMIX_OK;
    cell_place *place = allocate(n, sizeof *place, &status);
    double *by_cell = new_matrix(n, n, &status);
    status = agree(data->rows->ranks, status);
    for (const observation *o = data->each; !status && o < data->each + data->count; o++) {
        (void)model_moments_visit(w, o->row);
        model_moments_add_scores(w, (sandwich ? o->spread : o->weight) * w->scale);
    }
    if (!status) {
        moments_finish(data->rows->ranks, &w->sums);
        model_moments_matrix(w, false, place, by_cell);
    }
    size_t cells = count_cells(w->models[0]), n_free = w->models[0]->n_free;
    for (size_t i = 0; !status && i < w->n_models; i++)
        for (size_t j = 0; j < w->n_models; j++)
            restrict_matrix(w->models[i], w->models[j], by_cell + (i * n + j) * cells, n,
                            out + (i * size + j) * n_free, size);
    free(place);
    free(by_cell);
    return status;
}

mfgmix_status model_score_products(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, double *out) {
    model_moments w;
    score_source source = {data->rows, 0, model_row_score, &w};
    for (size_t i = 0; i < n_models; i++)
        source.size += models[i]->n_free;
    mfgmix_status status = model_moments_create(data, models, n_models, sandwich, &w);
    if (!status)
        status = sandwich && data->rows->sampling.n_strata ? score_products(&source, out)
                 : data->rows->features->numeric.count
                     ? products_by_rows(&w, sandwich, source.size, out)
                     : products_by_moments(&w, sandwich, source.size, out);
    for (size_t i = 0, end = 0; !status && i < n_models; i++) {
        size_t contrasts = models[i]->components - 1;
        end += models[i]->n_free;
        products_to_standard(&data->rows->features->covariates, contrasts,
                             end - w.n_terms * contrasts, source.size, out);
    }
    model_moments_free(&w);
    return status;
}
