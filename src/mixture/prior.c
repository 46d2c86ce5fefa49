#include "mixture/prior.h"

#include <math.h>

#include "kernel/kernel.h"

static double log_alpha(const model *m, size_t k) {
    return log(fmax(model_alpha(m)[k], PROBABILITY_FLOOR));
}

static double coefficient(const model *m, size_t term, size_t k) {
    double slope = m->features->covariates.n_slopes ? model_slopes(m)[term * m->components + k] : 0;
    return term ? slope : slope + log_alpha(m, k);
}

void standard_coefficients(const model *m, double *out) {
    for (size_t term = 0; term < count_terms(m->features); term++)
        for (size_t k = 0; k < m->components; k++)
            *out++ = coefficient(m, term, k) - coefficient(m, term, 0);
}

void model_coefficients(const model *m, double *out) {
    standard_coefficients(m, out);
    for (size_t k = 0; k < m->components; k++)
        design_to_own_units(&m->features->covariates, out + k, out + k, m->components);
}

void class_weights(const model *m, const double *z, double *out) {
    double top = -INFINITY, sum = 0;
    for (size_t k = 0; k < m->components; k++) {
        out[k] = coefficient(m, 0, k);
        for (size_t term = 1; term < count_terms(m->features); term++)
            out[k] += z[term - 1] * coefficient(m, term, k);
        top = fmax(top, out[k]);
    }
    for (size_t k = 0; k < m->components; k++)
        sum += out[k] = exp(out[k] - top);
    for (size_t k = 0; k < m->components; k++)
        out[k] /= sum;
}
