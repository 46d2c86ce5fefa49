#include "search/origins.h"

void scale_class(double factor, size_t k, model *m) {
    for (double *shares = model_alpha(m); shares < model_slopes(m); shares += m->components)
        shares[k] *= factor;
}

static void blend_values(double part, size_t count, const double *from, double *to) {
    for (size_t i = 0; i < count; i++)
        to[i] = (1 - part) * to[i] + part * from[i];
}

void blend_origins(double part, size_t from, size_t to, model *m) {
    const size_t n = m->components, n_origins = count_origins(m->features, n),
                 n_slopes = slope_rows(m->features, n) / n_origins * n;
    for (size_t first = 1; first < n_origins; first += n) {
        blend_values(part, n, model_shares(m) + (first + from) * n,
                     model_shares(m) + (first + to) * n);
        blend_values(part, n_slopes, model_slopes(m) + (first + from) * n_slopes,
                     model_slopes(m) + (first + to) * n_slopes);
    }
}

void loosen_class(double staying, size_t k, model *m) {
    const size_t n = m->components;
    const double *alpha = model_alpha(m);
    for (size_t origin = 0; has_waves(m->features) && origin < count_origins(m->features, n);
         origin++) {
        double *shares = model_shares(m) + origin * n;
        shares[k] = (origin ? 1 - staying : 1) * alpha[k];
        for (size_t l = 0; origin && (origin - 1) % n == k && l < n; l++)
            shares[l] = (1 - staying) * alpha[l] + (l == k ? staying : 0);
    }
}

void flatten_origins(double strength, model *m) {
    for (double *share = model_alpha(m) + m->components; share < model_slopes(m); share++)
        *share = (1 - strength) * *share + strength / (double)m->components;
}
