#include "inference/likelihood.h"

#include <string.h>

#include "data/joins.h"
#include "inference/chain_likelihood.h"
#include "inference/model_moments.h"
#include "inference/row_information.h"
#include "mixture/prior.h"

/* Appends the cells that follow `cell`, which is of feature d, or of none past the last. */
static void list_followers(const schema *features, size_t d, size_t cell, parameters *p,
                           size_t *count) {
    const size_t n = p->components, row = cell / n, k = cell % n;
    const size_t first_variance = count_probabilities(p) / n + features->numeric.count;
    const bool is_joint = d < features->n_features && features->roles &&
                          features->roles[d].n_items && !is_margin(features, d),
               is_shared = features->numeric.equal_variances && row >= first_variance &&
                           cell < first_coefficient(p) && k == 0;
    for (size_t e = 0; e < (is_joint ? features->n_features : is_shared ? n : 0); e++) {
        if (is_joint ? !is_margin(features, e) || features->roles[e].joint != d : e == 0)
            continue;
        const size_t follower =
            is_joint ? (features->first_category[e] +
                        margin_state(features, e, row - features->first_category[d])) *
                               n +
                           k
                     : cell + e;
        p->follower[(*count)++] = follower;
        p->follows[follower] = true;
    }
}

static mfgmix_status link_cells(const schema *features, parameters *p) {
    mfgmix_status status = MFGMIX_OK;
    const size_t n_cells = count_cells(p);
    p->first_follower = allocate(n_cells + 1, sizeof *p->first_follower, &status);
    p->follower = allocate(n_cells << MOST_JOINED, sizeof *p->follower, &status);
    p->follows = allocate(n_cells, sizeof *p->follows, &status);
    for (size_t cell = 0, d = 0, count = 0; !status && cell < n_cells; cell++) {
        while (d < features->n_features && features->first_category[d + 1] * p->components <= cell)
            d++;
        list_followers(features, d, cell, p, &count);
        p->first_follower[cell + 1] = count;
    }
    return status;
}

/* Gives a chain without covariates its blocks, in the place of the intercepts. */
static mfgmix_status add_stages(const schema *features, parameters *p) {
    const size_t n_stages = 1 + count_matrices(&features->waves);
    mfgmix_status status = MFGMIX_OK;
    p->n_blocks += n_stages;
    p->n_rows = features->n_categories + n_stages * p->components + p->n_moment_rows;
    p->first_row = p->own_first_row = allocate(p->n_blocks + 1, sizeof(size_t), &status);
    for (size_t b = 0; !status && b <= p->n_blocks; b++)
        p->own_first_row[b] = b <= features->n_features ? features->first_category[b]
                                                        : p->first_row[b - 1] + p->components;
    return status;
}

static void put_shares(const model *m, parameters *p) {
    const size_t n = m->components;
    for (size_t i = 0; i < n * n; i++)
        p->follows[theta_size(m) + i] = i % n > 0;
    for (size_t i = 0; i < logit_width(m); i++)
        p->value[cell_of_share(m->features, n, i / n, i % n)] = model_shares(m)[i];
}

mfgmix_status parameters_of_model(const model *m, parameters *p) {
    const schema *features = m->features;
    const bool has_stages = has_waves(features) && !features->covariates.n_slopes;
    *p = (parameters){.components = m->components,
                      .n_rows = features->n_categories + numeric_rows(&features->numeric) +
                                count_terms(features) * count_origins(features, m->components),
                      .n_blocks = features->n_features,
                      .first_row = features->first_category,
                      .logits = true,
                      .n_moment_rows = numeric_rows(&features->numeric)};
    mfgmix_status status = has_stages ? add_stages(features, p) : MFGMIX_OK;
    if (!status)
        status = parameters_allocate(p);
    if (!status && (features->roles || shared_parameters(&features->numeric) || has_stages))
        status = link_cells(features, p);
    if (status)
        return status;
    memcpy(p->value, m->pi, theta_size(m) * sizeof *p->value);
    put_moments(m, p);
    if (has_stages)
        put_shares(m, p);
    else
        standard_coefficients(m, p->value + first_coefficient(p));
    parameters_settle(p);
    return MFGMIX_OK;
}

typedef struct {
    model_moments moments;
    row_information by_rows; /* with numeric features only */
    cell_place *place;
    size_t *zero, n_zeros; /* the cells at zero, whose derivatives the moments are too coarse for */
} evaluator;

static void add_gradient(evaluator *e, const parameters *p, double weight) {
    model_moments *w = &e->moments;
    size_t components = p->components;
    for (size_t i = 0; i < e->n_zeros; i++) {
        size_t category = e->place[e->zero[i]].code - 1, d = w->feature_of[category];
        if (w->states[d] == (state_index)(category - p->first_row[d]))
            exact_add(&w->totals[e->zero[i]],
                      weight * w->posterior[e->place[e->zero[i]].index] / AT_ZERO);
    }
    for (size_t t = 0; t < w->terms.count; t++)
        for (size_t k = 1; k < components; k++)
            exact_add(&w->totals[first_coefficient(p) + w->terms.term[t] * components + k],
                      weight * (w->terms.value[t] * w->residual[k - 1]));
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    evaluator *e = context;
    model_moments *w = &e->moments;
    const observations *data = w->data;
    communicator ranks = data->rows->ranks;
    model_moments_refresh(w);
    const bool by_rows = p->n_moment_rows > 0;
    if (gradient && !by_rows) {
        moments_clear(&w->sums);
        model_moments_places(w, e->place);
        e->n_zeros = 0;
        for (size_t cell = 0; cell < first_coefficient(p); cell++)
            if (p->value[cell] == AT_ZERO)
                e->zero[e->n_zeros++] = cell;
    }
    for (const observation *o = data->each; o < data->each + data->count; o++) {
        exact_add(&w->totals[count_cells(p)],
                  o->weight / data->unit * model_moments_visit(w, o->row));
        if (gradient && by_rows) {
            row_information_add(&e->by_rows, o->row, o->weight / data->unit);
        } else if (gradient) {
            add_gradient(e, p, o->weight / data->unit);
            model_moments_add_information(w, o->weight * w->scale);
        }
    }
    double log_likelihood = 0;
    exact_collect(ranks, &w->totals[count_cells(p)], 1, data->unit, &log_likelihood);
    if (!gradient)
        return log_likelihood;
    exact_collect(ranks, w->totals, count_cells(p), data->unit, gradient);
    if (by_rows) {
        row_information_collect(&e->by_rows, data->unit, information);
    } else {
        moments_finish(ranks, &w->sums);
        model_moments_matrix(w, true, e->place, information);
    }
    const design *terms = &data->rows->features->covariates;
    sums_to_standard(terms, p->components, gradient + first_coefficient(p));
    products_to_standard(terms, p->components, first_coefficient(p), count_cells(p), information);
    for (size_t cell = 0; !by_rows && cell < count_probabilities(p); cell++)
        if (p->value[cell] != AT_ZERO)
            gradient[cell] =
                (double)model_moments_posterior(w, 0, e->place[cell].code, e->place[cell].index) /
                w->scale / p->value[cell];
    return log_likelihood;
}

static mfgmix_status climb_mixture(const observations *data, objective f, parameters *p,
                                   maximum *top) {
    const parameters *climbing = p;
    evaluator e = {0};
    mfgmix_status status = MFGMIX_OK;
    e.place = allocate(count_cells(p), sizeof *e.place, &status);
    e.zero = allocate(count_cells(p), sizeof *e.zero, &status);
    status = agree(f.ranks, status);
    if (!status)
        status = model_moments_create(data, &climbing, 1, false, &e.moments);
    if (!status && p->n_moment_rows)
        status = agree(f.ranks, row_information_create(&e.moments, &e.by_rows));
    f.evaluate = evaluate;
    f.context = &e;
    if (!status)
        status = maximise(&f, p, top);
    row_information_free(&e.by_rows);
    model_moments_free(&e.moments);
    free(e.place);
    free(e.zero);
    return status;
}

mfgmix_status climb_likelihood(const observations *data, bool stays_near, parameters *p,
                               maximum *top) {
    const schema *features = data->rows->features;
    *top = (maximum){0};
    /* Where a pass is expensive, three digits of a standard error will do. */
    const double work = (double)data->total_count * (double)(p->n_free * p->n_free);
    objective f = {.ranks = data->rows->ranks,
                   .unit = data->unit,
                   .tolerance = work > (has_waves(features) ? 3e7 : 1e9) ? 2e-3 : 1e-5,
                   .longest = 2,
                   .most_steps = 40,
                   .stays_near = stays_near,
                   .ridge = count_terms(features) > 1 ? RIDGE * data->rows->total_weight : 0};
    if (!has_waves(features))
        return climb_mixture(data, f, p, top);
    mfgmix_status status = chain_objective(data, p, &f);
    if (!status)
        status = maximise(&f, p, top);
    chain_objective_free(&f);
    return status;
}

mfgmix_status polish_model(const observations *data, const model *m, polished_model *out) {
    *out = (polished_model){0};
    mfgmix_status status = agree(data->rows->ranks, parameters_of_model(m, &out->estimate));
    return status ? status : climb_likelihood(data, true, &out->estimate, &out->top);
}

void polished_model_free(polished_model *polished) {
    parameters_free(&polished->estimate);
    free(polished->top.covariance);
    *polished = (polished_model){0};
}
