#include "mixture/family/family.h"

#include <math.h>

#include "mixture/family/numeric_model.h"

static double sum_of_shares(const model *m, const double *shares) {
    double sum = 0;
    for (size_t k = 0; k < m->components; k++)
        sum += shares[k];
    return sum;
}

/* An origin has nothing left if the one class that it led to has been removed. */
void model_normalise(model *m) {
    family_of(m->features)->normalise(m);
    for (double *shares = model_alpha(m); shares < model_slopes(m); shares += m->components) {
        const double sum = sum_of_shares(m, shares);
        for (size_t k = 0; k < m->components; k++)
            shares[k] = sum == 0 ? 1 / (double)m->components : shares[k] / sum;
    }
    constrain_moments(m);
}

mfgmix_status model_check(const model *m) {
    const double slack = 1e-3;
    const double *transitions = model_shares(m) + m->components;
    for (const double *at = m->pi; at < model_slopes(m); at++)
        if (!(*at >= 0 && *at <= 1 + slack))
            return bad_input("%s holds %g for component %zu, which is not a probability",
                             at < model_alpha(m) ? "pi"
                             : at < transitions  ? "alpha"
                                                 : "transition",
                             *at, (size_t)(at - m->pi) % m->components);
    for (const double *at = model_shares(m); at < model_slopes(m); at += m->components)
        if (fabs(sum_of_shares(m, at) - 1) > slack)
            return bad_input("%s sums to %g, not 1",
                             at < transitions ? "alpha" : "a row of transition",
                             sum_of_shares(m, at));
    mfgmix_status status = family_of(m->features)->check(m, slack);
    return status ? status : check_moments(m);
}
