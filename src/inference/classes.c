#include "inference/classes.h"

#include <math.h>
#include <string.h>

#include "inference/matrix.h"
#include "inference/observations.h"

static mfgmix_status take_posteriors(fixed_classes *c) {
    const shard *rows = c->rows;
    size_t components = c->model->components;
    posterior p;
    mfgmix_status status = posterior_create(c->kernel, rows, c->model, &p);
    double *uncertainty = new_matrix(1, rows->n_rows, &status), total = 0;
    c->log_likelihood = new_matrix(1, rows->n_rows, &status);
    c->posterior = new_matrix(rows->n_rows, components, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        const double *gamma = posterior_row(&p, n, &c->log_likelihood[n]);
        memcpy(c->posterior + n * components, gamma, components * sizeof *gamma);
        uncertainty[n] = posterior_entropy(&p, n, modal_class(gamma, components));
    }
    if (!status)
        status = shard_weighted_sum(rows, uncertainty, &total);
    c->entropy = 1 - total / (rows->total_weight * log((double)components));
    free(uncertainty);
    posterior_free(&p);
    return status;
}

/* A row is assigned to its most probable class, or to each by its posterior. */
static mfgmix_status classify(fixed_classes *c) {
    const shard *rows = c->rows;
    const size_t components = c->model->components;
    mfgmix_status status = agree(rows->ranks, classification_create(rows, components, &c->table));
    if (status)
        return status;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double *gamma = c->posterior + n * components;
        if (c->proportional)
            for (size_t k = 0; k < components; k++)
                classification_add(&c->table, k, rows->facts[n].weight * gamma[k], gamma);
        else
            classification_add(&c->table, modal_class(gamma, components), rows->facts[n].weight,
                               gamma);
    }
    classification_finish(rows->ranks, &c->table);
    return MFGMIX_OK;
}

/* The inverse of D is (D' D)^-1 D', and the first factor fails at an assigned class that adds
   nothing to those before it. */
static mfgmix_status invert_errors(fixed_classes *c) {
    size_t n = c->model->components, dependent = n;
    mfgmix_status status = MFGMIX_OK;
    double *turned = new_matrix(n, n, &status), *square = new_matrix(n, n, &status);
    c->inverse = new_matrix(n, n, &status);
    if (!status) {
        transpose_matrix(n, n, c->table.error, turned);
        multiply(n, n, n, turned, c->table.error, square);
        status = invert_definite(n, square, &dependent);
    }
    if (!status && dependent == n) {
        multiply(n, n, n, square, turned, c->inverse);
    } else if (!status && c->method == METHOD_TWO_STEP) {
        free(c->inverse);
        c->inverse = NULL;
    } else if (!status) {
        status = bad_input(
            "the matrix of classification errors is singular, because %s class %zu%s; %s",
            c->table.assigned_weight[dependent] > 0 ? "the rows of" : "no row is assigned to",
            dependent, c->table.assigned_weight[dependent] > 0 ? " are like those of others" : "",
            c->proportional ? "use fewer classes"
                            : "try --assignment proportional, --method two-step or fewer classes");
    }
    free(turned);
    free(square);
    return status;
}

mfgmix_status fixed_posteriors_create(const kernel *chosen, const shard *rows, const model *m,
                                      fixed_classes *out) {
    *out = (fixed_classes){.kernel = chosen,
                           .rows = rows,
                           .model = m,
                           .method = METHOD_TWO_STEP,
                           .unit = typical_weight(rows, rows->total_rows)};
    return take_posteriors(out);
}

mfgmix_status fixed_classes_create(const kernel *chosen, const shard *rows, const model *m,
                                   bool proportional, fixed_classes *out) {
    mfgmix_status status = fixed_posteriors_create(chosen, rows, m, out);
    out->proportional = proportional;
    if (!status)
        status = classify(out);
    for (size_t k = 0; !status && k < m->components; k++)
        if (isnan(out->table.error[k * m->components]) || model_alpha(m)[k] < PROBABILITY_FLOOR)
            status = bad_input("class %zu has no weight in these rows; use fewer classes", k);
    return status;
}

mfgmix_status fixed_classes_set_method(fixed_classes *c, stepwise_method method) {
    c->method = method;
    return agree(c->rows->ranks, invert_errors(c));
}

void fixed_classes_free(fixed_classes *c) {
    free(c->posterior);
    free(c->log_likelihood);
    free(c->inverse);
    classification_free(&c->table);
    *c = (fixed_classes){0};
}

void assign_row(const fixed_classes *c, size_t n, double *out) {
    size_t components = c->model->components;
    const double *gamma = c->posterior + n * components;
    size_t modal = modal_class(gamma, components);
    for (size_t s = 0; s < components; s++)
        out[s] = c->proportional ? gamma[s] : s == modal;
}

void bch_weights(const fixed_classes *c, size_t n, double *out) {
    size_t components = c->model->components;
    const double *gamma = c->posterior + n * components;
    if (!c->inverse)
        memcpy(out, gamma, components * sizeof *out);
    else if (c->proportional)
        multiply(1, components, components, gamma, c->inverse, out);
    else
        memcpy(out, c->inverse + modal_class(gamma, components) * components,
               components * sizeof *out);
}

size_t record_weights(const fixed_classes *c, size_t n, double *out) {
    size_t components = c->model->components;
    if (c->method == METHOD_TWO_STEP) {
        out[0] = 1;
        return 1;
    }
    if (c->method == METHOD_ML)
        assign_row(c, n, out);
    else
        bch_weights(c, n, out);
    return components;
}

void record_evidence(const fixed_classes *c, size_t n, size_t record, double *out) {
    size_t components = c->model->components;
    for (size_t k = 0; k < components; k++)
        out[k] = c->method == METHOD_BCH  ? k == record
                 : c->method == METHOD_ML ? c->table.error[k * components + record]
                                          : c->posterior[n * components + k] /
                                                fmax(model_alpha(c->model)[k], PROBABILITY_FLOOR);
}
