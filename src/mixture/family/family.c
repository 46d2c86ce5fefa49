#include "mixture/family/family.h"

#include <math.h>

#include "mixture/family/numeric_model.h"

static double sum_of_alpha(const model *m) {
    double sum = 0;
    for (size_t k = 0; k < m->components; k++)
        sum += model_alpha(m)[k];
    return sum;
}

void model_normalise(model *m) {
    family_of(m->features)->normalise(m);
    const double sum = sum_of_alpha(m);
    for (size_t k = 0; k < m->components; k++)
        model_alpha(m)[k] /= sum;
    constrain_moments(m);
}

mfgmix_status model_check(const model *m) {
    const double slack = 1e-3;
    for (size_t i = 0; i < theta_size(m) + m->components; i++)
        if (!(m->pi[i] >= 0 && m->pi[i] <= 1 + slack))
            return bad_input("%s holds %g for component %zu, which is not a probability",
                             m->pi + i < model_alpha(m) ? "pi" : "alpha", m->pi[i],
                             i % m->components);
    if (fabs(sum_of_alpha(m) - 1) > slack)
        return bad_input("alpha sums to %g, not 1", sum_of_alpha(m));
    mfgmix_status status = family_of(m->features)->check(m, slack);
    return status ? status : check_moments(m);
}
