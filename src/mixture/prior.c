#include "mixture/prior.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"
#include "game/elementary.h"
#include "kernel/kernel.h"

static double coefficient(const model *m, size_t origin, size_t term, size_t k) {
    const size_t n = m->components, n_terms = count_terms(m->features);
    const double slope = n_terms > 1 ? model_slopes(m)[(origin * n_terms + term) * n + k] : 0;
    return term ? slope
                : slope + portable_log(fmax(model_shares(m)[origin * n + k], PROBABILITY_FLOOR));
}

static void list_coefficients(const model *m, size_t n_origins, double *out) {
    const size_t n = m->components;
    for (size_t term = 0; term < count_terms(m->features); term++)
        for (size_t origin = 0; origin < n_origins; origin++, out += n)
            for (size_t k = 0; k < n; k++)
                out[column_of_class(origin, k, n)] =
                    coefficient(m, origin, term, k) -
                    coefficient(m, origin, term, reference_class(origin, n));
}

void standard_coefficients(const model *m, double *out) {
    list_coefficients(m, count_origins(m->features, m->components), out);
}

void model_coefficients(const model *m, double *out) {
    standard_coefficients(m, out);
    design_to_own_units(&m->features->covariates, logit_width(m), out);
}

void first_coefficients(const model *m, double *out) {
    list_coefficients(m, 1, out);
    design_to_own_units(&m->features->covariates, m->components, out);
}

void centre_slopes(size_t n_terms, size_t components, const double *shares, double *slopes) {
    for (double *row = slopes; n_terms--; row += components) {
        double mean = 0;
        for (size_t k = 0; k < components; k++)
            mean += shares[k] * row[k];
        for (size_t k = 0; k < components; k++)
            row[k] -= mean;
    }
}

mfgmix_status class_logit_create(const design *terms, size_t components, class_logit *logit) {
    mfgmix_status status = MFGMIX_OK;
    *logit = (class_logit){terms, components,
                           allocate(terms->n_slopes + 1, components * sizeof(double), &status)};
    return status;
}

mfgmix_status logit_of_model(const model *m, class_logit *logit) {
    mfgmix_status status = class_logit_create(&m->features->covariates, m->components, logit);
    if (!status) {
        standard_coefficients(m, logit->coefficients);
        coefficients_to_sparse(logit->terms, logit->components, logit->coefficients);
    }
    return status;
}

void class_logit_free(class_logit *logit) {
    free(logit->coefficients);
    *logit = (class_logit){0};
}

void class_logit_set(class_logit *logit, const double *standard) {
    memcpy(logit->coefficients, standard,
           (logit->terms->n_slopes + 1) * logit->components * sizeof *standard);
    coefficients_to_sparse(logit->terms, logit->components, logit->coefficients);
}

/* The row's logits, less the largest. */
static void find_logits(const class_logit *logit, const double *stored, size_t n, row_terms *row,
                        double *out) {
    size_t components = logit->components;
    list_terms(logit->terms, stored, n, row);
    memcpy(out, logit->coefficients, components * sizeof *out);
    for (size_t i = 1; i < row->count; i++)
        add_multiple(components, row->value[i], logit->coefficients + row->term[i] * components,
                     out);
    double top = out[0];
    for (size_t k = 1; k < components; k++)
        top = out[k] > top ? out[k] : top;
    for (size_t k = 0; k < components; k++)
        out[k] -= top;
}

void class_weights(const class_logit *logit, const double *stored, size_t n, row_terms *row,
                   double *out) {
    double sum = 0;
    find_logits(logit, stored, n, row, out);
    for (size_t k = 0; k < logit->components; k++)
        sum += out[k] = portable_exp(out[k] > -200 ? out[k] : -200);
    for (size_t k = 0; k < logit->components; k++)
        out[k] /= sum;
}

void log_class_weights(const class_logit *logit, const double *stored, size_t n, double *out) {
    row_terms row;
    double sum = 0;
    find_logits(logit, stored, n, &row, out);
    for (size_t k = 0; k < logit->components; k++)
        sum += portable_exp(out[k]);
    double log_sum = portable_log(sum);
    for (size_t k = 0; k < logit->components; k++)
        out[k] -= log_sum;
}
