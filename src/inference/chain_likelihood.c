/* By Louis's formula (JRSS B 44, 1982), a person's information is s s' - E[g g' + H], where g and H
   are the derivatives of the log-likelihood given the path of classes, and s = E[g]. The path's
   likelihood is a product of factors, each of which adds a few entries to g. So the forward pass
   can carry each class's sum of the entries so far, and every new entry meets that sum once. */
#include "inference/chain_likelihood.h"

#include <string.h>

#include "base/exact.h"
#include "game/elementary.h"
#include "inference/matrix.h"
#include "inference/numeric_densities.h"
#include "inference/scores.h"
#include "mixture/course.h"
#include "stats/flows.h"

typedef struct {
    const observations *data;
    const parameters *p;
    size_t size; /* the number of cells */
    chain chain;
    course course;
    numeric_densities densities;
    double *logs; /* of the features' probabilities */
    state_index *states;

    /* Of one person. The rest is used only for the information. */
    double *score;
    bool informs;
    double *moment; /* [cell][cell]: this and its transpose add up to E[g g' + H] */
    double *sums;   /* [class][cell], before a step and after it, and then one row for a pair */

    exact_total *totals; /* the log-likelihood, the gradient, and the information */
} chain_evaluator;

static void load_chain(const parameters *p, chain *c) {
    const size_t n = c->components;
    if (c->coefficients)
        chain_set_coefficients(c, p->value + first_coefficient(p));
    for (size_t i = 0; !c->coefficients && i < count_origins(c->features, n) * n; i++)
        c->shares[i] = p->value[cell_of_share(c->features, n, i / n, i % n)];
}

static void refresh(chain_evaluator *e) {
    load_chain(e->p, &e->chain);
    numeric_densities_refresh(&e->densities);
    for (size_t i = 0; i < e->chain.features->n_categories * e->p->components; i++)
        e->logs[i] = portable_log(e->p->value[i]);
}

/* Sets a row's densities, and returns the logarithm of their scale. */
static double take_densities(chain_evaluator *e, size_t row, double *density) {
    const shard *rows = e->data->rows;
    const size_t n = e->p->components;
    shard_states(rows, row, e->states);
    memset(density, 0, n * sizeof *density);
    for (size_t d = 0; d < rows->features->n_features; d++)
        if (e->states[d] != STATE_MISSING)
            add_multiple(n, 1,
                         e->logs + (rows->features->first_category[d] + (size_t)e->states[d]) * n,
                         density);
    double best = density[0];
    for (size_t k = 1; k < n; k++)
        best = density[k] > best ? density[k] : best;
    for (size_t k = 0; k < n; k++)
        density[k] = portable_exp(fmax(density[k] - best, -300));
    return best + (rows->numbers
                       ? condition_on_numbers(&e->densities, shard_numbers(rows, row), density)
                       : 0);
}

static bool is_answered(const chain_evaluator *e, size_t wave) {
    const size_t row = e->course.visits[wave].row;
    return row != NO_ROW && !e->data->rows->facts[row].is_blank;
}

/* Returns the person's log-likelihood, less a part that depends on no parameter. */
static double visit_person(chain_evaluator *e, size_t first) {
    course *c = &e->course;
    double sum = 0;
    course_begin(c, first, answered_length(c->rows, first));
    for (size_t wave = 0; wave < c->length; wave++)
        if (is_answered(e, wave))
            sum += take_densities(e, c->visits[wave].row, c->density + wave * e->p->components);
    course_smooth(c);
    for (size_t wave = 0; wave < c->length; wave++)
        sum += portable_log(c->scale[wave]);
    return sum;
}

/* The paths through one class, or through one pair of classes. Their probability is `forward` times
   `backward`, and their mean of the entries so far is `sum` over `forward`. */
typedef struct {
    double *sum, forward, backward;
} paths;

/* An entry of g along those paths, with the second derivative by its own cell. */
static void add_entry(chain_evaluator *e, paths along, size_t cell, double slope,
                      double curvature) {
    const double share = along.forward * along.backward;
    e->score[cell] += share * slope;
    if (!e->informs)
        return;
    add_multiple(e->size, slope * along.backward, along.sum, e->moment + cell * e->size);
    e->moment[cell * (e->size + 1)] += share * (slope * slope + curvature) / 2;
    along.sum[cell] += along.forward * slope;
}

static void add_probability(chain_evaluator *e, paths along, size_t cell) {
    const double slope = 1 / e->p->value[cell];
    add_entry(e, along, cell, slope, -(slope * slope));
}

static size_t cell_of_logit(const chain_evaluator *e, size_t term, size_t origin, size_t k) {
    const size_t n = e->p->components;
    return first_coefficient(e->p) + (term * count_origins(e->chain.features, n) + origin) * n +
           column_of_class(origin, k, n);
}

/* The factor that makes an origin's probabilities p sum to 1. */
static void add_normaliser(chain_evaluator *e, paths along, size_t origin, const row_terms *z,
                           const double *p) {
    const size_t n = e->p->components;
    for (size_t i = 0; i < z->count; i++)
        for (size_t k = 0; k < n; k++) {
            const size_t cell = cell_of_logit(e, z->term[i], origin, k);
            const double slope = -z->value[i] * p[k],
                         half = along.forward * along.backward * slope / 2;
            add_entry(e, along, cell, slope, 0);
            for (size_t j = 0; e->informs && j < z->count; j++)
                for (size_t l = 0; l < n; l++)
                    e->moment[cell * e->size + cell_of_logit(e, z->term[j], origin, l)] +=
                        half * z->value[j] * ((k == l) - p[l]);
        }
}

/* Takes the classes' sums from the wave before to this one. */
static void add_step(chain_evaluator *e, size_t wave) {
    const course *c = &e->course;
    const schema *features = e->chain.features;
    const size_t n = e->p->components, length = e->informs ? e->size : 0;
    const range origins = origins_of_stage(stage_of(&features->waves, wave), n);
    double *after = memset(e->sums + n * e->size, 0, n * length * sizeof *after),
           *of_pair = after + n * e->size;
    row_terms z = {0};
    if (e->chain.coefficients)
        list_terms(&features->covariates, c->rows->terms, c->visits[wave].source, &z);
    for (size_t j = 0; j < origins.count; j++) {
        const double *p = transitions_at(c, wave) + j * n;
        const paths from = {e->sums + j * e->size, wave ? c->filter[(wave - 1) * n + j] : 1,
                            wave ? c->backward[(wave - 1) * n + j] : 1};
        add_normaliser(e, from, origins.first + j, &z, p);
        for (size_t k = 0; k < n; k++) {
            const double step = p[k] * c->density[wave * n + k];
            const paths pair = {memcpy(of_pair, from.sum, length * sizeof *of_pair), from.forward,
                                step * c->backward[wave * n + k]};
            for (size_t i = 0; i < z.count; i++)
                add_entry(e, pair, cell_of_logit(e, z.term[i], origins.first + j, k), z.value[i],
                          0);
            if (!e->chain.coefficients)
                add_probability(e, pair, cell_of_share(features, n, origins.first + j, k));
            add_multiple(length, step, of_pair, after + k * e->size);
        }
    }
    memcpy(e->sums, after, n * length * sizeof *after);
}

static void add_answers(chain_evaluator *e, size_t wave) {
    const course *c = &e->course;
    const schema *features = e->chain.features;
    const size_t n = e->p->components, row = c->visits[wave].row, first = count_probabilities(e->p),
                 n_moments = e->p->n_moment_rows * n;
    shard_states(c->rows, row, e->states);
    if (c->rows->numbers)
        differentiate_numbers(&e->densities, shard_numbers(c->rows, row));
    for (size_t k = 0; k < n; k++) {
        const paths along = {e->sums + k * e->size, c->filter[wave * n + k],
                             c->backward[wave * n + k]};
        for (size_t d = 0; d < features->n_features; d++)
            if (e->states[d] != STATE_MISSING)
                add_probability(e, along,
                                (features->first_category[d] + (size_t)e->states[d]) * n + k);
        for (size_t i = k; i < n_moments; i += n)
            add_entry(e, along, first + i, e->densities.first[i], e->densities.second[i]);
        for (size_t i = k; e->informs && i < features->numeric.n_continuous * n; i += n)
            e->moment[(first + i) * (e->size + 1) + features->numeric.count * n] +=
                along.forward * along.backward * e->densities.second[n_moments + i];
    }
}

/* For the person who has just been visited. */
static void differentiate_person(chain_evaluator *e) {
    memset(e->score, 0, e->size * sizeof *e->score);
    if (e->informs) {
        memset(e->moment, 0, e->size * e->size * sizeof *e->moment);
        memset(e->sums, 0, e->size * sizeof *e->sums);
    }
    for (size_t wave = 0; wave < e->course.length; wave++) {
        add_step(e, wave);
        if (is_answered(e, wave))
            add_answers(e, wave);
    }
}

static void add_derivatives(chain_evaluator *e, double weight) {
    const size_t size = e->size;
    differentiate_person(e);
    for (size_t i = 0; i < size; i++) {
        exact_total *row = e->totals + 1 + (1 + i) * size;
        exact_add(&e->totals[1 + i], weight * e->score[i]);
        for (size_t j = i; j < size; j++) {
            const double term =
                e->score[i] * e->score[j] - e->moment[i * size + j] - e->moment[j * size + i];
            if (term != 0)
                exact_add(&row[j], weight * term);
        }
    }
}

static double evaluate(void *context, const parameters *p, double *gradient, double *information) {
    chain_evaluator *e = context;
    const observations *data = e->data;
    const communicator ranks = data->rows->ranks;
    refresh(e);
    for (const observation *o = data->each; o < data->each + data->count; o++) {
        exact_add(e->totals, o->weight / data->unit * visit_person(e, o->row));
        if (gradient)
            add_derivatives(e, o->weight / data->unit);
    }
    double log_likelihood = 0;
    exact_collect(ranks, e->totals, 1, data->unit, &log_likelihood);
    if (!gradient)
        return log_likelihood;
    exact_collect(ranks, e->totals + 1, e->size, data->unit, gradient);
    exact_collect(ranks, e->totals + 1 + e->size, e->size * e->size, data->unit, information);
    mirror_upper(e->size, information);
    if (e->chain.coefficients) {
        const design *terms = &e->chain.features->covariates;
        const size_t width = count_origins(e->chain.features, p->components) * p->components;
        sums_to_standard(terms, width, gradient + first_coefficient(p));
        products_to_standard(terms, width, first_coefficient(p), e->size, information);
    }
    return log_likelihood;
}

mfgmix_status chain_objective(const observations *data, const parameters *p, objective *f) {
    const schema *features = data->rows->features;
    const size_t size = count_cells(p);
    mfgmix_status status = MFGMIX_OK;
    chain_evaluator *e = f->context = allocate(1, sizeof *e, &status);
    f->evaluate = evaluate;
    if (!status) {
        *e = (chain_evaluator){.data = data, .p = p, .size = size, .informs = true};
        status = chain_create(features, p->components, &e->chain);
        if (!status)
            status = course_create(&e->chain, data->rows, &e->course);
        if (!status)
            status = numeric_densities_create(features, p, &e->densities);
        e->logs = new_matrix(features->n_categories, p->components, &status);
        e->states = allocate(features->n_features, sizeof *e->states, &status);
        e->score = new_matrix(1, size, &status);
        e->moment = new_matrix(size, size, &status);
        e->sums = new_matrix(2 * p->components + 1, size, &status);
        e->totals = allocate(1 + size * (1 + size), sizeof *e->totals, &status);
    }
    return agree(data->rows->ranks, status);
}

void chain_objective_free(objective *f) {
    chain_evaluator *e = f->context;
    if (!e)
        return;
    chain_free(&e->chain);
    course_free(&e->course);
    numeric_densities_free(&e->densities);
    free(e->logs);
    free(e->states);
    free(e->score);
    free(e->moment);
    free(e->sums);
    free(e->totals);
    free(e);
    f->context = NULL;
}

static bool person_score(void *context, size_t first, double *out) {
    chain_evaluator *e = context;
    (void)visit_person(e, first);
    differentiate_person(e);
    if (e->chain.coefficients)
        sums_to_standard(&e->chain.features->covariates,
                         count_origins(e->chain.features, e->p->components) * e->p->components,
                         e->score + first_coefficient(e->p));
    restrict_vector(e->p, e->score, out);
    return true;
}

mfgmix_status chain_score_products(const observations *data, const parameters *p, bool sandwich,
                                   double *out) {
    shard view = *data->rows;
    if (!sandwich) {
        view.sampling = (sampling_design){0};
        view.weight_kind = WEIGHTS_FREQUENCY;
    }
    objective f = {0};
    mfgmix_status status = chain_objective(data, p, &f);
    if (!status) {
        chain_evaluator *e = f.context;
        e->informs = false;
        refresh(e);
        status = score_products(&(score_source){&view, p->n_free, person_score, e}, out);
    }
    chain_objective_free(&f);
    return status;
}

mfgmix_status find_flow_errors(const shard *rows, const parameters *p, const double *covariance,
                               double *errors) {
    const schema *features = rows->features;
    const size_t n = p->components, count = count_flows(features, n),
                 width = count_origins(features, n) * n, size = count_terms(features) * width;
    chain c;
    mfgmix_status status = chain_create(features, n, &c);
    double *jacobian = new_matrix(count, size, &status);
    size_t *cell = allocate(size, sizeof *cell, &status);
    if (!(status = agree(rows->ranks, status))) {
        load_chain(p, &c);
        status = find_flows(&c, rows, errors, jacobian);
    }
    for (size_t i = 0; !status && i < size; i++)
        cell[i] =
            c.coefficients ? first_coefficient(p) + i : cell_of_share(features, n, i / n, i % n);
    for (size_t flow = 0; !status && flow < count; flow++) {
        double *slope = jacobian + flow * size, variance = 0;
        if (c.coefficients)
            sums_to_standard(&features->covariates, width, slope);
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; slope[i] != 0 && j < size; j++)
                variance += slope[i] * slope[j] * covariance[cell[i] * count_cells(p) + cell[j]];
        errors[flow] = sqrt(fmax(variance, 0));
    }
    chain_free(&c);
    free(jacobian);
    free(cell);
    return status;
}
