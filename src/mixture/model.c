#include "mixture/model.h"

#include <assert.h>
#include <math.h>
#include <string.h>

mfgmix_status model_create(const schema *features, size_t capacity, model *m) {
    *m = (model){.features = features, .components = capacity, .capacity = capacity};
    mfgmix_status status = MFGMIX_OK;
    m->pi = allocate_vectors(product(model_rows(features), capacity), sizeof(double), &status);
    m->theta = m->own_theta =
        allocate_vectors(product(features->n_categories, capacity), sizeof(double), &status);
    return status;
}

void model_free(model *m) {
    free(m->pi);
    free(m->own_theta);
    *m = (model){0};
}

/* Theta, in memory that pi does not share. */
static double *separate_theta(model *m) {
    return m->theta = m->theta == m->pi ? m->own_theta : m->theta;
}

void model_copy(model *to, const model *from) {
    assert(from->components <= to->capacity && !from->is_divided && !to->is_divided);
    to->components = from->components;
    memcpy(to->pi, from->pi, model_size(from) * sizeof(double));
    size_t bytes = theta_size(from) * sizeof(double);
    if (to->kept && (from->theta == from->pi || memcmp(from->theta, from->pi, bytes) == 0))
        to->theta = to->pi;
    else
        memcpy(separate_theta(to), from->theta, bytes);
}

void model_serialise(serialiser *a, const char *name, model *m) {
    assert(!m->is_divided);
    size_t outer = serialise_enter(a, name);
    serialise_count(a, "components", &m->components, 1, m->capacity);
    serialise_reals(a, "parameters", m->pi, model_size(m));
    size_t theta_is_pi = !a->is_version1 && m->theta == m->pi;
    if (!a->is_version1)
        serialise_count(a, "theta_is_pi", &theta_is_pi, 0, 1);
    if (!theta_is_pi)
        serialise_reals(a, "theta", separate_theta(m), theta_size(m));
    else if (m->kept)
        m->theta = m->pi;
    else
        model_restart_theta(m);
    serialise_leave(a, outer);
}

/* In place: rows move towards the front when they shrink, and towards the back when they grow. */
static void select_columns(double *values, size_t n_rows, size_t old_count, const size_t *source,
                           size_t count, double *scratch) {
    for (size_t step = 0; step < n_rows; step++) {
        size_t row = count > old_count ? n_rows - 1 - step : step;
        for (size_t k = 0; k < count; k++)
            scratch[k] = values[row * old_count + source[k]];
        memcpy(values + row * count, scratch, count * sizeof *values);
    }
}

void model_select(model *m, const size_t *source, size_t count, double *scratch) {
    assert(count > 0 && count <= m->capacity);
    select_columns(m->pi, model_rows(m->features), m->components, source, count, scratch);
    if (m->theta != m->pi)
        select_columns(m->theta, m->features->n_categories, m->components, source, count, scratch);
    m->components = count;
}

mfgmix_status model_sort(model *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t *order = allocate(m->components, sizeof *order, &status);
    double *scratch = allocate(m->components, sizeof *scratch, &status);
    const double *alpha = model_alpha(m);
    for (size_t k = 0; !status && k < m->components; k++) {
        size_t at = k;
        for (; at > 0 && alpha[order[at - 1]] < alpha[k]; at--)
            order[at] = order[at - 1];
        order[at] = k;
    }
    if (!status)
        model_select(m, order, m->components, scratch);
    free(order);
    free(scratch);
    return status;
}

static double strided_sum(const double *values, size_t count, size_t stride) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i * stride];
    return sum;
}

/* Takes a few components at a time, so that a long distribution is read in order. */
static void normalise_columns(double *values, size_t count, size_t components) {
    enum { AT_ONCE = 32 };
    for (size_t first = 0; first < components; first += AT_ONCE) {
        size_t width = min_size(AT_ONCE, components - first);
        double sums[AT_ONCE];
        memset(sums, 0, width * sizeof *sums);
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < width; k++)
                sums[k] += values[i * components + first + k];
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < width; k++)
                values[i * components + first + k] /= sums[k];
    }
}

void model_normalise_part(model *m, range distributions) {
    const schema *features = m->features;
    for (size_t j = distributions.first; j < distributions.first + distributions.count; j++)
        normalise_columns(m->pi + distribution_start(features, j) * m->components,
                          distribution_size(features, j), m->components);
    normalise_columns(model_alpha(m), m->components, 1);
}

void model_normalise(model *m) {
    model_normalise_part(m, (range){0, n_distributions(m->features)});
}

void model_add_row(model *m, size_t k, const state_index *states) {
    const schema *features = m->features;
    size_t present = 0;
    for (size_t d = 0; is_multinomial(features) && d < features->n_features; d++)
        present += states[d] != STATE_MISSING;
    double amount = 1 / (double)max_size(present, 1);
    for (size_t d = 0; d < features->n_features; d++)
        if (states[d] != STATE_MISSING)
            m->pi[model_offset(m, d, k) + (size_t)states[d] * m->components] += amount;
}

void model_restart_theta(model *m) {
    memcpy(separate_theta(m), m->pi, theta_size(m) * sizeof(double));
}

mfgmix_status model_check(const model *m) {
    const double slack = 1e-3;
    const schema *features = m->features;
    for (size_t i = 0; i < theta_size(m) + m->components; i++)
        if (!(m->pi[i] >= 0 && m->pi[i] <= 1 + slack))
            return bad_input("%s holds %g for component %zu, which is not a probability",
                             m->pi + i < model_alpha(m) ? "pi" : "alpha", m->pi[i],
                             i % m->components);
    double sum = strided_sum(model_alpha(m), m->components, 1);
    if (fabs(sum - 1) > slack)
        return bad_input("alpha sums to %g, not 1", sum);
    for (size_t k = 0; is_multinomial(features) && k < m->components; k++) {
        sum = strided_sum(m->pi + k, features->n_features, m->components);
        if (fabs(sum - 1) > slack)
            return bad_input("pi sums to %g, not 1, over the features in component %zu", sum, k);
    }
    for (size_t d = 0; !is_multinomial(features) && d < features->n_features; d++)
        for (size_t k = 0; states_of(features, d) && k < m->components; k++) {
            sum = strided_sum(m->pi + features->first_category[d] * m->components + k,
                              states_of(features, d), m->components);
            if (fabs(sum - 1) > slack)
                return bad_input("pi sums to %g, not 1, over the %zu states of feature %zu in "
                                 "component %zu",
                                 sum, states_of(features, d), d, k);
        }
    return MFGMIX_OK;
}

void spread_categories(const schema *features, const double *categories, size_t components,
                       size_t k, double *out) {
    for (size_t d = 0; d < features->n_features; d++)
        for (size_t i = 0; i < features->max_states; i++)
            *out++ = i < states_of(features, d)
                         ? categories[(features->first_category[d] + i) * components + k]
                         : 0;
}

void mean_states(const schema *features, const double *categories, size_t components, size_t k,
                 double *out) {
    for (size_t d = 0; d < features->n_features; d++) {
        out[d] = is_multinomial(features) ? categories[d * components + k] : 0;
        for (size_t i = 1; i < states_of(features, d); i++)
            out[d] += (double)i * categories[(features->first_category[d] + i) * components + k];
    }
}

size_t model_draw(const model *m, random_stream stream, uint64_t row, state_index *states) {
    const schema *features = m->features;
    size_t k = pick_weighted(model_alpha(m), m->components, 1, random_uniform(stream, row, 0));
    for (size_t d = 0; states && d < features->n_features; d++) {
        size_t n = states_of(features, d);
        const double *pi = m->pi + features->first_category[d] * m->components + k;
        states[d] = STATE_MISSING;
        if (n > 0)
            states[d] = (state_index)pick_weighted(pi, n, m->components,
                                                   random_uniform(stream, row, d + 1));
    }
    return k;
}

void model_impute(const model *m, const double *responsibility, state_index *states) {
    const schema *features = m->features;
    assert(!is_multinomial(features));
    for (size_t d = 0; d < features->n_features; d++) {
        if (states[d] != STATE_MISSING)
            continue;
        double best = -1;
        for (size_t i = 0; i < states_of(features, d); i++) {
            const double *pi = m->pi + (features->first_category[d] + i) * m->components;
            double probability = 0;
            for (size_t k = 0; k < m->components; k++)
                probability += responsibility[k] * pi[k];
            if (probability > best) {
                best = probability;
                states[d] = (state_index)i;
            }
        }
    }
}
