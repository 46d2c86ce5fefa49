#include "mixture/model.h"

#include "data/joins.h"

#include <assert.h>
#include <math.h>
#include <string.h>

mfgmix_status model_create(const schema *features, size_t capacity, model *m) {
    *m = (model){.features = features, .components = capacity, .capacity = capacity};
    mfgmix_status status = MFGMIX_OK;
    m->pi = allocate_vectors(product(model_rows(features, capacity), capacity), sizeof(double),
                             &status);
    if (has_waves(features))
        m->spare = allocate(model_rows(features, capacity) - features->n_categories,
                            capacity * sizeof(double), &status);
    m->theta = m->pi;
    m->own_theta =
        allocate_vectors(product(features->n_categories, capacity), sizeof(double), &status);
    return status;
}

void model_free(model *m) {
    free(m->pi);
    free(m->own_theta);
    free(m->spare);
    *m = (model){0};
}

void model_copy(model *to, const model *from) {
    assert(from->components <= to->capacity);
    to->components = from->components;
    memcpy(to->pi, from->pi, model_size(from) * sizeof(double));
    if (from->theta == from->pi)
        model_restart_theta(to);
    else
        memcpy(separate_theta(to), from->theta, theta_size(from) * sizeof(double));
}

portion model_portion(const model *m, size_t more) {
    const schema *features = m->features;
    const size_t n = m->components, total = (whole_schema(features)->n_categories + more) * n;
    if (!features->whole)
        return all_of(total);
    return (portion){total, {features->categories_before * n, theta_size(m)}, more * n};
}

void serialise_like_model(serialiser *a, const char *name, const model *m, double *values) {
    serialise_portion(
        a, name, values,
        model_portion(m, model_rows(m->features, m->components) - m->features->n_categories));
}

static void copy_shared_rows(model *to, const model *from) {
    to->components = from->components;
    memcpy(model_alpha(to), model_alpha(from),
           (model_size(from) - theta_size(from)) * sizeof(double));
}

void model_cut(model *to, const model *whole) {
    copy_shared_rows(to, whole);
    memcpy(to->pi, whole->pi + to->features->categories_before * to->components,
           theta_size(to) * sizeof(double));
    model_restart_theta(to);
}

void model_gather(model *whole, const model *from) {
    const communicator across = ranks_across(from->features);
    copy_shared_rows(whole, from);
    const range own = {from->features->categories_before * from->components, theta_size(from)},
                all = {0, theta_size(whole)};
    comm_fetch(across, own, from->pi, all, whole->pi);
    if (from->theta == from->pi)
        model_restart_theta(whole);
    else if (from->theta)
        comm_fetch(across, own, from->theta, all, separate_theta(whole));
}

void model_serialise(serialiser *a, const char *name, model *m) {
    size_t outer = serialise_enter(a, name);
    serialise_count(a, "components", &m->components, 1, m->capacity);
    serialise_like_model(a, "parameters", m, m->pi);
    size_t theta_is_pi = !a->is_version1 && m->theta == m->pi;
    if (!a->is_version1)
        serialise_count(a, "theta_is_pi", &theta_is_pi, 0, 1);
    if (!theta_is_pi)
        serialise_portion(a, "theta", separate_theta(m), model_portion(m, 0));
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

/* Copies the selected columns of `n_rows` rows, and returns the end of the copy. */
static double *copy_columns(const double *from, size_t n_rows, size_t old_count,
                            const size_t *source, size_t count, double *to) {
    for (; n_rows--; from += old_count)
        for (size_t k = 0; k < count; k++)
            *to++ = from[source[k]];
    return to;
}

/* Writes the rows from alpha on to m->spare, and returns their size. */
static size_t select_origins(const model *m, const size_t *source, size_t count) {
    const size_t n = m->components, n_origins = count_origins(m->features, count);
    const size_t n_terms = slope_rows(m->features, count) / n_origins;
    double *to = copy_columns(model_alpha(m), 1, n, source, count, m->spare);
    for (size_t part = 0; part < 2; part++)
        for (size_t origin = 0; origin < n_origins; origin++) {
            const size_t old =
                origin ? 1 + (origin - 1) / count * n + source[(origin - 1) % count] : 0;
            to = part ? copy_columns(model_slopes(m) + old * n_terms * n, n_terms, n, source, count,
                                     to)
                      : copy_columns(model_shares(m) + old * n, 1, n, source, count, to);
        }
    return (size_t)(copy_columns(model_numeric(m), numeric_rows(&m->features->numeric), n, source,
                                 count, to) -
                    m->spare);
}

void model_select(model *m, const size_t *source, size_t count, double *scratch) {
    assert(count > 0 && count <= m->capacity);
    const schema *features = m->features;
    const size_t n_apart = has_waves(features) ? select_origins(m, source, count) : 0;
    select_columns(m->pi, n_apart ? features->n_categories : model_rows(features, count),
                   m->components, source, count, scratch);
    if (n_apart)
        memcpy(m->pi + features->n_categories * count, m->spare, n_apart * sizeof(double));
    if (m->theta != m->pi)
        select_columns(m->theta, m->features->n_categories, m->components, source, count, scratch);
    m->components = count;
}

mfgmix_status model_sort(model *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t *order = allocate(m->components, sizeof *order, &status);
    double *scratch = allocate(m->components, sizeof *scratch, &status);
    const double *alpha = model_shares(m);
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

void model_detach_theta(model *m) {
    if (m->theta == m->pi)
        memcpy(separate_theta(m), m->pi, theta_size(m) * sizeof(double));
}

void model_adopt_theta(model *m) {
    if (m->theta != m->pi)
        memcpy(m->pi, m->theta, theta_size(m) * sizeof(double));
    model_restart_theta(m);
}

void spread_categories(const schema *features, const double *categories, size_t components,
                       size_t k, double *out) {
    for (size_t d = 0; d < features->n_features; d++)
        for (size_t i = 0; i < features->max_states; i++)
            *out++ = i < states_of(features, d)
                         ? categories[(features->first_category[d] + i) * components + k]
                         : 0;
}

size_t model_draw(const model *m, random_stream stream, uint64_t row, state_index *states) {
    const schema *features = m->features;
    size_t k = pick_weighted(model_alpha(m), m->components, 1, random_uniform(stream, row, 0));
    for (size_t d = 0; states && d < features->n_features; d++) {
        size_t n = own_states(features, d);
        const double *pi = m->pi + features->first_category[d] * m->components + k;
        states[d] = STATE_MISSING;
        if (n > 0)
            states[d] = (state_index)pick_weighted(pi, n, m->components,
                                                   random_uniform(stream, row, d + 1));
    }
    if (states)
        split_states(features, states);
    return k;
}

/* The margin of joint feature d in which the row has a state, or d. */
static size_t answered_margin(const schema *features, size_t d, const state_index *states) {
    for (size_t e = 0; features->roles && e < features->n_features; e++)
        if (is_margin(features, e) && features->roles[e].joint == d && states[e] != STATE_MISSING)
            return e;
    return d;
}

static void impute_feature(const model *m, size_t d, const double *responsibility,
                           state_index *states) {
    const schema *features = m->features;
    const size_t n = m->components, known = answered_margin(features, d, states);
    const bool is_given = known != d;
    const double *given = m->pi + model_offset(m, known, is_given ? (size_t)states[known] * n : 0);
    double best = -1;
    for (size_t i = 0; i < states_of(features, d); i++) {
        if (is_given && margin_state(features, known, i) != (size_t)states[known])
            continue;
        const double *pi = m->pi + model_offset(m, d, i * n);
        double probability = 0;
        for (size_t k = 0; k < n; k++)
            probability += responsibility[k] * pi[k] / (is_given && given[k] > 0 ? given[k] : 1);
        if (probability > best) {
            best = probability;
            states[d] = (state_index)i;
        }
    }
    if (is_given)
        states[known] = STATE_MISSING;
}

void model_impute(const model *m, const double *responsibility, state_index *states) {
    for (size_t d = 0; d < m->features->n_features; d++)
        if (states[d] == STATE_MISSING && !is_margin(m->features, d))
            impute_feature(m, d, responsibility, states);
    split_states(m->features, states);
}

/* A joint feature is drawn among the states that agree with the items which were answered. */
static void draw_feature(const model *m, size_t d, size_t k, double uniform, state_index *states) {
    const schema *features = m->features;
    const size_t n = m->components, known = answered_margin(features, d, states);
    const double *pi = m->pi + model_offset(m, d, k);
    double left = known == d
                      ? uniform
                      : uniform * m->pi[model_offset(m, known, k) + (size_t)states[known] * n];
    for (size_t i = 0; i < states_of(features, d) && left >= 0; i++)
        if ((known == d || margin_state(features, known, i) == (size_t)states[known]) &&
            (pi[i * n] > 0 || states[d] == STATE_MISSING)) {
            states[d] = (state_index)i;
            left -= pi[i * n];
        }
    if (known != d)
        states[known] = STATE_MISSING;
}

void model_draw_missing(const model *m, size_t k, random_stream stream, uint64_t row,
                        state_index *states) {
    for (size_t d = 0; d < m->features->n_features; d++)
        if (states[d] == STATE_MISSING && !is_margin(m->features, d))
            draw_feature(m, d, k, random_uniform(stream, row, d + 1), states);
    split_states(m->features, states);
}
