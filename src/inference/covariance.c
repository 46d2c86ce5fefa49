#include "inference/covariance.h"

#include <string.h>

#include "game/elementary.h"
#include "inference/chain_likelihood.h"
#include "inference/matrix.h"
#include "inference/numeric_densities.h"
#include "mixture/prior.h"

/* An estimate's derivatives by the cells. Those that are not 0 lie `stride` apart. */
typedef struct {
    size_t first, stride, count;
    double *by;
} gradient;

typedef struct {
    const schema *features;
    const parameters *p;
    size_t longest;  /* of the gradients */
    gradient *each;  /* per estimate */
    double *storage; /* of their values */
    estimate_covariance *out;
} listing;

static double *add_estimate(listing *l, estimate_place place, gradient cells) {
    cells.by = l->storage + l->out->count * l->longest;
    l->each[l->out->count] = cells;
    l->out->place[l->out->count++] = place;
    return cells.by;
}

/* The cells are the logits of the shares. */
static void list_shares(listing *l) {
    const size_t n = l->p->components, first = first_coefficient(l->p);
    const double *logits = l->p->value + first;
    double total = 0;
    for (size_t k = 0; k < n; k++)
        total += portable_exp(logits[k]);
    for (size_t k = 1; k < n; k++) {
        double *by = add_estimate(l, (estimate_place){ESTIMATE_WEIGHT, 0, 0, k},
                                  (gradient){first, 1, n, NULL});
        for (size_t m = 0; m < n; m++)
            by[m] = portable_exp(logits[k]) / total * ((k == m) - portable_exp(logits[m]) / total);
    }
}

/* `to_own` is [term][standardised term]. */
static void list_weights(listing *l, const double *to_own) {
    const size_t n = l->p->components, n_terms = count_terms(l->features),
                 n_origins = count_origins(l->features, n);
    for (size_t origin = 0; origin < n_origins; origin++)
        for (size_t k = 0; k < n; k++)
            for (size_t term = 0; k != reference_class(origin, n) && term < n_terms; term++) {
                const size_t first = n_terms > 1 ? first_coefficient(l->p) + origin * n +
                                                       column_of_class(origin, k, n)
                                                 : cell_of_share(l->features, n, origin, k);
                memcpy(add_estimate(l, (estimate_place){ESTIMATE_WEIGHT, term, origin, k},
                                    (gradient){first, n_origins * n, n_terms, NULL}),
                       to_own + term * n_terms, n_terms * sizeof *to_own);
            }
}

static void list_features(listing *l) {
    const schema *features = l->features;
    const numeric_features *numeric = &features->numeric;
    const size_t n = l->p->components;
    for (size_t k = 0; k < n; k++)
        for (size_t d = 0; d < features->n_features; d++)
            for (size_t i = 1; i < own_states(features, d); i++) {
                const size_t category = features->first_category[d] + i;
                *add_estimate(l, (estimate_place){ESTIMATE_PROBABILITY, category, 0, k},
                              (gradient){category * n + k, 1, 1, NULL}) = 1;
            }
    for (size_t row = 0; row < numeric_rows(numeric); row++)
        for (size_t k = 0; k < (row >= numeric->count && numeric->equal_variances ? 1 : n); k++)
            *add_estimate(l, (estimate_place){ESTIMATE_MOMENT, row, 0, k},
                          (gradient){count_probabilities(l->p) + row * n + k, 1, 1, NULL}) =
                unit_of_row(numeric, row) * moment_by_cell(numeric, l->p, row * n + k);
}

/* `work` has room for a row of the cells' covariance. */
static void apply_gradients(const listing *l, const double *by_cell, double *work) {
    const size_t count = l->out->count, n = count_cells(l->p);
    for (size_t i = 0; i < count; i++) {
        memset(work, 0, n * sizeof *work);
        const gradient *a = &l->each[i];
        for (size_t at = 0; at < a->count; at++)
            add_multiple(n, a->by[at], by_cell + (a->first + at * a->stride) * n, work);
        for (size_t j = i; j < count; j++) {
            const gradient *b = &l->each[j];
            for (size_t at = 0; at < b->count; at++)
                l->out->matrix[i * count + j] += b->by[at] * work[b->first + at * b->stride];
        }
    }
    mirror_upper(count, l->out->matrix);
}

mfgmix_status estimate_covariance_create(const schema *features, const parameters *p,
                                         const double *by_cell, estimate_covariance *out) {
    const size_t n = count_cells(p), n_terms = count_terms(features);
    listing l = {features, p, max_size(n_terms, p->components), .out = out};
    mfgmix_status status = MFGMIX_OK;
    *out = (estimate_covariance){.place = allocate(n, sizeof *out->place, &status)};
    l.each = allocate(n, sizeof *l.each, &status);
    l.storage = new_matrix(n, l.longest, &status);
    double *to_own = new_matrix(n_terms, n_terms, &status), *work = new_matrix(1, n, &status);
    if (!status) {
        for (size_t term = 0; term < n_terms; term++)
            to_own[term * (n_terms + 1)] = 1;
        design_to_own_units(&features->covariates, n_terms, to_own);
        if (n_terms > 1 || has_waves(features))
            list_weights(&l, to_own);
        else
            list_shares(&l);
        list_features(&l);
    }
    out->matrix = new_matrix(out->count, out->count, &status);
    if (!status)
        apply_gradients(&l, by_cell, work);
    free(l.each);
    free(l.storage);
    free(to_own);
    free(work);
    return status;
}

void estimate_covariance_free(estimate_covariance *c) {
    free(c->place);
    free(c->matrix);
    *c = (estimate_covariance){0};
}
