#include "mixture/chain.h"

#include <math.h>
#include <string.h>

#include "kernel/kernel.h"

mfgmix_status chain_create(const schema *features, size_t capacity, chain *c) {
    mfgmix_status status = MFGMIX_OK;
    *c = (chain){.features = features, .components = capacity};
    c->shares = allocate(count_origins(features, capacity), capacity * sizeof(double), &status);
    if (features->covariates.n_slopes)
        c->coefficients =
            allocate(slope_rows(features, capacity), capacity * sizeof(double), &status);
    return status;
}

void chain_free(chain *c) {
    free(c->shares);
    free(c->coefficients);
    *c = (chain){0};
}

void chain_set_coefficients(chain *c, const double *standard) {
    const size_t n = c->components, n_origins = count_origins(c->features, n),
                 n_terms = count_terms(c->features);
    for (size_t origin = 0; origin < n_origins; origin++) {
        double *own = c->coefficients + origin * n_terms * n;
        for (size_t term = 0; term < n_terms; term++)
            for (size_t k = 0; k < n; k++)
                own[term * n + k] =
                    standard[(term * n_origins + origin) * n + column_of_class(origin, k, n)];
        coefficients_to_sparse(&c->features->covariates, n, own);
    }
}

void chain_load(chain *c, const model *m, double *scratch) {
    c->components = m->components;
    for (size_t i = 0; i < logit_width(m); i++)
        c->shares[i] = fmax(model_shares(m)[i], PROBABILITY_FLOOR);
    if (c->coefficients) {
        standard_coefficients(m, scratch);
        chain_set_coefficients(c, scratch);
    }
}

mfgmix_status chain_of_model(const model *m, chain *c) {
    mfgmix_status status = chain_create(m->features, m->components, c);
    double *scratch = allocate(count_terms(m->features), logit_width(m) * sizeof(double), &status);
    if (!status)
        chain_load(c, m, scratch);
    free(scratch);
    return status;
}

void chain_transitions(const chain *c, size_t stage, const shard *rows, size_t source,
                       size_t stride, double *out) {
    const size_t n = c->components;
    const range origins = origins_of_stage(stage, n);
    for (size_t origin = origins.first; origin < origins.first + origins.count;
         origin++, out += stride) {
        if (source == NO_ROW) {
            memcpy(out, c->shares + origin * n, n * sizeof *out);
            continue;
        }
        const class_logit logit = {&c->features->covariates, n,
                                   c->coefficients + origin * count_terms(c->features) * n};
        row_terms terms;
        class_weights(&logit, rows->terms, source, &terms, out);
        for (size_t k = 0; k < n; k++)
            out[k] = out[k] > LEAST_TRANSITION ? out[k] : LEAST_TRANSITION;
    }
}
