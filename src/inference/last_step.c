#include "inference/last_step.h"

#include <string.h>

#include "base/exact.h"
#include "inference/logit.h"
#include "inference/matrix.h"
#include "inference/scores.h"

/* One row's part in the likelihood. It touches `n_local` rows of the parameters, from `first` on.
 */
typedef struct {
    const last_step *step;
    const parameters *p;
    size_t components, n_local, first;
    double *joint; /* per component: c[k], up to a factor */
    double
        *derivative; /* [local][component]: of log c[k]. For a logit, leaving out the normaliser */
    double *record, *evidence;
    double total;      /* of the records' weights */
    double *posterior; /* per component: summed over the records by their weights */
    double *square;    /* [component][component]: likewise the posterior's outer product */
    double *by_cell;
    exact_total *sums; /* the log-likelihood, the gradient and the information */
} row_view;

static mfgmix_status view_create(const last_step *step, const parameters *p, row_view *v) {
    size_t components = p->components, n = count_cells(p);
    *v = (row_view){.step = step,
                    .p = p,
                    .components = components,
                    .n_local = step->kind == OF_LEVEL ? 1 : p->n_rows};
    mfgmix_status status = MFGMIX_OK;
    v->joint = new_matrix(1, components, &status);
    v->derivative = new_matrix(p->n_rows, components, &status);
    v->record = new_matrix(1, components, &status);
    v->evidence = new_matrix(1, components, &status);
    v->posterior = new_matrix(1, components, &status);
    v->square = new_matrix(components, components, &status);
    v->by_cell = new_matrix(p->n_rows, components, &status);
    v->sums = allocate(1 + n + product(n, n), sizeof *v->sums, &status);
    return agree(step->classes->rows->ranks, status);
}

static void view_free(row_view *v) {
    free(v->joint);
    free(v->derivative);
    free(v->record);
    free(v->evidence);
    free(v->posterior);
    free(v->square);
    free(v->by_cell);
    free(v->sums);
}

/* Returns the logarithm of the factor that `joint` leaves out. */
static double weigh_number(row_view *v, double y) {
    const double *mean = v->p->value, *log_deviation = mean + v->components;
    double top = -INFINITY;
    for (size_t k = 0; k < v->components; k++) {
        double precision = portable_exp(-log_deviation[k]), residual = (y - mean[k]) * precision;
        v->derivative[k] = residual * precision;
        v->derivative[v->components + k] = residual * residual - 1;
        v->joint[k] = -residual * residual / 2 - log_deviation[k];
        top = fmax(top, v->joint[k]);
    }
    for (size_t k = 0; k < v->components; k++)
        v->joint[k] =
            model_alpha(v->step->classes->model)[k] * portable_exp(fmax(v->joint[k] - top, -600));
    return top;
}

static double weigh_classes(row_view *v, size_t n) {
    const last_step *step = v->step;
    size_t components = v->components;
    if (step->kind == OF_NUMBER)
        return weigh_number(v, step->values[n]);
    if (step->kind == OF_COVARIATES) {
        logit_weights(v->p->value, v->n_local, components, step->values, n, v->joint);
        for (size_t i = 0; i < v->n_local * components; i++)
            v->derivative[i] = term_of(step->values, v->n_local, n, i / components);
        return 0;
    }
    v->first = (size_t)step->values[n];
    for (size_t k = 0; k < components; k++) {
        double probability = v->p->value[v->first * components + k];
        v->joint[k] = model_alpha(step->classes->model)[k] * probability;
        v->derivative[k] = 1 / probability;
    }
    return 0;
}

/* Returns the row's log-likelihood. */
static double visit_row(row_view *v, size_t n) {
    size_t components = v->components;
    double shift = weigh_classes(v, n), log_likelihood = 0, *share = v->evidence;
    size_t n_records = record_weights(v->step->classes, n, v->record);
    v->total = 0;
    memset(v->posterior, 0, components * sizeof(double));
    memset(v->square, 0, components * components * sizeof(double));
    for (size_t s = 0; s < n_records; s++) {
        if (v->record[s] == 0)
            continue;
        record_evidence(v->step->classes, n, s, share);
        double sum = 1e-300;
        for (size_t k = 0; k < components; k++)
            sum += share[k] *= v->joint[k];
        for (size_t k = 0; k < components; k++)
            share[k] /= sum;
        add_multiple(components, v->record[s], share, v->posterior);
        for (size_t k = 0; k < components; k++)
            add_multiple(components, v->record[s] * share[k], share, v->square + k * components);
        log_likelihood += v->record[s] * (portable_log(sum) + shift);
        v->total += v->record[s];
    }
    return log_likelihood;
}

/* Of the local cell i, of class k. */
static double score_of(const row_view *v, size_t i, size_t k) {
    double expected = v->step->kind == OF_COVARIATES ? v->total * v->joint[k] : 0;
    return v->derivative[i] * (v->posterior[k] - expected);
}

/* Minus the posterior's covariance. */
static double spread_of(const row_view *v, size_t k, size_t l) {
    return v->square[k * v->components + l] - (k == l ? v->posterior[k] : 0);
}

/* Between local cells i <= j, of the classes k and l. */
static double information_of(const row_view *v, size_t i, size_t k, size_t j, size_t l) {
    double both = v->derivative[i] * v->derivative[j];
    if (v->step->kind == OF_LEVEL)
        return both * v->square[k * v->components + l];
    if (v->step->kind == OF_COVARIATES)
        return both * (spread_of(v, k, l) + v->total * v->joint[k] * ((k == l) - v->joint[l]));
    if (k != l)
        return both * spread_of(v, k, l);
    double bend = j == k   ? portable_exp(-2 * v->p->value[v->components + k])
                  : i == k ? 2 * v->derivative[k]
                           : 2 * (v->derivative[j] + 1);
    return both * spread_of(v, k, l) + v->posterior[k] * bend;
}

static size_t next_class(const row_view *v, size_t k) {
    return k + 1 < v->components ? k + 1 : 0;
}

static void add_derivatives(row_view *v, double weight) {
    size_t components = v->components, n = count_cells(v->p), first = v->first * components;
    exact_total *gradient = v->sums + 1 + first, *information = v->sums + 1 + n + first * (n + 1);
    for (size_t i = 0, k = 0; i < v->n_local * components; i++, k = next_class(v, k)) {
        if (v->p->logits && k == 0)
            continue;
        exact_add(&gradient[i], weight * score_of(v, i, k));
        for (size_t j = i, l = k; j < v->n_local * components; j++, l = next_class(v, l))
            exact_add(&information[i * n + j], weight * information_of(v, i, k, j, l));
    }
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    row_view *v = context;
    const fixed_classes *classes = v->step->classes;
    communicator ranks = classes->rows->ranks;
    for (size_t n = 0; n < classes->rows->n_rows; n++) {
        double weight = v->step->weight[n] / classes->unit;
        if (weight == 0)
            continue;
        exact_add(v->sums, weight * visit_row(v, n));
        if (gradient)
            add_derivatives(v, weight);
    }
    double log_likelihood = 0;
    size_t n = count_cells(p);
    exact_collect(ranks, v->sums, 1, classes->unit, &log_likelihood);
    if (gradient) {
        exact_collect(ranks, v->sums + 1, n, classes->unit, gradient);
        exact_collect(ranks, v->sums + 1 + n, n * n, classes->unit, information);
        mirror_upper(n, information);
    }
    return log_likelihood;
}

mfgmix_status fit_last_step(const last_step *step, parameters *p, maximum *top) {
    *top = (maximum){0};
    row_view v;
    mfgmix_status status = view_create(step, p, &v);
    /* A long step can pass a normal mixture's maximum, into the pole where a variance is 0. */
    double longest = step->kind == OF_NUMBER ? 0.15 : 2;
    objective f = {
        step->classes->rows->ranks, evaluate, &v, step->classes->unit, 1e-8, longest, 100, false};
    if (!status)
        status = maximise(&f, p, top);
    view_free(&v);
    return status;
}

static bool row_score(void *context, size_t n, double *out) {
    row_view *v = context;
    if (v->step->weight[n] == 0)
        return false;
    (void)visit_row(v, n);
    memset(v->by_cell, 0, count_cells(v->p) * sizeof(double));
    for (size_t row = 0, i = 0; row < v->n_local; row++)
        for (size_t k = 0; k < v->components; k++, i++)
            v->by_cell[v->first * v->components + i] = score_of(v, i, k);
    restrict_vector(v->p, v->by_cell, out);
    return true;
}

/* To sums [cell of this step][cell of the model]. A regression sets the class weights anew, so the
   model's then play no part. */
static void add_cross_information(row_view *v, const state_index *states, double weight,
                                  size_t width, exact_total *sums) {
    const model *m = v->step->classes->model;
    size_t components = v->components;
    double *amount = v->evidence;
    for (size_t i = 0; i < v->n_local * components; i++) {
        exact_total *row = sums + (v->first * components + i) * width;
        for (size_t l = 0; l < components; l++) {
            amount[l] = weight * v->derivative[i] * spread_of(v, i % components, l);
            if (v->step->kind != OF_COVARIATES)
                exact_add(&row[theta_size(m) + l], amount[l]);
        }
        for (size_t d = 0; d < m->features->n_features; d++)
            for (size_t l = 0; states[d] != STATE_MISSING && l < components; l++) {
                size_t cell = model_offset(m, d, l) + (size_t)states[d] * components;
                double pi = m->pi[cell] > PROBABILITY_FLOOR ? m->pi[cell] : PROBABILITY_FLOOR;
                exact_add(&row[cell], amount[l] / pi);
            }
    }
}

/* Collective. Writes V C S C' V. */
static mfgmix_status first_step_error(row_view *v, const polished_model *first,
                                      const double *inverse, double *out) {
    const fixed_classes *classes = v->step->classes;
    const shard *rows = classes->rows;
    size_t cells = count_cells(v->p), width = count_cells(&first->estimate);
    size_t n = v->p->n_free, n_first = first->estimate.n_free;
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(product(cells, width), sizeof *sums, &status);
    double *by_cell = new_matrix(cells, width, &status), *cross = new_matrix(n, n_first, &status);
    state_index *states = allocate(rows->features->n_features, sizeof *states, &status);
    status = agree(rows->ranks, status);
    for (size_t row = 0; !status && row < rows->n_rows; row++) {
        if (v->step->weight[row] == 0)
            continue;
        (void)visit_row(v, row);
        shard_states(rows, row, states);
        add_cross_information(v, states, v->step->weight[row] / classes->unit, width, sums);
    }
    if (!status) {
        exact_collect(rows->ranks, sums, cells * width, classes->unit, by_cell);
        restrict_matrix(v->p, &first->estimate, by_cell, width, cross, n_first);
        multiply(n, n, n_first, inverse, cross, by_cell);
        status = transform_symmetric(n, n_first, by_cell, first->top.covariance, out);
    }
    free(sums);
    free(by_cell);
    free(cross);
    free(states);
    return agree(rows->ranks, status);
}

mfgmix_status last_step_covariance(const last_step *step, const parameters *p, error_kind kind,
                                   const polished_model *first, double *covariance,
                                   size_t *n_clusters) {
    const shard *rows = step->classes->rows;
    size_t n = p->n_free;
    row_view v;
    mfgmix_status status = view_create(step, p, &v);
    double *products = new_matrix(n, n, &status), *correction = new_matrix(n, n, &status);
    status = agree(rows->ranks, status);
    if (!status && first)
        status = first_step_error(&v, first, covariance, correction);
    if (!status && kind == ERRORS_SANDWICH) {
        status = score_products(&(score_source){rows, n, row_score, &v}, products, n_clusters);
        if (!status)
            status = transform_symmetric(n, n, covariance, products, products);
        if (!status)
            memcpy(covariance, products, n * n * sizeof *covariance);
    }
    if (!status)
        add_multiple(n * n, 1, correction, covariance);
    view_free(&v);
    free(products);
    free(correction);
    return agree(rows->ranks, status);
}
