#include "inference/last_step.h"

#include <string.h>

#include "base/exact.h"
#include "game/elementary.h"
#include "inference/matrix.h"
#include "inference/numeric_densities.h"
#include "mixture/prior.h"

/* One row's part in the likelihood. It touches only the rows of the parameters that `local` lists,
   and the logits are those of the sparse terms. */
typedef struct {
    const last_step *step;
    const parameters *p;
    size_t components;
    class_logit logit;
    row_terms local;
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
    *v = (row_view){.step = step, .p = p, .components = components};
    v->local = (row_terms){.count = step->kind == OF_NUMBER ? 2 : 1, .term = {0, 1}};
    mfgmix_status status =
        step->terms ? class_logit_create(step->terms, components, &v->logit) : MFGMIX_OK;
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
    class_logit_free(&v->logit);
    free(v->joint);
    free(v->derivative);
    free(v->record);
    free(v->evidence);
    free(v->posterior);
    free(v->square);
    free(v->by_cell);
    free(v->sums);
}

/* Begins a pass over the rows, with the parameters as they are now. */
static void view_refresh(row_view *v) {
    if (v->step->terms)
        class_logit_set(&v->logit, v->p->value);
}

/* The cell of the parameters for the local cell i. */
static size_t cell_of(const row_view *v, size_t i) {
    return v->local.term[i / v->components] * v->components + i % v->components;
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
        class_weights(&v->logit, step->values, n, &v->local, v->joint);
        for (size_t t = 0; t < v->local.count; t++)
            for (size_t k = 0; k < components; k++)
                v->derivative[t * components + k] = v->local.value[t];
        return 0;
    }
    v->local.term[0] = (size_t)step->values[n];
    for (size_t k = 0; k < components; k++) {
        double probability = v->p->value[v->local.term[0] * components + k];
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

static void add_derivatives(row_view *v, double weight) {
    size_t components = v->components, n = count_cells(v->p);
    for (size_t t = 0; t < v->local.count; t++)
        for (size_t k = v->p->logits; k < components; k++) {
            size_t i = t * components + k, cell = v->local.term[t] * components + k;
            exact_add(&v->sums[1 + cell], weight * score_of(v, i, k));
            exact_total *information = v->sums + 1 + n + cell * n;
            for (size_t u = t; u < v->local.count; u++)
                for (size_t l = u == t ? k : v->p->logits; l < components; l++)
                    exact_add(&information[v->local.term[u] * components + l],
                              weight * information_of(v, i, k, u * components + l, l));
        }
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    row_view *v = context;
    const fixed_classes *classes = v->step->classes;
    communicator ranks = classes->rows->ranks;
    view_refresh(v);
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
    if (gradient && v->step->terms) {
        sums_to_standard(v->step->terms, p->components, gradient);
        products_to_standard(v->step->terms, p->components, 0, n, information);
    }
    return log_likelihood;
}

mfgmix_status fit_last_step(const last_step *step, parameters *p, maximum *top) {
    *top = (maximum){0};
    row_view v;
    mfgmix_status status = view_create(step, p, &v);
    const shard *rows = step->classes->rows;
    objective f = {
        .ranks = rows->ranks,
        .evaluate = evaluate,
        .context = &v,
        .unit = step->classes->unit,
        .tolerance = 1e-8,
        /* A long step can pass a normal mixture's maximum, into the pole where a variance is 0. */
        .longest = step->kind == OF_NUMBER ? 0.15 : 2,
        .most_steps = 100,
        .ridge = step->kind == OF_COVARIATES ? RIDGE * rows->total_weight : 0};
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
    for (size_t i = 0; i < v->local.count * v->components; i++)
        v->by_cell[cell_of(v, i)] = score_of(v, i, i % v->components);
    restrict_vector(v->p, v->by_cell, out);
    return true;
}

/* A row's cells, as the model's derivatives need them. */
typedef struct {
    state_index *states;
    numeric_densities densities;
} model_row;

/* Adds a derivative by each class's log-likelihood of a row to `sums`, which has the derivatives by
   the cells of the model. */
static void add_by_features(const model *m, const model_row *own, const double *by_class,
                            exact_total *sums) {
    const state_index *states = own->states;
    size_t components = m->components;
    for (size_t i = 0; i < moments_size(m); i++)
        exact_add(&sums[theta_size(m) + i], by_class[i % components] * own->densities.first[i]);
    for (size_t d = 0; d < m->features->n_features; d++)
        for (size_t k = 0; states[d] != STATE_MISSING && k < components; k++) {
            size_t cell = model_offset(m, d, k) + (size_t)states[d] * components;
            double pi = m->pi[cell] > PROBABILITY_FLOOR ? m->pi[cell] : PROBABILITY_FLOOR;
            exact_add(&sums[cell], by_class[k] / pi);
        }
}

/* Adds the derivatives of the visited row's scores to sums [cell of this step][cell of the model].
   Only the two-step method uses the features' parameters. A regression sets the class weights
   anew, and BCH needs none, so the model's then play no part. */
static void add_by_model(row_view *v, const model_row *own, double weight, size_t width,
                         exact_total *sums) {
    const fixed_classes *classes = v->step->classes;
    double *by_class = v->evidence;
    for (size_t i = 0; i < v->local.count * v->components; i++) {
        exact_total *row = sums + cell_of(v, i) * width;
        for (size_t l = 0; l < v->components; l++) {
            by_class[l] = -weight * v->derivative[i] * spread_of(v, i % v->components, l);
            if (v->step->kind != OF_COVARIATES)
                exact_add(&row[theta_size(classes->model) + moments_size(classes->model) + l],
                          by_class[l]);
        }
        if (classes->method == METHOD_TWO_STEP)
            add_by_features(classes->model, own, by_class, row);
    }
}

/* Likewise, to sums [cell of this step][true class l][assigned class s] of the derivatives by D. In
   ML, D is the evidence of record s. In BCH, the records' weights are the assignment times its
   inverse. */
static void add_by_error(row_view *v, double weight, exact_total *sums) {
    const fixed_classes *classes = v->step->classes;
    const double *error = classes->table.error;
    size_t components = v->components;
    for (size_t s = 0; s < components; s++) {
        if (classes->method == METHOD_ML && v->record[s] == 0)
            continue;
        double total = 1e-300;
        for (size_t k = 0; k < components; k++)
            total += error[k * components + s] * v->joint[k];
        for (size_t i = 0; i < v->local.count * components; i++)
            for (size_t l = 0, k = i % components, cell = cell_of(v, i); l < components; l++) {
                double share = error[k * components + s] * v->joint[k] / total;
                double of_posterior = classes->method == METHOD_ML
                                          ? v->record[s] * ((k == l) - share) * v->joint[l] / total
                                          : -v->record[l] * classes->inverse[s * components + k];
                exact_add(&sums[(cell * components + l) * components + s],
                          weight * v->derivative[i] * of_posterior);
            }
    }
}

/* Collective. Collects sums that are [cell][width] as [free parameter][width]. */
static mfgmix_status collect_derivatives(const row_view *v, exact_total *sums, size_t width,
                                         double *out) {
    const parameters *p = v->p;
    const fixed_classes *classes = v->step->classes;
    mfgmix_status status = MFGMIX_OK;
    double *by_cell = new_matrix(count_cells(p), width, &status);
    status = agree(classes->rows->ranks, status);
    if (!status) {
        exact_collect(classes->rows->ranks, sums, count_cells(p) * width, classes->unit, by_cell);
        restrict_rows(p, width, by_cell, out);
    }
    free(by_cell);
    return status;
}

/* Collective. The variance of the sum of the scores, with the first step's part in it. For the
   observed information, it is that part alone. */
static mfgmix_status variance_with_first_step(row_view *v, const first_step *first, error_kind kind,
                                              double *out) {
    const fixed_classes *classes = v->step->classes;
    const shard *rows = classes->rows;
    size_t cells = count_cells(v->p), n = v->p->n_free, width = count_cells(&first->model.estimate);
    size_t pairs = classes->method == METHOD_TWO_STEP ? 0 : v->components * v->components;
    model_row own;
    mfgmix_status status =
        numeric_densities_create(rows->features, &first->model.estimate, &own.densities);
    exact_total *model_sums = allocate(product(cells, width), sizeof *model_sums, &status);
    exact_total *error_sums = allocate(product(cells, pairs), sizeof *error_sums, &status);
    double *by_model = new_matrix(n, width, &status), *by_error = new_matrix(n, pairs, &status);
    own.states = allocate(rows->features->n_features, sizeof *own.states, &status);
    status = agree(rows->ranks, status);
    for (size_t row = 0; !status && row < rows->n_rows; row++) {
        double weight = v->step->weight[row] / classes->unit;
        if (weight == 0)
            continue;
        (void)visit_row(v, row);
        shard_states(rows, row, own.states);
        if (rows->numbers)
            differentiate_numbers(&own.densities, shard_numbers(rows, row));
        if (pairs)
            add_by_error(v, weight, error_sums);
        add_by_model(v, &own, weight, width, model_sums);
    }
    if (!status)
        status = collect_derivatives(v, model_sums, width, by_model);
    if (!status && pairs)
        status = collect_derivatives(v, error_sums, pairs, by_error);
    last_equations equations = {{rows, n, row_score, v}, pairs ? by_error : NULL, by_model};
    if (!status)
        status = kind == ERRORS_SANDWICH ? influence_products(classes, first, &equations, out)
                                         : inherited_variance(first, &equations, out);
    free(model_sums);
    free(error_sums);
    free(by_model);
    free(by_error);
    free(own.states);
    numeric_densities_free(&own.densities);
    return agree(rows->ranks, status);
}

mfgmix_status last_step_covariance(const last_step *step, const parameters *p, error_kind kind,
                                   const first_step *first, double *covariance) {
    const shard *rows = step->classes->rows;
    size_t n = p->n_free;
    if (kind == ERRORS_OBSERVED && !first)
        return MFGMIX_OK;
    row_view v;
    mfgmix_status status = view_create(step, p, &v);
    double *middle = new_matrix(n, n, &status);
    status = agree(rows->ranks, status);
    if (!status)
        view_refresh(&v);
    if (!status)
        status = first ? variance_with_first_step(&v, first, kind, middle)
                       : score_products(&(score_source){rows, n, row_score, &v}, middle);
    if (!status && step->terms)
        products_to_standard(step->terms, p->components - 1, 0, n, middle);
    if (!status)
        status = transform_symmetric(n, n, covariance, middle, middle);
    for (size_t i = 0; !status && i < n * n; i++)
        covariance[i] = middle[i] + (kind == ERRORS_OBSERVED ? covariance[i] : 0);
    view_free(&v);
    free(middle);
    return agree(rows->ranks, status);
}
