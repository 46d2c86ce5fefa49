#include "inference/likelihood.h"

#include <string.h>

#include "inference/model_moments.h"
#include "mixture/prior.h"

mfgmix_status parameters_of_model(const model *m, parameters *p) {
    const schema *features = m->features;
    *p = (parameters){.components = m->components,
                      .n_rows = features->n_categories + count_terms(features),
                      .n_blocks = features->n_features,
                      .first_row = features->first_category,
                      .logits = true};
    mfgmix_status status = parameters_allocate(p);
    if (!status) {
        memcpy(p->value, m->pi, theta_size(m) * sizeof *p->value);
        standard_coefficients(m, p->value + theta_size(m));
        parameters_settle(p);
    }
    return status;
}

typedef struct {
    model_moments moments;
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
            exact_add(&w->totals[first_unbounded(p) + w->terms.term[t] * components + k],
                      weight * (w->terms.value[t] * w->residual[k - 1]));
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    evaluator *e = context;
    model_moments *w = &e->moments;
    const observations *data = w->data;
    communicator ranks = data->rows->ranks;
    model_moments_refresh(w);
    if (gradient) {
        moments_clear(&w->sums);
        model_moments_places(w, e->place);
        e->n_zeros = 0;
        for (size_t cell = 0; cell < first_unbounded(p); cell++)
            if (p->value[cell] == AT_ZERO)
                e->zero[e->n_zeros++] = cell;
    }
    for (const observation *o = data->each; o < data->each + data->count; o++) {
        exact_add(&w->totals[count_cells(p)],
                  o->weight / data->unit * model_moments_visit(w, o->row));
        if (gradient) {
            add_gradient(e, p, o->weight / data->unit);
            model_moments_add_information(w, o->weight * w->scale);
        }
    }
    double log_likelihood = 0;
    exact_collect(ranks, &w->totals[count_cells(p)], 1, data->unit, &log_likelihood);
    if (!gradient)
        return log_likelihood;
    exact_collect(ranks, w->totals, count_cells(p), data->unit, gradient);
    moments_finish(ranks, &w->sums);
    model_moments_matrix(w, true, e->place, information);
    const design *terms = &data->rows->features->covariates;
    sums_to_standard(terms, p->components, gradient + first_unbounded(p));
    products_to_standard(terms, p->components, first_unbounded(p), count_cells(p), information);
    for (size_t cell = 0; cell < first_unbounded(p); cell++)
        if (p->value[cell] != AT_ZERO)
            gradient[cell] =
                (double)model_moments_posterior(w, 0, e->place[cell].code, e->place[cell].index) /
                w->scale / p->value[cell];
    return log_likelihood;
}

mfgmix_status climb_likelihood(const observations *data, bool stays_near, parameters *p,
                               maximum *top) {
    *top = (maximum){0};
    communicator ranks = data->rows->ranks;
    const parameters *climbing = p;
    evaluator e = {0};
    mfgmix_status status = MFGMIX_OK;
    e.place = allocate(count_cells(p), sizeof *e.place, &status);
    e.zero = allocate(count_cells(p), sizeof *e.zero, &status);
    status = agree(ranks, status);
    if (!status)
        status = model_moments_create(data, &climbing, 1, false, &e.moments);
    /* Where a pass is expensive, three digits of a standard error will do. */
    bool expensive = (double)data->total_count * (double)(p->n_free * p->n_free) > 1e9;
    objective f = {.ranks = ranks,
                   .evaluate = evaluate,
                   .context = &e,
                   .unit = data->unit,
                   .tolerance = expensive ? 2e-3 : 1e-5,
                   .longest = 2,
                   .most_steps = 40,
                   .stays_near = stays_near,
                   .ridge = count_terms(data->rows->features) > 1 ? RIDGE * data->rows->total_weight
                                                                  : 0};
    if (!status)
        status = maximise(&f, p, top);
    model_moments_free(&e.moments);
    free(e.place);
    free(e.zero);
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
