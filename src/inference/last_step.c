#include "inference/last_step.h"

#include <string.h>

#include "base/exact.h"
#include "inference/logit.h"
#include "inference/matrix.h"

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
    for (size_t row = 0, i = 0; row < v->n_local; row++)
        for (size_t k = 0; k < v->components; k++, i++)
            v->by_cell[v->first * v->components + i] = score_of(v, i, k);
    restrict_vector(v->p, v->by_cell, out);
    return true;
}

/* Adds the derivatives of the visited row's scores to sums [cell of this step][cell of the model].
   Only the two-step method uses the features' probabilities. A regression sets the class weights
   anew, and BCH needs none, so the model's then play no part. */
static void add_by_model(row_view *v, const state_index *states, double weight, size_t width,
                         exact_total *sums) {
    const fixed_classes *classes = v->step->classes;
    double *by_class = v->evidence;
    for (size_t i = 0; i < v->n_local * v->components; i++) {
        exact_total *row = sums + (v->first * v->components + i) * width;
        for (size_t l = 0; l < v->components; l++) {
            by_class[l] = -weight * v->derivative[i] * spread_of(v, i % v->components, l);
            if (v->step->kind != OF_COVARIATES)
                exact_add(&row[theta_size(classes->model) + l], by_class[l]);
        }
        if (classes->method == METHOD_TWO_STEP)
            add_by_probabilities(classes->model, states, by_class, row);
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
        for (size_t i = 0; i < v->n_local * components; i++)
            for (size_t l = 0, k = i % components; l < components; l++) {
                double share = error[k * components + s] * v->joint[k] / total;
                double of_posterior = classes->method == METHOD_ML
                                          ? v->record[s] * ((k == l) - share) * v->joint[l] / total
                                          : -v->record[l] * classes->inverse[s * components + k];
                size_t cell = v->first * components + i;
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
    if (!status)
        exact_collect(classes->rows->ranks, sums, count_cells(p) * width, classes->unit, by_cell);
    for (size_t i = 0; !status && i < p->n_free; i++) {
        add_multiple(width, 1, by_cell + p->cell[i] * width, out + i * width);
        if (p->against[i] != NO_CELL)
            add_multiple(width, -1, by_cell + p->against[i] * width, out + i * width);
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
    mfgmix_status status = MFGMIX_OK;
    exact_total *model_sums = allocate(product(cells, width), sizeof *model_sums, &status);
    exact_total *error_sums = allocate(product(cells, pairs), sizeof *error_sums, &status);
    double *by_model = new_matrix(n, width, &status), *by_error = new_matrix(n, pairs, &status);
    state_index *states = allocate(rows->features->n_features, sizeof *states, &status);
    status = agree(rows->ranks, status);
    for (size_t row = 0; !status && row < rows->n_rows; row++) {
        double weight = v->step->weight[row] / classes->unit;
        if (weight == 0)
            continue;
        (void)visit_row(v, row);
        shard_states(rows, row, states);
        if (pairs)
            add_by_error(v, weight, error_sums);
        add_by_model(v, states, weight, width, model_sums);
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
    free(states);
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
        status = first ? variance_with_first_step(&v, first, kind, middle)
                       : score_products(&(score_source){rows, n, row_score, &v}, middle);
    if (!status)
        status = transform_symmetric(n, n, covariance, middle, middle);
    for (size_t i = 0; !status && i < n * n; i++)
        covariance[i] = middle[i] + (kind == ERRORS_OBSERVED ? covariance[i] : 0);
    view_free(&v);
    free(middle);
    return agree(rows->ranks, status);
}
