#include "inference/row_information.h"

#include <string.h>

#include "inference/matrix.h"
#include "inference/model_scores.h"

static size_t count_curvatures(const model_moments *w) {
    const numeric_features *numeric = &w->data->rows->features->numeric;
    return (numeric_rows(numeric) + numeric->n_continuous) * w->components;
}

mfgmix_status row_information_create(model_moments *visit, row_information *r) {
    const parameters *p = visit->models[0];
    const size_t n_coefficients = count_cells(p) - first_coefficient(p),
                 widest = max_size(p->n_rows, n_coefficients);
    *r = (row_information){.visit = visit};
    mfgmix_status status = outer_sum_create(count_cells(p), &r->scores);
    r->by_class = allocate(p->components, sizeof *r->by_class, &status);
    for (size_t k = 0; !status && k < p->components; k++)
        status = outer_sum_create(p->n_rows, &r->by_class[k]);
    r->curvature = allocate(count_curvatures(visit), sizeof *r->curvature, &status);
    r->of_prior = allocate(n_coefficients * n_coefficients, sizeof *r->of_prior, &status);
    r->gradients = new_matrix(p->components, p->n_rows, &status);
    r->collected = new_matrix(1, max_size(widest * widest, count_curvatures(visit)), &status);
    return status;
}

void row_information_free(row_information *r) {
    outer_sum_free(&r->scores);
    for (size_t k = 0; r->by_class && k < r->visit->components; k++)
        outer_sum_free(&r->by_class[k]);
    free(r->by_class);
    free(r->curvature);
    free(r->of_prior);
    free(r->gradients);
    free(r->collected);
    *r = (row_information){0};
}

/* The class weights add u u' (diag(q) - q q') among the coefficients. */
static void add_prior(row_information *r, double weight) {
    const model_moments *w = r->visit;
    const row_terms *terms = &w->terms;
    const size_t n = w->components, width = w->n_terms * n;
    for (size_t t = 0; t < terms->count; t++)
        for (size_t u = t; u < terms->count; u++)
            for (size_t k = 1; k < n; k++)
                for (size_t l = u == t ? k : 1; l < n; l++)
                    exact_add(
                        &r->of_prior[(terms->term[t] * n + k) * width + terms->term[u] * n + l],
                        weight * terms->value[t] * terms->value[u] * w->prior[k] *
                            ((k == l) - w->prior[l]));
}

/* A coefficient of class k is given g[k] = u, as if the class weights were not normalised. What
   that leaves out cancels, but for the part of the prior. A cell at zero is not free, and is left
   out. */
void row_information_add(row_information *r, size_t n, double weight) {
    model_moments *w = r->visit;
    const parameters *p = w->models[0];
    const size_t components = p->components, first_term = first_coefficient(p) / components;
    double *score = w->cell_scratch;
    score_by_cell(w, 0, n, score);
    for (size_t cell = 0; cell < count_cells(p); cell++)
        if (score[cell] != 0)
            exact_add(&w->totals[cell], weight * score[cell]);
    for (size_t t = 0; t < w->terms.count; t++)
        for (size_t k = 0; k < components; k++)
            score[(first_term + w->terms.term[t]) * components + k] =
                w->terms.value[t] * w->posterior[k];
    for (size_t row = 0, cell = 0; row < p->n_rows; row++)
        for (size_t k = 0; k < components; k++, cell++) {
            if (cell < count_probabilities(p) && p->value[cell] == AT_ZERO)
                score[cell] = 0;
            r->gradients[k * p->n_rows + row] = score[cell] / w->posterior[k];
        }
    outer_sum_add(&r->scores, weight, score);
    for (size_t k = 0; k < components; k++)
        outer_sum_add(&r->by_class[k], weight * w->posterior[k], r->gradients + k * p->n_rows);
    for (size_t first = 0, end = count_curvatures(w); first < end; first += components)
        for (size_t k = 0; k < components; k++)
            exact_add(&r->curvature[first + k],
                      weight * w->posterior[k] * w->densities[0].second[first + k]);
    add_prior(r, weight);
}

/* A likelihood is linear in each probability, so there g g' + H is 0 on the diagonal. */
static void subtract_classes(row_information *r, double factor, double *out) {
    const parameters *p = r->visit->models[0];
    const size_t n = p->components, size = count_cells(p);
    for (size_t k = 0; k < n; k++) {
        outer_sum_collect(r->visit->data->rows->ranks, &r->by_class[k], factor, r->collected);
        for (size_t i = 0; i < p->n_rows; i++)
            for (size_t j = i + (i * n < count_probabilities(p)); j < p->n_rows; j++)
                out[(i * n + k) * size + j * n + k] -= r->collected[i * p->n_rows + j];
    }
}

void row_information_collect(row_information *r, double factor, double *out) {
    const model_moments *w = r->visit;
    const parameters *p = w->models[0];
    const communicator ranks = w->data->rows->ranks;
    const size_t size = count_cells(p), first = first_coefficient(p), width = size - first;
    const size_t n_moments = p->n_moment_rows * p->components,
                 to_variance = w->data->rows->features->numeric.count * p->components;
    outer_sum_collect(ranks, &r->scores, factor, out);
    subtract_classes(r, factor, out);
    exact_collect(ranks, r->curvature, count_curvatures(w), factor, r->collected);
    for (size_t i = 0; i < count_curvatures(w); i++) {
        const size_t cell = count_probabilities(p) + i % n_moments;
        out[cell * size + cell + (i < n_moments ? 0 : to_variance)] -= r->collected[i];
    }
    exact_collect(ranks, r->of_prior, width * width, factor, r->collected);
    for (size_t i = 0; i < width; i++)
        add_multiple(width, 1, r->collected + i * width, out + (first + i) * size + first);
    mirror_upper(size, out);
}
