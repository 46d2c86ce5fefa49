#include "inference/likelihood.h"

#include <string.h>

#include "base/exact.h"
#include "inference/logit.h"
#include "inference/matrix.h"
#include "inference/moments.h"
#include "inference/scores.h"
#include "mixture/prior.h"

/* A pass over the rows for one model, or for two whose components are numbered on. The moments of
   a row are p[k] p[l] by pair of categories, p[k] times the score of a logit by category, and the
   products of those scores. */
typedef struct {
    const observations *data;
    const parameters *const *models;
    size_t n_models, n_terms, components, n_logits;
    state_index *states;
    double *prior, *posterior, *logit_score;
    moments sums;
    double scale;         /* of the moments */
    exact_total *totals;  /* the gradient by cell, and then the log-likelihood */
    double *cell_scratch; /* by cell */
    size_t *feature_of;   /* per category */
} pass;

/* Of the pair i <= j among n. */
static size_t pair_index(size_t n, size_t i, size_t j) {
    size_t low = min_size(i, j);
    return low * (2 * n - low - 1) / 2 + max_size(i, j);
}

static size_t count_pairs(size_t n) {
    return n * (n + 1) / 2;
}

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

static void describe_features(pass *w) {
    const schema *features = w->data->rows->features;
    const parameters *p = w->models[0];
    for (size_t d = 0; d < features->n_features; d++) {
        double most = 0;
        for (size_t state = 0; state < states_of(features, d); state++) {
            size_t category = features->first_category[d] + state;
            double sum = 0;
            for (size_t k = 0; k < p->components; k++)
                sum += p->value[category * p->components + k];
            if (sum > most)
                w->sums.usual[d] = (state_index)state;
            most = fmax(most, sum);
            w->feature_of[category] = d;
        }
    }
}

/* No moment of a row exceeds its weight times the square of its largest term. */
static double moment_scale(const pass *w, bool sandwich, double *bounds) {
    const observations *data = w->data;
    for (size_t i = 0; i < data->count; i++) {
        double largest = 1;
        for (size_t t = 1; t < w->n_terms; t++)
            largest =
                fmax(largest, fabs(term_of(data->rows->terms, w->n_terms, data->each[i].row, t)));
        bounds[i] = (sandwich ? data->each[i].spread : data->each[i].weight) * largest * largest;
    }
    return fixed_point_scale(exact_sum(data->rows->ranks, bounds, data->count));
}

/* Collective. Free it even on failure. */
static mfgmix_status pass_create(const observations *data, const parameters *const *models,
                                 size_t n_models, bool sandwich, pass *w) {
    const schema *features = data->rows->features;
    *w = (pass){
        .data = data, .models = models, .n_models = n_models, .n_terms = count_terms(features)};
    for (size_t i = 0; i < n_models; i++)
        w->components += models[i]->components;
    w->n_logits = w->n_terms * (w->components - n_models);
    mfgmix_status status =
        moments_create(features, count_pairs(w->components), w->n_logits * w->components,
                       count_pairs(w->n_logits), &w->sums);
    size_t n_cells = models[0]->n_rows * w->components;
    w->states = allocate(features->n_features, sizeof *w->states, &status);
    w->prior = new_matrix(1, w->components, &status);
    w->posterior = new_matrix(1, w->components, &status);
    w->logit_score = new_matrix(1, w->n_logits, &status);
    w->totals = allocate(n_cells + 1, sizeof *w->totals, &status);
    w->cell_scratch = new_matrix(1, n_cells, &status);
    w->feature_of = allocate(features->n_categories, sizeof *w->feature_of, &status);
    double *bounds = new_matrix(1, data->count, &status);
    status = agree(data->rows->ranks, status);
    if (!status) {
        describe_features(w);
        w->scale = moment_scale(w, sandwich, bounds);
    }
    free(bounds);
    return status;
}

static void pass_free(pass *w) {
    moments_free(&w->sums);
    free(w->states);
    free(w->prior);
    free(w->posterior);
    free(w->logit_score);
    free(w->totals);
    free(w->cell_scratch);
    free(w->feature_of);
}

/* Multiplies the class weights in `joint` by the probabilities of the row's states, normalises
   them, and returns the log-likelihood. Eight factors of AT_ZERO do not underflow. */
static double condition(const parameters *p, const state_index *states, double *restrict joint) {
    size_t components = p->components;
    double log_likelihood = 0, product = 1;
    for (size_t first = 0; first < p->n_blocks; first += 8) {
        for (size_t d = first; d < min_size(first + 8, p->n_blocks); d++) {
            if (states[d] == STATE_MISSING)
                continue;
            const double *pi = p->value + (p->first_row[d] + (size_t)states[d]) * components;
            for (size_t k = 0; k < components; k++)
                joint[k] *= pi[k];
        }
        double sum = 0;
        for (size_t k = 0; k < components; k++)
            sum += joint[k];
        /* Products of subnormal numbers are slow. */
        for (size_t k = 0; k < components; k++)
            joint[k] = joint[k] > 1e-130 * sum ? joint[k] / sum : 1e-130;
        product *= sum;
        if (product < 1e-100) {
            log_likelihood += portable_log(product);
            product = 1;
        }
    }
    return log_likelihood + portable_log(product);
}

/* Sets the states, class weights, posterior and scores of the logits. Returns the log-likelihood
   under the last model. */
static double visit_row(pass *w, size_t n) {
    const shard *rows = w->data->rows;
    double log_likelihood = 0, *prior = w->prior, *posterior = w->posterior;
    double *score = w->logit_score;
    shard_states(rows, n, w->states);
    for (size_t i = 0; i < w->n_models; i++) {
        const parameters *p = w->models[i];
        logit_weights(p->value + first_unbounded(p), w->n_terms, p->components, rows->terms, n,
                      prior);
        memcpy(posterior, prior, p->components * sizeof *prior);
        log_likelihood = condition(p, w->states, posterior);
        for (size_t t = 0; t < w->n_terms; t++)
            for (size_t k = 1; k < p->components; k++)
                *score++ = term_of(rows->terms, w->n_terms, n, t) * (posterior[k] - prior[k]);
        prior += p->components;
        posterior += p->components;
    }
    return log_likelihood;
}

static int64_t *put_pairs(size_t n, const double *x, double weight, int64_t *lane) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            *lane++ = (int64_t)(weight * x[i] * x[j] + 0.5);
    return lane;
}

static void add_score_moments(pass *w, double weight) {
    put_pairs(w->components, w->posterior, weight, w->sums.row);
    int64_t *lane = w->sums.row + w->sums.pair_lanes;
    for (size_t a = 0; a < w->n_logits; a++)
        for (size_t k = 0; k < w->components; k++)
            *lane++ = (int64_t)(weight * w->logit_score[a] * w->posterior[k]);
    put_pairs(w->n_logits, w->logit_score, weight, lane);
    moments_add(&w->sums, w->states);
}

/* The observed information of one model has z[t] p[k] (p[m] - [k = m]) between a logit of class m
   and a category of class k, and z z' (Cov q - Cov p) among the logits, where Cov p is
   diag(p) - p p'. */
static void add_information_moments(pass *w, size_t n, double weight) {
    const double *p = w->posterior, *q = w->prior, *z = w->data->rows->terms;
    size_t components = w->components, n_terms = w->n_terms;
    put_pairs(components, p, weight, w->sums.row);
    int64_t *single = w->sums.row + w->sums.pair_lanes, *total = single + w->sums.single_lanes;
    for (size_t t = 0; t < n_terms; t++)
        for (size_t m = 1; m < components; m++) {
            double *bend = w->cell_scratch, weighted = weight * term_of(z, n_terms, n, t);
            for (size_t k = 0; k < components; k++) {
                double of_posterior = p[k] * (p[m] - (k == m));
                *single++ = (int64_t)(weighted * of_posterior);
                bend[k] = weighted * (of_posterior - q[k] * (q[m] - (k == m)));
            }
            for (size_t u = t; u < n_terms; u++)
                for (size_t k = u == t ? m : 1; k < components; k++)
                    *total++ = (int64_t)(bend[k] * term_of(z, n_terms, n, u));
        }
    moments_add(&w->sums, w->states);
}

/* Where a cell of one of the models lies among the moments. */
typedef struct {
    size_t code;   /* 0 for a logit */
    size_t index;  /* its component among all, or its logit, or NO_CELL for a logit that stays 0 */
    double factor; /* from the moments to its score */
} cell_place;

static void place_cells(const pass *w, cell_place *place) {
    size_t components = 0, logits = 0;
    for (size_t i = 0; i < w->n_models; i++) {
        const parameters *p = w->models[i];
        for (size_t cell = 0; cell < count_cells(p); cell++) {
            size_t k = cell % p->components;
            *place++ = cell < first_unbounded(p) ? (cell_place){1 + cell / p->components,
                                                                components + k, 1 / p->value[cell]}
                                                 : (cell_place){0, k ? logits++ : NO_CELL, 1};
        }
        components += p->components;
    }
}

/* The sum of p[k] over the rows with both codes. */
static int64_t posterior_sum(const pass *w, size_t code, size_t other, size_t k) {
    int64_t sum = 0;
    for (size_t l = 0; l < w->components; l++)
        sum += pair_sums(&w->sums, code, other)[pair_index(w->components, k, l)];
    return sum;
}

/* A likelihood is linear in each feature's probabilities, so its second derivative takes from the
   information only between different features of one class. */
static int64_t moment_between(const pass *w, bool information, cell_place a, cell_place b) {
    if (a.index == NO_CELL || b.index == NO_CELL)
        return 0;
    if (!a.code && !b.code)
        return w->sums.total[pair_index(w->n_logits, a.index, b.index)];
    if (!a.code || !b.code) {
        cell_place logit = a.code ? b : a, category = a.code ? a : b;
        return w->sums
            .single[(category.code * w->n_logits + logit.index) * w->components + category.index];
    }
    int64_t sum = pair_sums(&w->sums, a.code, b.code)[pair_index(w->components, a.index, b.index)];
    if (information && a.index == b.index && w->feature_of[a.code - 1] != w->feature_of[b.code - 1])
        sum -= posterior_sum(w, a.code, b.code, a.index);
    return sum;
}

static void write_matrix(const pass *w, bool information, cell_place *place, double *out) {
    size_t n = w->models[0]->n_rows * w->components;
    place_cells(w, place);
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            out[i * n + j] = (double)moment_between(w, information, place[i], place[j]) / w->scale *
                             place[i].factor * place[j].factor;
    mirror_upper(n, out);
}

typedef struct {
    pass pass;
    cell_place *place;
    size_t *zero, n_zeros; /* the cells at zero, whose derivatives the moments are too coarse for */
} evaluator;

static void add_gradient(evaluator *e, const parameters *p, double weight) {
    pass *w = &e->pass;
    size_t components = p->components;
    for (size_t i = 0; i < e->n_zeros; i++) {
        size_t category = e->place[e->zero[i]].code - 1, d = w->feature_of[category];
        if (w->states[d] == (state_index)(category - p->first_row[d]))
            exact_add(&w->totals[e->zero[i]],
                      weight * w->posterior[e->place[e->zero[i]].index] / AT_ZERO);
    }
    const double *score = w->logit_score;
    for (size_t t = 0; t < w->n_terms; t++)
        for (size_t k = 1; k < components; k++)
            exact_add(&w->totals[first_unbounded(p) + t * components + k], weight * *score++);
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    evaluator *e = context;
    pass *w = &e->pass;
    const observations *data = w->data;
    communicator ranks = data->rows->ranks;
    if (gradient) {
        moments_clear(&w->sums);
        place_cells(w, e->place);
        e->n_zeros = 0;
        for (size_t cell = 0; cell < first_unbounded(p); cell++)
            if (p->value[cell] == AT_ZERO)
                e->zero[e->n_zeros++] = cell;
    }
    for (const observation *o = data->each; o < data->each + data->count; o++) {
        exact_add(&w->totals[count_cells(p)], o->weight / data->unit * visit_row(w, o->row));
        if (gradient) {
            add_gradient(e, p, o->weight / data->unit);
            add_information_moments(w, o->row, o->weight * w->scale);
        }
    }
    double log_likelihood = 0;
    exact_collect(ranks, &w->totals[count_cells(p)], 1, data->unit, &log_likelihood);
    if (!gradient)
        return log_likelihood;
    exact_collect(ranks, w->totals, count_cells(p), data->unit, gradient);
    moments_finish(ranks, &w->sums);
    write_matrix(w, true, e->place, information);
    for (size_t cell = 0; cell < first_unbounded(p); cell++)
        if (p->value[cell] != AT_ZERO)
            gradient[cell] =
                (double)posterior_sum(w, 0, e->place[cell].code, e->place[cell].index) / w->scale /
                p->value[cell];
    return log_likelihood;
}

mfgmix_status polish_model(const observations *data, const model *m, polished_model *out) {
    *out = (polished_model){0};
    communicator ranks = data->rows->ranks;
    const parameters *p = &out->estimate;
    evaluator e = {0};
    mfgmix_status status = parameters_of_model(m, &out->estimate);
    e.place = allocate(count_cells(p), sizeof *e.place, &status);
    e.zero = allocate(count_cells(p), sizeof *e.zero, &status);
    status = agree(ranks, status);
    if (!status)
        status = pass_create(data, &p, 1, false, &e.pass);
    /* Where a pass is dear, three digits of a standard error will do. */
    bool dear = (double)data->total_count * (double)(p->n_free * p->n_free) > 1e9;
    objective f = {ranks, evaluate, &e, data->unit, dear ? 2e-3 : 1e-5, 2, 40, true};
    if (!status)
        status = maximise(&f, &out->estimate, &out->top);
    pass_free(&e.pass);
    free(e.place);
    free(e.zero);
    return status;
}

void polished_model_free(polished_model *polished) {
    parameters_free(&polished->estimate);
    free(polished->top.covariance);
    *polished = (polished_model){0};
}

static bool row_score(void *context, size_t n, double *out) {
    pass *w = context;
    (void)visit_row(w, n);
    const double *posterior = w->posterior, *logit_score = w->logit_score;
    for (size_t i = 0; i < w->n_models; i++) {
        const parameters *p = w->models[i];
        double *by_cell = w->cell_scratch;
        memset(by_cell, 0, count_cells(p) * sizeof *by_cell);
        for (size_t d = 0; d < p->n_blocks; d++)
            for (size_t k = 0; w->states[d] != STATE_MISSING && k < p->components; k++) {
                size_t cell = (p->first_row[d] + (size_t)w->states[d]) * p->components + k;
                by_cell[cell] = posterior[k] / p->value[cell];
            }
        for (size_t cell = first_unbounded(p); cell < count_cells(p); cell++)
            by_cell[cell] = cell % p->components ? *logit_score++ : 0;
        restrict_vector(p, by_cell, out);
        out += p->n_free;
        posterior += p->components;
    }
    return true;
}

static mfgmix_status products_by_moments(pass *w, bool sandwich, size_t size, double *out) {
    const observations *data = w->data;
    size_t n = w->models[0]->n_rows * w->components;
    mfgmix_status status = MFGMIX_OK;
    cell_place *place = allocate(n, sizeof *place, &status);
    double *by_cell = new_matrix(n, n, &status);
    status = agree(data->rows->ranks, status);
    for (const observation *o = data->each; !status && o < data->each + data->count; o++) {
        (void)visit_row(w, o->row);
        add_score_moments(w, (sandwich ? o->spread : o->weight) * w->scale);
    }
    if (!status) {
        moments_finish(data->rows->ranks, &w->sums);
        write_matrix(w, false, place, by_cell);
    }
    size_t cells = count_cells(w->models[0]), n_free = w->models[0]->n_free;
    for (size_t i = 0; !status && i < w->n_models; i++)
        for (size_t j = 0; j < w->n_models; j++)
            restrict_matrix(w->models[i], w->models[j], by_cell + (i * n + j) * cells, n,
                            out + (i * size + j) * n_free, size);
    free(place);
    free(by_cell);
    return status;
}

mfgmix_status model_score_products(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, double *out,
                                   size_t *n_clusters) {
    pass w;
    score_source source = {data->rows, 0, row_score, &w};
    for (size_t i = 0; i < n_models; i++)
        source.size += models[i]->n_free;
    *n_clusters = 0;
    mfgmix_status status = pass_create(data, models, n_models, sandwich, &w);
    if (!status)
        status = sandwich && side_find(&data->rows->side, AS_CLUSTER)
                     ? score_products(&source, out, n_clusters)
                     : products_by_moments(&w, sandwich, source.size, out);
    pass_free(&w);
    return status;
}
