#include "inference/first_step.h"

#include <string.h>

#include "inference/matrix.h"
#include "inference/model_scores.h"

mfgmix_status first_step_create(const fixed_classes *classes, first_step *first) {
    *first = (first_step){0};
    mfgmix_status status = observations_create(classes->rows, &first->data);
    return status ? status : polish_model(&first->data, classes->model, &first->model);
}

void first_step_free(first_step *first) {
    observations_free(&first->data);
    polished_model_free(&first->model);
}

/* A row's influence is linear in its sources. These are its scores under the model; then, in the
   three-step methods, its pairs, which are its assignment to s times its posterior for k, as
   [s][k]; and last its own scores. */
typedef struct {
    const fixed_classes *classes;
    const first_step *first;
    const last_equations *equations;
    size_t size, components, n_free, n_pairs, n_sources;
    double *sensitivity; /* [source][score] */
    model_moments model_scores;

    /* Of one row. */
    double *assigned; /* per class */
    double *sources;
    state_index *states;
} influence;

/* Writes the sensitivity to the pairs. D[k][s] is the mean of a row's assignment to s, weighted by
   its posterior for k, and a row's assignments sum to 1. */
static void trace_through_errors(influence *f) {
    const classification *table = &f->classes->table;
    size_t components = f->components;
    double *by_pair = f->sensitivity + f->n_free * f->size;
    for (size_t k = 0; k < components; k++) {
        double weight = 0;
        for (size_t s = 0; s < components; s++)
            weight += (double)table->joint[s * components + k] / table->scale;
        for (size_t i = 0; i < f->size; i++) {
            const double *slope = f->equations->by_error + (i * components + k) * components;
            double mean = 0;
            for (size_t s = 0; s < components; s++)
                mean += slope[s] * table->error[k * components + s];
            for (size_t s = 0; s < components; s++)
                by_pair[(s * components + k) * f->size + i] = (slope[s] - mean) / weight;
        }
    }
}

/* The sums of the derivatives of the rows' pairs by the cells of the model, as [row of the
   model][s][l][k] for the cell of class l. A category has those by the log-likelihood in class l,
   of the rows that have it, and the shares have those of all rows. */
typedef struct {
    int64_t *own;            /* one row's, for one s */
    int64_t *of_categories;  /* and then of the shares */
    exact_total *of_moments; /* in the rows' typical weight */
    double scale;
} pair_derivatives;

static void add_pair_derivatives(influence *f, const observation *o, pair_derivatives *sums) {
    const schema *features = f->classes->model->features;
    const size_t components = f->components, n_moment_rows = numeric_rows(&features->numeric);
    const double *gamma = f->classes->posterior + o->row * components;
    const double to_typical = 1 / (sums->scale * f->first->data.unit);
    numeric_densities *densities = &f->model_scores.densities[0];
    assign_row(f->classes, o->row, f->assigned);
    shard_states(f->classes->rows, o->row, f->states);
    if (n_moment_rows)
        differentiate_numbers(densities, shard_numbers(f->classes->rows, o->row));
    for (size_t s = 0; s < components; s++) {
        if (f->assigned[s] == 0)
            continue;
        for (size_t l = 0; l < components; l++)
            for (size_t k = 0; k < components; k++)
                sums->own[l * components + k] = (int64_t)(o->weight * sums->scale * f->assigned[s] *
                                                          gamma[k] * ((k == l) - gamma[l]));
        for (size_t d = 0; d <= features->n_features; d++) {
            state_index state = d < features->n_features ? f->states[d] : 0;
            size_t category = features->first_category[d] + (size_t)state;
            if (state != STATE_MISSING)
                add_lanes(f->n_pairs, sums->own,
                          sums->of_categories + (category * components + s) * f->n_pairs);
        }
        for (size_t row = 0; row < n_moment_rows; row++)
            for (size_t i = 0; i < f->n_pairs; i++)
                exact_add(&sums->of_moments[(row * components + s) * f->n_pairs + i],
                          (double)sums->own[i] * to_typical *
                              densities->first[row * components + i / components]);
    }
}

/* Collective. Writes the derivatives [cell of the model][score] that come of its moving the
   posteriors, and so D. */
static mfgmix_status differentiate_errors(influence *f, double *by_cell) {
    const model *m = f->classes->model;
    const observations *data = &f->first->data;
    const size_t components = f->components, cells = count_cells(&f->first->model.estimate),
                 n_moments = moments_size(m), n_counted = (cells - n_moments) * f->n_pairs;
    mfgmix_status status = MFGMIX_OK;
    pair_derivatives sums = {allocate(f->n_pairs, sizeof(int64_t), &status),
                             allocate(n_counted, sizeof(int64_t), &status),
                             allocate(n_moments * f->n_pairs, sizeof(exact_total), &status),
                             fixed_point_scale(data->rows->total_weight)};
    double *of_moments = new_matrix(n_moments, f->n_pairs, &status);
    status = agree(data->rows->ranks, status);
    for (const observation *o = data->each; !status && o < data->each + data->count; o++)
        add_pair_derivatives(f, o, &sums);
    if (!status) {
        comm_sum_in_place(data->rows->ranks, sums.of_categories, n_counted);
        exact_collect(data->rows->ranks, sums.of_moments, n_moments * f->n_pairs, data->unit,
                      of_moments);
    }
    for (size_t cell = 0; !status && cell < cells; cell++) {
        const bool is_probability = cell < theta_size(m),
                   is_moment = cell - theta_size(m) < n_moments;
        const size_t l = cell % components,
                     place = cell - (is_probability ? 0
                                     : is_moment    ? theta_size(m)
                                                    : n_moments),
                     first = (place - l) * f->n_pairs + l * components;
        const double divisor =
            sums.scale * (is_probability ? fmax(m->pi[cell], PROBABILITY_FLOOR) : 1);
        for (size_t s = 0; s < components; s++)
            for (size_t k = 0, at = first + s * f->n_pairs; k < components; k++, at++)
                f->sources[s * components + k] =
                    is_moment ? of_moments[at] : (double)sums.of_categories[at] / divisor;
        multiply(1, f->n_pairs, f->size, f->sources, f->sensitivity + f->n_free * f->size,
                 by_cell + cell * f->size);
    }
    free(sums.own);
    free(sums.of_categories);
    free(sums.of_moments);
    free(of_moments);
    return status;
}

/* Collective. The sensitivity to the model's scores is its inverse information times the
   derivatives by its free parameters. */
static mfgmix_status find_sensitivity(influence *f) {
    const polished_model *polished = &f->first->model;
    size_t cells = count_cells(&polished->estimate);
    for (size_t i = 0; i < f->size; i++)
        f->sensitivity[(f->n_free + f->n_pairs + i) * f->size + i] = 1;
    mfgmix_status status = MFGMIX_OK;
    double *by_cell = new_matrix(cells, f->size, &status);
    double *by_free = new_matrix(f->n_free, f->size, &status);
    status = agree(f->classes->rows->ranks, status);
    if (!status && f->n_pairs) {
        trace_through_errors(f);
        status = differentiate_errors(f, by_cell);
    }
    for (size_t i = 0; !status && f->equations->by_model && i < f->size * cells; i++)
        by_cell[i % cells * f->size + i / cells] += f->equations->by_model[i];
    if (!status) {
        restrict_rows(&polished->estimate, f->size, by_cell, by_free);
        multiply(f->n_free, f->n_free, f->size, polished->top.covariance, by_free, f->sensitivity);
    }
    free(by_cell);
    free(by_free);
    return status;
}

/* A row that the last step leaves out still has its part in the first. */
static bool sources_of_row(void *context, size_t n, double *out) {
    influence *f = context;
    const score_source *own = &f->equations->scores;
    size_t components = f->components;
    (void)model_row_score(&f->model_scores, n, out);
    if (f->n_pairs) {
        assign_row(f->classes, n, f->assigned);
        multiply(components, 1, components, f->assigned, f->classes->posterior + n * components,
                 out + f->n_free);
    }
    out += f->n_free + f->n_pairs;
    if (!own->score(own->context, n, out))
        memset(out, 0, f->size * sizeof *out);
    return true;
}

static bool whole_influence(void *context, size_t n, double *out) {
    influence *f = context;
    (void)sources_of_row(f, n, f->sources);
    multiply(1, f->n_sources, f->size, f->sources, f->sensitivity, out);
    return true;
}

/* Collective. Most of a row's own scores are 0 where a factor has many levels, but none of its
   influences is. It is then quicker to sum the products of the sources, and map those once. */
static mfgmix_status sum_products(influence *f, double *out) {
    const shard *rows = f->classes->rows;
    if (f->size <= f->n_free + f->n_pairs)
        return score_products(&(score_source){rows, f->size, whole_influence, f}, out);
    mfgmix_status status = MFGMIX_OK;
    double *products = new_matrix(f->n_sources, f->n_sources, &status);
    double *map = new_matrix(f->size, f->n_sources, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        transpose_matrix(f->n_sources, f->size, f->sensitivity, map);
        status = score_products(&(score_source){rows, f->n_sources, sources_of_row, f}, products);
    }
    if (!status)
        status = transform_symmetric(f->size, f->n_sources, map, products, out);
    free(products);
    free(map);
    return agree(rows->ranks, status);
}

mfgmix_status influence_products(const fixed_classes *classes, const first_step *first,
                                 const last_equations *equations, double *out) {
    const shard *rows = classes->rows;
    const parameters *p = &first->model.estimate;
    size_t size = equations->scores.size, components = p->components;
    influence f = {classes,
                   first,
                   equations,
                   size,
                   components,
                   p->n_free,
                   .n_pairs = equations->by_error ? components * components : 0};
    mfgmix_status status = model_moments_create(&first->data, &p, 1, true, &f.model_scores);
    f.n_sources = f.n_free + f.n_pairs + size;
    f.sensitivity = new_matrix(f.n_sources, size, &status);
    f.assigned = new_matrix(1, components, &status);
    f.sources = new_matrix(1, f.n_sources, &status);
    f.states = allocate(rows->features->n_features, sizeof *f.states, &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = find_sensitivity(&f);
    if (!status)
        status = sum_products(&f, out);
    model_moments_free(&f.model_scores);
    free(f.sensitivity);
    free(f.assigned);
    free(f.sources);
    free(f.states);
    return status;
}

mfgmix_status inherited_variance(const first_step *first, const last_equations *equations,
                                 double *out) {
    const parameters *p = &first->model.estimate;
    size_t size = equations->scores.size;
    mfgmix_status status = MFGMIX_OK;
    double *by_free = new_matrix(size, p->n_free, &status);
    for (size_t i = 0; !status && i < size; i++)
        restrict_vector(p, equations->by_model + i * count_cells(p), by_free + i * p->n_free);
    if (!status)
        status = transform_symmetric(size, p->n_free, by_free, first->model.top.covariance, out);
    free(by_free);
    return status;
}
