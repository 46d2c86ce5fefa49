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

void add_by_probabilities(const model *m, const state_index *states, const double *by_class,
                          exact_total *sums) {
    size_t components = m->components;
    for (size_t d = 0; d < m->features->n_features; d++)
        for (size_t k = 0; states[d] != STATE_MISSING && k < components; k++) {
            size_t cell = model_offset(m, d, k) + (size_t)states[d] * components;
            double pi = m->pi[cell] > PROBABILITY_FLOOR ? m->pi[cell] : PROBABILITY_FLOOR;
            exact_add(&sums[cell], by_class[k] / pi);
        }
}

typedef struct {
    const fixed_classes *classes;
    const first_step *first;
    const last_equations *equations;
    size_t size, components;
    double *by_error; /* as in the equations, but over the weight of the true class */
    double
        *sensitivity; /* [score][free parameter]: the derivative, times the inverse information */
    model_moments model_scores;

    /* Of one row. */
    double *assigned;  /* per class */
    double *via_error; /* [score][class]: its influence through D, were it of that class */
    double *model_score;
    state_index *states;
} influence;

/* D[k][s] is the mean of a row's assignment to s, weighted by its posterior for k. */
static void trace_through_errors(influence *f, size_t n) {
    size_t components = f->components;
    const double *error = f->classes->table.error;
    assign_row(f->classes, n, f->assigned);
    for (size_t i = 0; i < f->size * components; i++) {
        const double *slope = f->by_error + i * components,
                     *mean = error + i % components * components;
        f->via_error[i] = 0;
        for (size_t s = 0; s < components; s++)
            f->via_error[i] += slope[s] * (f->assigned[s] - mean[s]);
    }
}

static double dot(size_t count, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Collective. Writes the derivatives by the cells of the model that come of its moving the
   posteriors, and so D. */
static mfgmix_status differentiate_errors(influence *f, double *by_cell) {
    const model *m = f->classes->model;
    const observations *data = &f->first->data;
    size_t components = f->components, width = count_cells(&f->first->model.estimate);
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(product(f->size, width), sizeof *sums, &status);
    status = agree(data->rows->ranks, status);
    for (const observation *o = data->each; !status && o < data->each + data->count; o++) {
        const double *gamma = f->classes->posterior + o->row * components;
        trace_through_errors(f, o->row);
        shard_states(data->rows, o->row, f->states);
        for (size_t i = 0; i < f->size; i++) {
            double *by_class = f->via_error + i * components,
                   mean = dot(components, gamma, by_class);
            for (size_t k = 0; k < components; k++) {
                by_class[k] = o->weight / data->unit * gamma[k] * (by_class[k] - mean);
                exact_add(&sums[i * width + theta_size(m) + k], by_class[k]);
            }
            add_by_probabilities(m, f->states, by_class, sums + i * width);
        }
    }
    if (!status)
        exact_collect(data->rows->ranks, sums, f->size * width, data->unit, by_cell);
    free(sums);
    return status;
}

/* Collective. */
static mfgmix_status find_sensitivity(influence *f) {
    const polished_model *polished = &f->first->model;
    size_t width = count_cells(&polished->estimate), n_free = polished->estimate.n_free;
    mfgmix_status status = MFGMIX_OK;
    double *by_cell = new_matrix(f->size, width, &status);
    double *by_free = new_matrix(f->size, n_free, &status);
    status = agree(f->classes->rows->ranks, status);
    if (!status && f->equations->by_error)
        status = differentiate_errors(f, by_cell);
    if (!status && f->equations->by_model)
        add_multiple(f->size * width, 1, f->equations->by_model, by_cell);
    for (size_t i = 0; !status && i < f->size; i++)
        restrict_vector(&polished->estimate, by_cell + i * width, by_free + i * n_free);
    if (!status)
        multiply(f->size, n_free, n_free, by_free, polished->top.covariance, f->sensitivity);
    free(by_cell);
    free(by_free);
    return status;
}

/* A row that the last step leaves out still has its part in the first. */
static bool whole_influence(void *context, size_t n, double *out) {
    influence *f = context;
    const score_source *own = &f->equations->scores;
    size_t components = f->components, n_free = f->first->model.estimate.n_free;
    if (!own->score(own->context, n, out))
        memset(out, 0, f->size * sizeof *out);
    (void)model_row_score(&f->model_scores, n, f->model_score);
    for (size_t i = 0; i < f->size; i++)
        out[i] += dot(n_free, f->sensitivity + i * n_free, f->model_score);
    if (!f->equations->by_error)
        return true;
    trace_through_errors(f, n);
    for (size_t i = 0; i < f->size; i++)
        out[i] +=
            dot(components, f->classes->posterior + n * components, f->via_error + i * components);
    return true;
}

static void scale_by_class_weights(influence *f) {
    const classification *table = &f->classes->table;
    size_t components = f->components;
    for (size_t k = 0; k < components; k++) {
        double weight = 0;
        for (size_t s = 0; s < components; s++)
            weight += (double)table->joint[s * components + k] / table->scale;
        for (size_t i = 0; i < f->size; i++)
            for (size_t s = 0, at = (i * components + k) * components; s < components; s++)
                f->by_error[at + s] = f->equations->by_error[at + s] / weight;
    }
}

mfgmix_status influence_products(const fixed_classes *classes, const first_step *first,
                                 const last_equations *equations, double *out) {
    const shard *rows = classes->rows;
    const parameters *p = &first->model.estimate;
    size_t size = equations->scores.size, components = p->components;
    influence f = {classes, first, equations, size, .components = components};
    mfgmix_status status = model_moments_create(&first->data, &p, 1, true, &f.model_scores);
    f.by_error = new_matrix(equations->by_error ? size : 0, components * components, &status);
    f.sensitivity = new_matrix(size, p->n_free, &status);
    f.assigned = new_matrix(1, components, &status);
    f.via_error = new_matrix(size, components, &status);
    f.model_score = new_matrix(1, p->n_free, &status);
    f.states = allocate(rows->features->n_features, sizeof *f.states, &status);
    status = agree(rows->ranks, status);
    if (!status && equations->by_error)
        scale_by_class_weights(&f);
    if (!status)
        status = find_sensitivity(&f);
    if (!status)
        status = score_products(&(score_source){rows, size, whole_influence, &f}, out);
    model_moments_free(&f.model_scores);
    free(f.by_error);
    free(f.sensitivity);
    free(f.assigned);
    free(f.via_error);
    free(f.model_score);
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
