#include "mixture/dense/odds.h"

#include <math.h>
#include <string.h>

/* The most powers of two, either way, of the odds a priori; and upwards, of those a posteriori. The
   rest of the range is for weights and sums. */
enum { WIDEST_PRIOR = 400, LARGEST_ODDS = 800 };

/* Fewer patterns than this for each category do not repay the divisions. */
enum { PATTERNS_A_CATEGORY = 16 };

/* Of the weight, that the reference must have in every feature. */
static const double LEAST_SHARE = 1e-4;

static const patterns *data_of(const odds *o) {
    return o->rows->queue.data;
}

static const schema *features_of(const odds *o) {
    return data_of(o)->rows->features;
}

mfgmix_status odds_create(short_rows *rows, regression *r, size_t capacity, odds *o) {
    *o = (odds){.rows = rows, .regression = r, .weighing = UINT64_MAX};
    size_t n_rows = features_of(o)->n_categories + 1;
    mfgmix_status status = MFGMIX_OK;
    o->ratios = allocate_vectors(n_rows, capacity * sizeof(double), &status);
    o->slopes = allocate(r->n_terms, capacity * sizeof(double), &status);
    o->reference_pi = allocate_vectors(n_rows, sizeof(double), &status);
    o->total_counts = allocate_vectors(n_rows, sizeof(int64_t), &status);
    o->total_sums = allocate(regression_sums(r->n_terms), sizeof(int64_t), &status);
    return status;
}

void odds_free(odds *o) {
    free(o->ratios);
    free(o->slopes);
    free(o->reference_pi);
    free(o->total_counts);
    free(o->total_sums);
    *o = (odds){0};
}

/* The largest share of the weight that lacks a feature which some rows have. */
static double most_missing(const odds *o) {
    const schema *features = features_of(o);
    int64_t all = o->total_counts[features->n_categories], least = all;
    for (size_t d = 0; d < features->n_features; d++) {
        int64_t seen = 0;
        for (size_t i = features->first_category[d]; i < features->first_category[d + 1]; i++)
            seen += o->total_counts[i];
        least = seen > 0 && seen < least ? seen : least;
    }
    return all > 0 ? 1 - (double)least / (double)all : 1;
}

/* A pass with one component, in which every row is certain. */
static void take_totals(odds *o, const regression_block *prior, timing *clock) {
    regression *r = o->regression;
    size_t n_rows = features_of(o)->n_categories + 1;
    for (size_t i = 0; i < n_rows; i++)
        o->ratios[i] = 1;
    memset(o->slopes, 0, r->n_terms * sizeof *o->slopes);
    regression_block flat = prior ? *prior : (regression_block){0};
    flat.form = AS_PRODUCTS;
    flat.slopes = o->slopes;
    flat.alpha = o->ratios;
    short_rows_sum(o->rows, 1, o->ratios, false, prior ? &flat : NULL, o->total_counts, clock);
    comm_sum_in_place(data_of(o)->rows->ranks, o->total_counts, n_rows);
    if (prior) {
        regression_close(r, 1);
        memcpy(o->total_sums, r->sums, regression_sums(r->n_terms) * sizeof *r->sums);
    }
    o->most_missing = most_missing(o);
    o->weighing = data_of(o)->n_weighings;
}

/* Fills column `place` of the ratios. Returns a bound on a row's product, in powers of two. */
static double load_ratios(odds *o, const model *m, size_t k, size_t place) {
    const size_t *first_category = m->features->first_category;
    double bits = 0;
    for (size_t d = 0; d < m->features->n_features; d++) {
        double most = 1;
        for (size_t i = first_category[d]; i < first_category[d + 1]; i++) {
            double own = m->pi[i * m->components + k];
            own = (own > PROBABILITY_FLOOR ? own : PROBABILITY_FLOOR) / o->reference_pi[i];
            o->ratios[i * o->others + place] = own;
            most = own > most ? own : most;
        }
        bits += ilogb(most) + 1;
    }
    /* A regression has alpha in its slopes. */
    const size_t last = m->features->n_categories;
    o->ratios[last * o->others + place] =
        o->regression->n_terms ? 1
                               : fmax(model_alpha(m)[k], PROBABILITY_FLOOR) / o->reference_pi[last];
    return bits;
}

/* Likewise for the slopes, to base 2 and with alpha in the offset. The bound is on their sum. */
static double load_slopes(odds *o, size_t components, size_t k, size_t place) {
    const regression *r = o->regression;
    double bits = 0;
    for (size_t term = 0; term < r->n_terms; term++) {
        const double *row = r->slopes + term * components;
        double shares = term ? 0 : r->log_alpha[k] - r->log_alpha[o->reference];
        double slope = (row[k] - row[o->reference] + shares) * M_LOG2E;
        o->slopes[term * o->others + place] = slope * EFFECT_STEPS;
        bits += fabs(slope) * r->full_reach[term];
    }
    return bits;
}

/* Without covariates, only narrower rows in the table are a gain, and four lanes cost as much as
   two. The answer decides the last bits, so it must not depend on the ranks or the kernel. */
static bool pays(const odds *o, size_t components) {
    if (o->regression->n_terms)
        return components > 1;
    return components > 4 && padded_components(components - 1) < padded_components(components) &&
           data_of(o)->total_count >= PATTERNS_A_CATEGORY * features_of(o)->n_categories;
}

bool odds_load(odds *o, const model *m, regression_block *prior, timing *clock) {
    if (!pays(o, m->components))
        return false;
    if (o->weighing != data_of(o)->n_weighings)
        take_totals(o, prior, clock);
    o->others = m->components - 1;
    o->reference = 0;
    for (size_t k = 1; k < m->components; k++)
        o->reference = model_alpha(m)[k] > model_alpha(m)[o->reference] ? k : o->reference;
    /* If the reference lacked a feature, its counts there would be the others' rounding errors. */
    if (o->most_missing > model_alpha(m)[o->reference] / 2)
        return false;
    for (size_t i = 0; i <= m->features->n_categories; i++)
        o->reference_pi[i] = fmax(m->pi[i * m->components + o->reference], PROBABILITY_FLOOR);
    for (size_t place = 0; place < o->others; place++) {
        size_t k = place + (place >= o->reference);
        double prior_bits = load_slopes(o, m->components, k, place);
        if (!(prior_bits < WIDEST_PRIOR && prior_bits + load_ratios(o, m, k, place) < LARGEST_ODDS))
            return false;
    }
    if (prior) {
        prior->form = AS_ODDS;
        prior->slopes = o->slopes;
    }
    return true;
}

static void complete_sums(const odds *o) {
    regression *r = o->regression;
    size_t n_sums = regression_sums(r->n_terms);
    int64_t *own = r->sums + o->reference * n_sums;
    memmove(own + n_sums, own, (o->others - o->reference) * n_sums * sizeof *own);
    memcpy(own, o->total_sums, n_sums * sizeof *own);
    for (size_t k = 0; k <= o->others; k++)
        for (size_t i = 0; k != o->reference && i < n_sums; i++)
            own[i] -= r->sums[k * n_sums + i];
}

double odds_complete(const odds *o, int64_t *counts) {
    const bool regresses = o->regression->n_terms > 0;
    size_t n_categories = features_of(o)->n_categories, components = o->others + 1;
    for (size_t i = n_categories + 1; i-- > 0;) {
        int64_t rest = o->total_counts[i];
        for (size_t place = o->others; place-- > 0;)
            rest -= counts[i * components + place + (place >= o->reference)] =
                counts[i * o->others + place];
        counts[i * components + o->reference] = rest > 0 ? rest : 0;
    }
    if (regresses)
        complete_sums(o);
    return o->rows->kernel->weigh_logarithms(o->reference_pi, NULL, o->total_counts,
                                             n_categories + !regresses, LOG_ALPHA_QUANTUM);
}

bool odds_hold(const odds *o, const int64_t *counts) {
    const size_t last = features_of(o)->n_categories;
    return (double)counts[last * (o->others + 1) + o->reference] >
           (o->most_missing + LEAST_SHARE) * (double)o->total_counts[last];
}
