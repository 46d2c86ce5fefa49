#include "inference/adjusted.h"

#include <string.h>

#include "base/exact.h"
#include "data/covariates.h"
#include "inference/matrix.h"

/* Each value of the outcome has `size` estimates: a mean for each class, and then the slopes. */
typedef struct {
    const stepwise *s;
    const adjustment *by;
    outcome_rows rows;
    size_t components, n_slopes, size, n_values;
    double total;     /* the weight of the rows */
    double *centre;   /* per slope */
    double *row;      /* scratch: a row's BCH weights, and then its centred covariates */
    double *normal;   /* the matrix of the normal equations, and then their right sides by value */
    double *inverse;  /* of that matrix */
    double *estimate; /* [value][size] */
} regression;

mfgmix_status adjustment_create(const stepwise *s, adjustment *out) {
    const shard *rows = s->classes.rows;
    *out = (adjustment){0};
    mfgmix_status status = design_of_rows(rows, &out->terms);
    out->column = allocate(out->terms.n_slopes, sizeof *out->column, &status);
    out->is_thin = allocate(out->terms.n_slopes + 1, sizeof *out->is_thin, &status);
    status = agree(rows->ranks, status);
    for (size_t j = 0; !status && j < out->terms.n_slopes; j++)
        out->column[j] = find_slope_column(rows, &out->terms, j);
    if (!status && rows->sampling.n_clusters && !isnan(s->design_df))
        status = find_thin_terms(rows, &out->terms, out->is_thin);
    return status;
}

void adjustment_free(adjustment *a) {
    design_free(&a->terms);
    free(a->column);
    free(a->is_thin);
    *a = (adjustment){0};
}

/* The covariates are divided by their ranges, which keeps the terms of the sums near 1. */
static double range_of(const regression *r, size_t j) {
    return r->by->terms.most[j] - r->by->terms.least[j];
}

/* Fills r->row, and returns the row's weight. */
static double take_row(regression *r, size_t n) {
    if (r->rows.weight[n] == 0)
        return 0;
    bch_weights(&r->s->classes, n, r->row);
    for (size_t j = 0; j < r->n_slopes; j++) {
        const slope_column *c = &r->by->column[j];
        const double x =
            c->column->n_levels ? c->column->value[n] == c->level : c->column->value[n];
        r->row[r->components + j] = (x - r->centre[j]) / range_of(r, j);
    }
    return r->rows.weight[n] / r->s->classes.unit;
}

static double outcome_of(const regression *r, size_t n, size_t value) {
    return r->rows.n_levels ? r->rows.value[n] == (double)value : r->rows.value[n];
}

/* What the covariates of the latest row add to a value. */
static double effect_of(const regression *r, size_t value) {
    double sum = 0;
    for (size_t i = r->components; i < r->size; i++)
        sum += r->estimate[value * r->size + i] * r->row[i];
    return sum;
}

/* Adds row n's terms, each times `weight`. */
typedef void (*row_terms_adder)(const regression *r, size_t n, double weight, exact_total *sums);

/* Collective. */
static mfgmix_status sum_rows(regression *r, row_terms_adder add, size_t count, double *out) {
    const shard *rows = r->s->classes.rows;
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(count, sizeof *sums, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        const double weight = take_row(r, n);
        if (weight > 0)
            add(r, n, weight, sums);
    }
    if (!status)
        exact_collect(rows->ranks, sums, count, r->s->classes.unit, out);
    free(sums);
    return status;
}

static void add_covariates(const regression *r, size_t n, double weight, exact_total *sums) {
    (void)n;
    for (size_t j = 0; j < r->n_slopes; j++)
        exact_add(&sums[j], weight * r->row[r->components + j]);
}

/* A row's BCH weights sum to 1, and it is in one class at a time. */
static void add_normal_equations(const regression *r, size_t n, double weight, exact_total *sums) {
    for (size_t i = 0; i < r->size; i++) {
        const double term = weight * r->row[i];
        if (i < r->components)
            exact_add(&sums[i * r->size + i], term);
        for (size_t j = max_size(i, r->components); j < r->size; j++)
            exact_add(&sums[i * r->size + j], term * r->row[j]);
        for (size_t value = 0; value < r->n_values; value++)
            exact_add(&sums[(r->size + value) * r->size + i], term * outcome_of(r, n, value));
    }
}

/* [value][class][slope]: the covariate times the outcome less the covariates' effect. */
static void add_partial_residuals(const regression *r, size_t n, double weight, exact_total *sums) {
    for (size_t value = 0; value < r->n_values; value++) {
        const double rest = weight * (outcome_of(r, n, value) - effect_of(r, value));
        for (size_t k = 0; k < r->components; k++)
            for (size_t j = 0; j < r->n_slopes; j++)
                exact_add(sums++, rest * r->row[k] * r->row[r->components + j]);
    }
}

/* Collective. Sets *dependent as invert_definite() does. */
static mfgmix_status solve(regression *r, size_t *dependent) {
    const size_t size = r->size;
    memcpy(r->centre, r->by->terms.centre, r->n_slopes * sizeof *r->centre);
    mfgmix_status status = sum_rows(r, add_covariates, r->n_slopes, r->normal);
    for (size_t j = 0; j < r->n_slopes; j++)
        r->centre[j] += r->normal[j] / r->total * range_of(r, j);
    if (!status)
        status = sum_rows(r, add_normal_equations, (size + r->n_values) * size, r->normal);
    if (status)
        return status;
    mirror_upper(size, r->normal);
    memcpy(r->inverse, r->normal, size * size * sizeof *r->inverse);
    status = invert_definite(size, r->inverse, dependent);
    multiply(r->n_values, size, size, r->normal + size * size, r->inverse, r->estimate);
    return agree(r->s->classes.rows->ranks, status);
}

/* Each value has the scores of its estimates, and then the row's influence on the centre of the
   covariates, which moves all its means alike. */
static bool score(void *context, size_t n, double *out) {
    regression *r = context;
    if (take_row(r, n) == 0)
        return false;
    for (size_t value = 0; value < r->n_values; value++) {
        const double effect = effect_of(r, value), rest = outcome_of(r, n, value) - effect;
        double residual = 0;
        for (size_t k = 0; k < r->components; k++)
            residual += *out++ = r->row[k] * (rest - r->estimate[value * r->size + k]);
        for (size_t i = r->components; i < r->size; i++)
            *out++ = residual * r->row[i];
        *out++ = r->s->corrected ? effect : 0;
    }
    return true;
}

/* A change in the classification error D[l][s] moves the weights of class k by minus the inverse of
   D at [s][k], times those of class l. */
static void differentiate_by_error(const regression *r, size_t value, const double *partial,
                                   double *out) {
    const size_t n = r->components;
    const double *mean = r->estimate + value * r->size, *inverse = r->s->classes.inverse;
    for (size_t i = 0; i < r->size; i++)
        for (size_t l = 0; l < n; l++)
            for (size_t s = 0; s < n; s++, out++) {
                if (i < n)
                    *out = -inverse[s * n + i] * r->normal[l * r->size + l] * (mean[l] - mean[i]);
                for (size_t k = 0; i >= n && k < n; k++)
                    *out -= inverse[s * n + k] * (partial[(value * n + l) * r->n_slopes + i - n] -
                                                  r->normal[l * r->size + i] * mean[k]);
            }
}

/* Collective. The variance of the sums of the scores. */
static mfgmix_status take_products(regression *r, double *products) {
    const stepwise *s = r->s;
    const size_t per_value = (r->size + 1) * r->components * r->components,
                 n_partial = r->n_values * r->components * r->n_slopes;
    last_equations equations = {
        {s->classes.rows, r->n_values * (r->size + 1), score, r}, NULL, NULL};
    if (!s->corrected)
        return score_products(&equations.scores, products);
    mfgmix_status status = MFGMIX_OK;
    double *partial = new_matrix(1, n_partial, &status),
           *by_error = new_matrix(r->n_values, per_value, &status);
    status = agree(s->classes.rows->ranks, status);
    if (!status)
        status = sum_rows(r, add_partial_residuals, n_partial, partial);
    for (size_t value = 0; !status && value < r->n_values; value++)
        differentiate_by_error(r, value, partial, by_error + value * per_value);
    equations.by_error = by_error;
    if (!status)
        status = influence_products(&s->classes, &s->first, &equations, products);
    free(partial);
    free(by_error);
    return status;
}

/* Collective. */
static mfgmix_status take_errors(regression *r, adjusted_estimates *out) {
    const size_t size = r->size, n = r->n_values * size, n_scores = n + r->n_values,
                 n_means = r->n_values * r->components;
    mfgmix_status status = MFGMIX_OK;
    double *products = new_matrix(n_scores, n_scores, &status),
           *map = new_matrix(n, n_scores, &status);
    out->covariance = new_matrix(n_means, n_means, &status);
    status = agree(r->s->classes.rows->ranks, status);
    if (!status)
        status = take_products(r, products);
    /* The map's rows are all the means, and then all the slopes. */
    for (size_t i = 0; !status && i < n; i++) {
        const size_t value = i / size, own = i % size;
        const size_t row = own < r->components
                               ? value * r->components + own
                               : n_means + value * r->n_slopes + own - r->components;
        double *to = map + row * n_scores + value * (size + 1);
        memcpy(to, r->inverse + own * size, size * sizeof *to);
        to[size] = own < r->components ? 1 / r->total : 0;
    }
    if (!status)
        status = transform_symmetric(n, n_scores, map, products, products);
    for (size_t i = 0; !status && i < n_means; i++)
        memcpy(out->covariance + i * n_means, products + i * n, n_means * sizeof *products);
    for (size_t i = 0; !status && i < n - n_means; i++)
        if (!r->by->is_thin[1 + i % r->n_slopes])
            out->slope_errors[i] =
                sqrt(fmax(products[(n_means + i) * (n + 1)], 0)) / range_of(r, i % r->n_slopes);
    free(products);
    free(map);
    return agree(r->s->classes.rows->ranks, status);
}

static void tell_of_dependence(const regression *r, size_t dependent) {
    const design *terms = &r->by->terms;
    notice(NOTICE_WITHHELD,
           "'%s' has no adjusted estimates: among the rows that have it, '%s' is constant or "
           "follows from the classes and the other covariates",
           r->rows.name, terms->column[dependent < r->components ? 0 : dependent - r->components]);
}

mfgmix_status adjust_outcome(const stepwise *s, const adjustment *by, outcome_rows rows,
                             adjusted_estimates *out) {
    const shard *all = s->classes.rows;
    const size_t components = s->classes.model->components, n_slopes = by->terms.n_slopes,
                 size = components + n_slopes;
    regression r = {s,
                    by,
                    rows,
                    components,
                    n_slopes,
                    size,
                    max_size(rows.n_levels, 1),
                    .total = exact_sum(all->ranks, rows.weight, all->n_rows)};
    if (r.n_values * size > MOST_PARAMETERS)
        return bad_input("the outcome '%s' has %zu levels, and with these classes and covariates "
                         "that is more than the limit of %d estimates",
                         rows.name, r.n_values, MOST_PARAMETERS);
    mfgmix_status status = MFGMIX_OK;
    r.centre = new_matrix(1, n_slopes, &status);
    r.row = new_matrix(1, size, &status);
    r.normal = new_matrix(size + r.n_values, size, &status);
    r.inverse = new_matrix(size, size, &status);
    r.estimate = new_matrix(r.n_values, size, &status);
    size_t dependent = size;
    status = agree(all->ranks, status);
    if (!status)
        status = solve(&r, &dependent);
    if (!status && dependent < size)
        tell_of_dependence(&r, dependent);
    for (size_t value = 0; !status && dependent == size && value < r.n_values; value++) {
        memcpy(out->means + value * components, r.estimate + value * size,
               components * sizeof(double));
        for (size_t j = 0; j < n_slopes; j++)
            out->slopes[value * n_slopes + j] =
                r.estimate[value * size + components + j] / range_of(&r, j);
    }
    if (!status && dependent == size && s->errors != ERRORS_NONE)
        status = take_errors(&r, out);
    free(r.centre);
    free(r.row);
    free(r.normal);
    free(r.inverse);
    free(r.estimate);
    return status;
}
