#include "inference/model_moments.h"

#include <string.h>

#include "game/elementary.h"
#include "inference/matrix.h"

/* Of the pair i <= j among n. */
static size_t pair_index(size_t n, size_t i, size_t j) {
    size_t low = min_size(i, j);
    return low * (2 * n - low - 1) / 2 + max_size(i, j);
}

static size_t count_pairs(size_t n) {
    return n * (n + 1) / 2;
}

static void describe_features(model_moments *w) {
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
static double moment_scale(const observations *data, bool sandwich, double *bounds) {
    for (size_t i = 0; i < data->count; i++) {
        double largest = 1;
        row_terms terms;
        list_terms(&data->rows->features->covariates, data->rows->terms, data->each[i].row, &terms);
        for (size_t t = 1; t < terms.count; t++)
            largest = fmax(largest, fabs(terms.value[t]));
        bounds[i] = (sandwich ? data->each[i].spread : data->each[i].weight) * largest * largest;
    }
    return fixed_point_scale(exact_sum(data->rows->ranks, bounds, data->count));
}

mfgmix_status model_moments_create(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, model_moments *w) {
    const schema *features = data->rows->features;
    *w = (model_moments){
        .data = data, .models = models, .n_models = n_models, .n_terms = count_terms(features)};
    for (size_t i = 0; i < n_models; i++)
        w->components += models[i]->components;
    w->n_contrasts = w->components - n_models;
    w->n_logits = w->n_terms * w->n_contrasts;
    mfgmix_status status =
        features->numeric.count
            ? moments_create(features, 0, 0, 0, 0, &w->sums)
            : moments_create(features, count_pairs(w->components), w->n_terms,
                             w->n_contrasts * w->components, count_pairs(w->n_logits), &w->sums);
    for (size_t i = 0; !status && i < n_models; i++)
        status = numeric_densities_create(features, models[i], &w->densities[i]);
    for (size_t i = 0; !status && i < n_models; i++)
        status = class_logit_create(&features->covariates, models[i]->components, &w->logit[i]);
    size_t n_cells = models[0]->n_rows * w->components;
    w->states = allocate(features->n_features, sizeof *w->states, &status);
    w->prior = new_matrix(1, w->components, &status);
    w->posterior = new_matrix(1, w->components, &status);
    w->residual = new_matrix(1, w->n_contrasts, &status);
    w->totals = allocate(n_cells + 1, sizeof *w->totals, &status);
    w->cell_scratch = new_matrix(1, n_cells, &status);
    w->feature_of = allocate(features->n_categories, sizeof *w->feature_of, &status);
    double *bounds = new_matrix(1, data->count, &status);
    status = agree(data->rows->ranks, status);
    if (!status) {
        describe_features(w);
        model_moments_refresh(w);
        w->scale = moment_scale(data, sandwich, bounds);
    }
    free(bounds);
    return status;
}

void model_moments_free(model_moments *w) {
    moments_free(&w->sums);
    free(w->states);
    free(w->prior);
    free(w->posterior);
    free(w->residual);
    for (size_t i = 0; i < MOST_MODELS; i++) {
        class_logit_free(&w->logit[i]);
        numeric_densities_free(&w->densities[i]);
    }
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

void model_moments_refresh(model_moments *w) {
    for (size_t i = 0; i < w->n_models; i++) {
        class_logit_set(&w->logit[i], w->models[i]->value + first_coefficient(w->models[i]));
        numeric_densities_refresh(&w->densities[i]);
    }
}

double model_moments_visit(model_moments *w, size_t n) {
    const shard *rows = w->data->rows;
    double log_likelihood = 0, *prior = w->prior, *posterior = w->posterior;
    double *residual = w->residual;
    shard_states(rows, n, w->states);
    for (size_t i = 0; i < w->n_models; i++) {
        const parameters *p = w->models[i];
        class_weights(&w->logit[i], rows->terms, n, &w->terms, prior);
        memcpy(posterior, prior, p->components * sizeof *prior);
        log_likelihood = condition(p, w->states, posterior);
        if (rows->numbers)
            log_likelihood +=
                condition_on_numbers(&w->densities[i], shard_numbers(rows, n), posterior);
        for (size_t k = 1; k < p->components; k++)
            *residual++ = posterior[k] - prior[k];
        prior += p->components;
        posterior += p->components;
    }
    return log_likelihood;
}

static void put_pairs(size_t n, const double *x, double weight, int64_t *lane) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            *lane++ = (int64_t)(weight * x[i] * x[j] + 0.5);
}

/* Adds to the moments between contrast a of the row's term t and the logits from there on, which
   are the later term times `by_contrast`. */
static void add_among_logits(model_moments *w, size_t t, size_t a, const double *by_contrast) {
    const row_terms *terms = &w->terms;
    size_t n = w->n_contrasts, logit = terms->term[t] * n + a;
    int64_t *total = w->sums.total + pair_index(w->n_logits, logit, logit) - logit;
    for (size_t u = t; u < terms->count; u++)
        for (size_t b = u == t ? a : 0; b < n; b++)
            total[terms->term[u] * n + b] += (int64_t)(by_contrast[b] * terms->value[u]);
}

void model_moments_add_scores(model_moments *w, double weight) {
    put_pairs(w->components, w->posterior, weight, w->sums.row);
    int64_t *single = w->sums.row + w->sums.pair_lanes;
    for (size_t t = 0; t < w->terms.count; t++)
        for (size_t a = 0; a < w->n_contrasts; a++) {
            double score = weight * w->terms.value[t] * w->residual[a];
            for (size_t k = 0; k < w->components; k++)
                *single++ = (int64_t)(score * w->posterior[k]);
            for (size_t b = 0; b < w->n_contrasts; b++)
                w->cell_scratch[b] = score * w->residual[b];
            add_among_logits(w, t, a, w->cell_scratch);
        }
    moments_add(&w->sums, w->states, &w->terms);
}

/* The observed information of one model has u[t] p[k] (p[m] - [k = m]) between a logit of class m
   and a category of class k, and u u' (Cov q - Cov p) among the logits, where Cov p is
   diag(p) - p p'. */
void model_moments_add_information(model_moments *w, double weight) {
    const double *p = w->posterior, *q = w->prior;
    size_t components = w->components;
    put_pairs(components, p, weight, w->sums.row);
    int64_t *single = w->sums.row + w->sums.pair_lanes;
    for (size_t t = 0; t < w->terms.count; t++)
        for (size_t m = 1; m < components; m++) {
            double *bend = w->cell_scratch, weighted = weight * w->terms.value[t];
            for (size_t k = 0; k < components; k++) {
                double of_posterior = p[k] * (p[m] - (k == m));
                *single++ = (int64_t)(weighted * of_posterior);
                bend[k] = weighted * (of_posterior - q[k] * (q[m] - (k == m)));
            }
            add_among_logits(w, t, m - 1, bend + 1);
        }
    moments_add(&w->sums, w->states, &w->terms);
}

void model_moments_places(const model_moments *w, cell_place *place) {
    size_t components = 0;
    for (size_t i = 0; i < w->n_models; i++) {
        const parameters *p = w->models[i];
        for (size_t cell = 0; cell < count_cells(p); cell++) {
            size_t k = cell % p->components, term = (cell - first_coefficient(p)) / p->components;
            size_t logit = k ? term * w->n_contrasts + components - i + k - 1 : NO_CELL;
            *place++ =
                cell < first_coefficient(p)
                    ? (cell_place){1 + cell / p->components, components + k, 1 / p->value[cell]}
                    : (cell_place){0, logit, 1};
        }
        components += p->components;
    }
}

int64_t model_moments_posterior(const model_moments *w, size_t code, size_t other, size_t k) {
    int64_t sum = 0;
    for (size_t l = 0; l < w->components; l++)
        sum += pair_sums(&w->sums, code, other)[pair_index(w->components, k, l)];
    return sum;
}

/* A likelihood is linear in each feature's probabilities, so its second derivative takes from the
   information only between different features of one class. */
static int64_t moment_between(const model_moments *w, bool information, cell_place a,
                              cell_place b) {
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
        sum -= model_moments_posterior(w, a.code, b.code, a.index);
    return sum;
}

void model_moments_matrix(const model_moments *w, bool information, cell_place *place,
                          double *out) {
    size_t n = w->models[0]->n_rows * w->components;
    model_moments_places(w, place);
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            out[i * n + j] = (double)moment_between(w, information, place[i], place[j]) / w->scale *
                             place[i].factor * place[j].factor;
    mirror_upper(n, out);
}
