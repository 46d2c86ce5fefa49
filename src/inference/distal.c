#include "inference/distal.h"

#include <stdio.h>
#include <string.h>

#include "base/exact.h"
#include "data/covariates.h"
#include "game/elementary.h"
#include "inference/bins.h"
#include "inference/distributions.h"
#include "inference/matrix.h"

/* A Wald test takes each cell's variance from its own estimate, so it is too ready to reject where
   a cell is small by chance. With 5 people expected it does so 12% of the time, and with 10, 7%. */
enum { FEWEST_EXPECTED = 10 };

/* Numbers are standardised, and until the end so are the estimates. */
typedef struct {
    const stepwise *s;
    const adjustment *by; /* or NULL */
    distal_outcome *out;
    size_t components;
    double *weight, *values; /* per row */
    double centre, scale;
    double *share;      /* per component: scratch for a row's weight in each class */
    double *class_size; /* per component: the sum of those */
    double *people;     /* per component: its effective size, or 0 if it lacks the outcome */
    double *covariance; /* by cell, with the means first; NULL if there is none */
    size_t n_cells;
    bool has_small_cells; /* which have cost it a test */

    /* In the binned method. */
    double *bins;            /* per row */
    const double *bin_given; /* [bin][component]: the probabilities, once they are known */
    double *bin_mean;        /* [bin][component], and then the weights behind those means */
} analysis;

static mfgmix_status take_values(analysis *a) {
    const shard *rows = a->s->classes.rows;
    const side_column *column = a->out->column;
    double least = INFINITY, most = -INFINITY;
    for (size_t n = 0; n < rows->n_rows; n++) {
        a->weight[n] =
            isnan(column->value[n]) || !has_covariates(rows, n) ? 0 : rows->facts[n].weight;
        least = a->weight[n] > 0 ? fmin(least, column->value[n]) : least;
        most = a->weight[n] > 0 ? fmax(most, column->value[n]) : most;
    }
    char lacking[MESSAGE_SIZE / 2];
    (void)snprintf(lacking, sizeof lacking, "the outcome '%s'%s", column->name,
                   a->by ? " or a covariate" : "");
    mfgmix_status status = count_step_rows(a->s, a->weight, lacking, &a->out->summary);
    least = -comm_max(rows->ranks, -least);
    most = comm_max(rows->ranks, most);
    if (!status && least == most)
        return bad_input(
            "the outcome '%s' has the same value in every row that is used; leave it out",
            column->name);
    if (!status && !(most - least < 1e100 && most - least > 1e-100))
        return bad_input("the outcome '%s' has a range of %g; rescale it", column->name,
                         most - least);
    double total = exact_sum(rows->ranks, a->weight, rows->n_rows);
    for (int power = 1; !status && !column->n_levels && power <= 2; power++) {
        for (size_t n = 0; n < rows->n_rows; n++) {
            double gap = a->weight[n] > 0 ? column->value[n] - a->centre : 0;
            a->values[n] = a->weight[n] / total * (power == 1 ? gap : gap * gap);
        }
        double moment = exact_sum(rows->ranks, a->values, rows->n_rows);
        *(power == 1 ? &a->centre : &a->scale) = power == 1 ? moment : sqrt(moment);
    }
    for (size_t n = 0; n < rows->n_rows; n++)
        a->values[n] = (column->value[n] - a->centre) / a->scale;
    return status;
}

/* Collective. Some rows of other classes are always assigned to a class that was never asked. The
   sum of its BCH weights s is then only noise, whose variance is the sum of s (s - 1). */
static mfgmix_status count_people(analysis *a) {
    const fixed_classes *c = &a->s->classes;
    size_t components = a->components;
    bool sampled = has_sampling_weights(c->rows);
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(3 * components, sizeof *sums, &status);
    double *totals = new_matrix(components, 3, &status);
    status = agree(c->rows->ranks, status);
    for (size_t n = 0; !status && n < c->rows->n_rows; n++) {
        double weight = a->weight[n] / c->unit, square = weight * (sampled ? a->weight[n] : 1);
        bch_weights(c, n, a->share);
        for (size_t k = 0; weight > 0 && k < components; k++) {
            exact_add(&sums[3 * k], weight * a->share[k]);
            exact_add(&sums[3 * k + 1], square * a->share[k] * a->share[k]);
            exact_add(&sums[3 * k + 2], square * a->share[k] * (a->share[k] - 1));
        }
    }
    if (!status)
        exact_collect(c->rows->ranks, sums, 3 * components, c->unit, totals);
    for (size_t k = 0; !status && k < components; k++) {
        double size = totals[3 * k], noise = sqrt(fmax(totals[3 * k + 2], 0));
        a->people[k] = size > 3 * noise + 1e-9 * c->unit ? size * size / totals[3 * k + 1] : 0;
    }
    free(sums);
    free(totals);
    return status;
}

/* Whether any estimates can be had. A likelihood would share a lacking class's rows out wrongly. */
static bool check_classes(const analysis *a) {
    bool is_bch = a->s->classes.method == METHOD_BCH && !a->by, complete = true;
    for (size_t k = 0; k < a->components; k++) {
        if (a->people[k] > 0)
            continue;
        complete = false;
        notice(
            NOTICE_WITHHELD,
            "the rows that have '%s' hold too few people of class %zu, if any, so %s",
            a->out->column->name, k,
            is_bch ? "that class has no estimate and enters no test"
            : a->by
                ? "it has no adjusted estimates; without --covariates the other classes have theirs"
                : "this method has no estimates; --method bch gives those of the other classes");
    }
    return complete || is_bch;
}

static void share_row(analysis *a, size_t n) {
    const fixed_classes *c = &a->s->classes;
    if (c->method == METHOD_BCH)
        bch_weights(c, n, a->share);
    else
        memcpy(a->share, c->posterior + n * a->components, a->components * sizeof *a->share);
    if (!a->bin_given)
        return;
    double total = 0;
    for (size_t k = 0; k < a->components; k++)
        total += a->share[k] *= a->bin_given[(size_t)a->bins[n] * a->components + k];
    for (size_t k = 0; k < a->components; k++)
        a->share[k] /= total;
}

/* Collective. By class, the means of the indicators of `n_rows` levels or, without `levels`, those
   of the number and its square. Rows count by their BCH weights or else their posteriors. `means`
   has one more row, for the classes' sizes. */
static mfgmix_status weighted_means(analysis *a, const double *levels, size_t n_rows,
                                    double *means) {
    const fixed_classes *c = &a->s->classes;
    size_t components = a->components, cells = n_rows * components;
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(cells + components, sizeof *sums, &status);
    status = agree(c->rows->ranks, status);
    for (size_t n = 0; !status && n < c->rows->n_rows; n++) {
        if (a->weight[n] == 0)
            continue;
        share_row(a, n);
        for (size_t k = 0; k < components; k++) {
            double weight = a->weight[n] / c->unit * a->share[k], y = a->values[n];
            exact_add(&sums[cells + k], weight);
            if (levels) {
                exact_add(&sums[(size_t)levels[n] * components + k], weight);
            } else {
                exact_add(&sums[k], weight * y);
                exact_add(&sums[components + k], weight * y * y);
            }
        }
    }
    if (!status)
        exact_collect(c->rows->ranks, sums, cells + components, c->unit, means);
    /* A class without weight is withheld later, and must stay finite until then. */
    for (size_t k = 0; !status && k < components; k++)
        a->class_size[k] = fabs(means[cells + k]) > 1e-9 * c->unit ? means[cells + k] : c->unit;
    for (size_t row = 0; !status && row < n_rows; row++)
        for (size_t k = 0; k < components; k++)
            means[row * components + k] /= a->class_size[k];
    free(sums);
    return status;
}

/* What a value is measured from in the influences. A level is left uncentred, so that a row has
   none at the levels that it lacks, and centre_levels() makes up for that afterwards. */
static double origin_of(const analysis *a, size_t cell) {
    return a->out->column->n_levels ? 0 : a->out->mean[cell];
}

/* A row's influence on each mean, times the size of its class. */
static bool influence(void *context, size_t n, double *out) {
    analysis *a = context;
    if (a->weight[n] == 0)
        return false;
    share_row(a, n);
    bool is_level = a->out->column->n_levels > 0;
    size_t first = is_level ? (size_t)a->values[n] * a->components : 0;
    memset(out, 0, a->n_cells * sizeof *out);
    for (size_t k = 0; k < a->components; k++)
        out[first + k] = a->share[k] * ((is_level ? 1 : a->values[n]) - origin_of(a, k));
    return true;
}

/* The influence on a level's probability is that on its total, less the probability times that on
   the totals of all levels. */
static mfgmix_status centre_levels(analysis *a) {
    size_t n = a->n_cells;
    mfgmix_status status = MFGMIX_OK;
    double *map = new_matrix(n, n, &status);
    for (size_t i = 0; !status && i < n; i++)
        for (size_t j = i % a->components; j < n; j += a->components)
            map[i * n + j] = (i == j) - a->out->mean[i];
    if (!status)
        status = transform_symmetric(n, n, map, a->covariance, a->covariance);
    free(map);
    return agree(a->s->classes.rows->ranks, status);
}

/* The weights are the assignment times the inverse of D, so a change in D[l][s] moves those of
   class k by minus the inverse at [s][k] times those of class l. */
static void differentiate_by_error(const analysis *a, double *by_error) {
    size_t components = a->components;
    for (size_t i = 0; i < a->n_cells; i++)
        for (size_t l = 0, k = i % components; l < components; l++) {
            double sum = a->class_size[l] * (a->out->mean[i - k + l] - origin_of(a, i));
            for (size_t s = 0; s < components; s++)
                *by_error++ = -a->s->classes.inverse[s * components + k] * sum;
        }
}

/* Turns the products of the influences into a covariance of means. */
static void divide_by_class_sizes(const analysis *a, size_t n, double *products) {
    for (size_t i = 0; i < n * n; i++)
        products[i] /= a->class_size[i / n % a->components] * a->class_size[i % a->components];
}

static mfgmix_status estimate_by_bch(analysis *a, const double *means) {
    const stepwise *s = a->s;
    size_t n = a->n_cells = a->out->n_values * a->components;
    memcpy(a->out->mean, means, n * sizeof *means);
    if (s->errors == ERRORS_NONE)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    a->covariance = new_matrix(n, n, &status);
    double *by_error = new_matrix(s->corrected ? n : 0, a->components * a->components, &status);
    last_equations equations = {{s->classes.rows, n, influence, a}, by_error, NULL};
    status = agree(s->classes.rows->ranks, status);
    if (!status && s->corrected) {
        differentiate_by_error(a, by_error);
        status = influence_products(&s->classes, &s->first, &equations, a->covariance);
    } else if (!status) {
        status = score_products(&equations.scores, a->covariance);
    }
    if (!status && a->out->column->n_levels)
        status = centre_levels(a);
    if (!status)
        divide_by_class_sizes(a, n, a->covariance);
    free(by_error);
    return status;
}

static mfgmix_status estimate_adjusted(analysis *a) {
    distal_outcome *out = a->out;
    adjusted_estimates found = {out->mean, out->slope, out->slope_error, NULL};
    mfgmix_status status = adjust_outcome(
        a->s, a->by, (outcome_rows){out->column->name, a->weight, a->values, out->column->n_levels},
        &found);
    a->n_cells = out->n_values * a->components;
    a->covariance = found.covariance;
    for (size_t i = 0; i < out->n_values * a->by->terms.n_slopes; i++) {
        out->slope[i] *= a->scale;
        out->slope_error[i] *= a->scale;
    }
    return status;
}

/* A normal likelihood has no bound where a class takes a single value. */
static bool check_maximum(const analysis *a, const parameters *p, const maximum *top) {
    const side_column *column = a->out->column;
    for (size_t k = 0; !p->n_blocks && k < a->components; k++)
        if (p->value[a->components + k] < -7) {
            notice(NOTICE_WITHHELD,
                   "'%s' has no estimates: its variance falls to 0 in class %zu; use --method bch, "
                   "or --factors if it has few values",
                   column->name, k);
            return false;
        }
    if (top->dependent < p->n_free)
        notice(NOTICE_WITHHELD,
               "'%s' has no estimates: the information matrix is singular in class %zu; try "
               "--method bch",
               column->name, p->cell[top->dependent] % a->components);
    else if (top->end != AT_MAXIMUM)
        notice(NOTICE_WITHHELD, "'%s' has no estimates: no maximum was found; try --method bch",
               column->name);
    return is_regular(p, top);
}

static void take_estimates(analysis *a, const parameters *p) {
    distal_outcome *out = a->out;
    const shard *rows = a->s->classes.rows;
    for (size_t i = 0; i < out->n_values * a->components; i++)
        out->mean[i] = p->value[i] == AT_ZERO ? 0 : p->value[i];
    if (out->column->n_levels)
        return;
    for (size_t k = 0; k < a->components; k++)
        out->variance[k] = portable_exp(2 * p->value[a->components + k]) * a->scale * a->scale;
    out->summary.log_likelihood -=
        exact_sum(rows->ranks, a->weight, rows->n_rows) * portable_log(a->scale * sqrt(2 * M_PI));
}

/* The part of a row's influence that comes from its place within its bin. */
static bool influence_within_bin(void *context, size_t n, double *out) {
    analysis *a = context;
    if (a->weight[n] == 0)
        return false;
    share_row(a, n);
    for (size_t k = 0; k < a->components; k++)
        out[k] = a->share[k] * (a->values[n] - a->bin_mean[(size_t)a->bins[n] * a->components + k]);
    return true;
}

/* Collective. */
static mfgmix_status take_bin_means(analysis *a) {
    const fixed_classes *c = &a->s->classes;
    size_t cells = N_BINS * a->components;
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(2 * cells, sizeof *sums, &status);
    a->bin_mean = new_matrix(2, cells, &status);
    status = agree(c->rows->ranks, status);
    for (size_t n = 0; !status && n < c->rows->n_rows; n++) {
        if (a->weight[n] == 0)
            continue;
        share_row(a, n);
        for (size_t k = 0, i = (size_t)a->bins[n] * a->components; k < a->components; k++, i++) {
            exact_add(&sums[i], a->weight[n] / c->unit * a->share[k] * a->values[n]);
            exact_add(&sums[cells + i], a->weight[n] / c->unit * a->share[k]);
        }
    }
    if (!status)
        exact_collect(c->rows->ranks, sums, 2 * cells, 1, a->bin_mean);
    for (size_t i = 0; !status && i < cells; i++)
        a->bin_mean[i] /= fmax(a->bin_mean[cells + i], 1e-9);
    free(sums);
    return status;
}

/* Collective. A class's mean weighs the rows by their posteriors given the features and the bin.
   Its variance has one part from the bins' probabilities `p`, and one from within the bins. */
static mfgmix_status means_from_bins(analysis *a, const parameters *p) {
    const shard *rows = a->s->classes.rows;
    size_t components = a->components;
    mfgmix_status status = MFGMIX_OK;
    double *means = new_matrix(3, components, &status);
    double *by_cell = new_matrix(components, a->n_cells, &status);
    double *within = new_matrix(components, components, &status);
    a->bin_given = p->value;
    a->out->summary.log_likelihood = NAN;
    status = agree(rows->ranks, status);
    if (!status)
        status = weighted_means(a, NULL, 2, means);
    if (!status)
        memcpy(a->out->mean, means, components * sizeof *means);
    if (!status && a->covariance)
        status = take_bin_means(a);
    if (!status && a->covariance) {
        for (size_t i = 0; i < a->n_cells; i++)
            by_cell[i % components * a->n_cells + i] = a->bin_mean[i];
        status = score_products(&(score_source){rows, components, influence_within_bin, a}, within);
        if (!status)
            status =
                transform_symmetric(components, a->n_cells, by_cell, a->covariance, a->covariance);
        divide_by_class_sizes(a, components, within);
        add_multiple(components * components, 1, within, a->covariance);
        a->n_cells = components;
    }
    free(means);
    free(by_cell);
    free(within);
    return agree(rows->ranks, status);
}

/* `levels` and `n_rows` are as for weighted_means(), whose result is the start. */
static mfgmix_status estimate_by_likelihood(analysis *a, const double *levels, size_t n_rows,
                                            const double *means) {
    size_t first_row[] = {0, n_rows};
    last_step step = {&a->s->classes, levels ? OF_LEVEL : OF_NUMBER, a->weight,
                      levels ? levels : a->values, NULL};
    parameters p = {a->components, n_rows, levels != NULL, first_row, .logits = false};
    maximum top = {0};
    a->n_cells = count_cells(&p);
    mfgmix_status status = agree(a->s->classes.rows->ranks, parameters_allocate(&p));
    if (!status)
        memcpy(p.value, means, a->n_cells * sizeof *means);
    for (size_t k = 0; !status && !levels && k < a->components; k++)
        p.value[a->components + k] =
            portable_log(fmax(means[a->components + k] - means[k] * means[k], 1e-4)) / 2;
    if (!status)
        status = fit_last_step(&step, &p, &top);
    if (!status && check_maximum(a, &p, &top)) {
        status = finish_step(a->s, &step, &p, &top, &a->out->summary, &a->covariance);
        if (!status && a->bins)
            status = means_from_bins(a, &p);
        else if (!status)
            take_estimates(a, &p);
    }
    parameters_free(&p);
    free(top.covariance);
    return status;
}

static double pearson_term(const analysis *a, size_t level, size_t k, double pooled) {
    double gap = a->out->mean[level * a->components + k] - pooled;
    return a->people[k] * gap * gap / pooled;
}

/* Whether `base` and the classes from `first` to before `end` can be tested. Each must expect
   enough people at every level, unless the levels where they do settle the matter by Pearson's
   test. */
static bool can_be_tested(const analysis *a, size_t base, size_t first, size_t end) {
    size_t n_levels = a->s->as_named ? 0 : a->out->column->n_levels, n_small = 0;
    double pearson = 0;
    for (size_t level = 0; level < n_levels; level++) {
        const double *mean = a->out->mean + level * a->components;
        double fewest = a->people[base], all = fewest, at_level = fewest * mean[base];
        for (size_t k = first; k < end; k++) {
            fewest = fmin(fewest, a->people[k]);
            all += a->people[k];
            at_level += a->people[k] * mean[k];
        }
        if (fewest * at_level / all < FEWEST_EXPECTED) {
            n_small++;
            continue;
        }
        pearson += pearson_term(a, level, base, at_level / all);
        for (size_t k = first; k < end; k++)
            pearson += pearson_term(a, level, k, at_level / all);
    }
    return !n_small || chi_square_tail(pearson, (double)((n_levels - 1) * (end - first))) < 1e-6;
}

/* Tests class `base` against the classes from `first` to before `end`. The last level follows from
   the others. */
static mfgmix_status compare_classes(analysis *a, size_t base, size_t first, size_t end,
                                     wald_test *test) {
    size_t n = a->out->n_values * a->components, count = 0;
    size_t n_values = max_size(a->out->n_values - 1, 1);
    mfgmix_status status = MFGMIX_OK;
    test->df = (double)(n_values * (end - first));
    for (size_t k = first; k < end; k++)
        if (a->people[k] == 0 || a->people[base] == 0)
            return status;
    if (!can_be_tested(a, base, first, end)) {
        a->has_small_cells = true;
        return status;
    }
    double *contrasts = new_matrix(n_values * (end - first), n, &status);
    for (size_t k = first; !status && k < end; k++)
        for (size_t value = 0; value < n_values; value++, count++) {
            contrasts[count * n + value * a->components + k] = 1;
            contrasts[count * n + value * a->components + base] = -1;
        }
    if (!status)
        status = test_contrasts(
            count, contrasts, &(estimates){n, a->out->mean, a->covariance, a->s->design_df}, test);
    if (!status && test == &a->out->test)
        check_test(test);
    free(contrasts);
    return status;
}

static mfgmix_status take_tests(analysis *a) {
    distal_outcome *out = a->out;
    size_t components = a->components, n = out->n_values * components;
    for (size_t i = 0; i < n; i++) {
        memmove(a->covariance + i * n, a->covariance + i * a->n_cells, n * sizeof(double));
        out->error[i] = sqrt(fmax(a->covariance[i * n + i], 0)) * a->scale;
    }
    mfgmix_status status = compare_classes(a, 0, 1, components, &out->test);
    for (size_t k = 0; k < components; k++)
        for (size_t l = k + 1; !status && l < components; l++) {
            status = compare_classes(a, k, l, l + 1, &out->pair_tests[k * components + l]);
            out->pair_tests[l * components + k] = out->pair_tests[k * components + l];
        }
    if (a->has_small_cells)
        notice(NOTICE_WITHHELD,
               "'%s' lacks %s, because a class would have fewer than %d people at one of its "
               "levels; merge rare levels",
               out->column->name,
               isnan(out->test.p) ? "its Wald test and tests of pairs" : "some tests of pairs",
               FEWEST_EXPECTED);
    return status;
}

/* The error of a probability shrinks with it, and says nothing once the cell is empty. BCH's
   negative weights can even take the estimate below 0. */
static void withhold_estimates(const analysis *a) {
    distal_outcome *out = a->out;
    const side_column *column = out->column;
    for (size_t i = 0; i < out->n_values * a->components; i++) {
        size_t k = i % a->components;
        double margin = column->n_levels ? fmin(out->mean[i], 1 - out->mean[i]) : NAN;
        bool outside = margin < -1e-12;
        if (a->people[k] == 0) {
            out->mean[i] = out->error[i] = NAN;
        } else if (a->s->as_named && outside) {
            notice(NOTICE_WARNING, "the BCH probability of '%s=%s' in class %zu is outside [0, 1]",
                   column->name, column->level_name[i / a->components], k);
        } else if (!a->s->as_named && margin * a->people[k] < 0.5 && (outside || a->covariance)) {
            notice(NOTICE_WITHHELD, "the probability of '%s=%s' in class %zu has no %s",
                   column->name, column->level_name[i / a->components], k,
                   outside && a->by ? "estimate, because the adjustment puts it outside [0, 1]"
                   : outside ? "estimate, because BCH puts it outside [0, 1]; --method ml keeps "
                               "within the range"
                             : "standard error, because it is on the boundary");
            out->error[i] = NAN;
            out->mean[i] = outside ? NAN : out->mean[i];
        }
    }
}

static mfgmix_status outcome_allocate(size_t components, size_t n_slopes, distal_outcome *out) {
    size_t cells = out->n_values * components;
    if (cells > MOST_PARAMETERS)
        return bad_input(
            "the outcome '%s' has %zu levels, and in %zu classes that is more than the "
            "limit of %d probabilities",
            out->column->name, out->n_values, components, MOST_PARAMETERS);
    mfgmix_status status = MFGMIX_OK;
    out->mean = new_matrix(2 * out->n_values + 1, components, &status);
    out->slope = new_matrix(2 * out->n_values, n_slopes, &status);
    out->pair_tests = allocate(components * components, sizeof *out->pair_tests, &status);
    if (status)
        return status;
    out->error = out->mean + cells;
    out->variance = out->error + cells;
    out->slope_error = out->slope + out->n_values * n_slopes;
    for (size_t i = 0; i < 2 * out->n_values * n_slopes; i++)
        out->slope[i] = NAN;
    for (size_t i = 0; i < 2 * cells + components; i++)
        out->mean[i] = NAN;
    for (size_t i = 0; i < components * components; i++)
        out->pair_tests[i] = out->test;
    return MFGMIX_OK;
}

mfgmix_status relate_outcome(const stepwise *s, const adjustment *by, const side_column *column,
                             distal_outcome *out) {
    const shard *rows = s->classes.rows;
    size_t components = s->classes.model->components;
    bool binned = s->binned && !column->n_levels;
    size_t n_rows = column->n_levels ? column->n_levels : binned ? N_BINS : 2;
    *out = (distal_outcome){.column = column,
                            .n_values = max_size(column->n_levels, 1),
                            .test = {column->name, NAN, NAN, NAN, NAN}};
    analysis a = {.s = s, .by = by, .out = out, .components = components, .scale = 1};
    mfgmix_status status = outcome_allocate(components, by ? by->terms.n_slopes : 0, out);
    a.weight = new_matrix(1, rows->n_rows, &status);
    a.values = new_matrix(1, rows->n_rows, &status);
    a.share = new_matrix(1, components, &status);
    a.class_size = new_matrix(1, components, &status);
    a.people = new_matrix(1, components, &status);
    a.bins = binned ? new_matrix(1, rows->n_rows, &status) : NULL;
    const double *levels = column->n_levels ? a.values : a.bins;
    double *means = new_matrix(n_rows + 1, components, &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = take_values(&a);
    if (!status && binned)
        cut_into_bins(rows, a.values, a.bins);
    if (!status)
        status = count_people(&a);
    if (!status)
        status = weighted_means(&a, levels, n_rows, means);
    if (!status && check_classes(&a))
        status = by ? estimate_adjusted(&a)
                 : s->classes.method == METHOD_BCH
                     ? estimate_by_bch(&a, means)
                     : estimate_by_likelihood(&a, levels, n_rows, means);
    if (!status && a.covariance)
        status = agree(rows->ranks, take_tests(&a));
    if (!status)
        withhold_estimates(&a);
    for (size_t i = 0; !status && i < out->n_values * components; i++)
        out->mean[i] = a.centre + a.scale * out->mean[i];
    out->covariance = a.covariance;
    for (size_t i = 0;
         !status && a.covariance && i < out->n_values * components * out->n_values * components;
         i++)
        a.covariance[i] *= a.scale * a.scale;
    free(a.weight);
    free(a.values);
    free(a.bins);
    free(a.bin_mean);
    free(a.share);
    free(a.class_size);
    free(a.people);
    free(means);
    return status;
}

void distal_outcome_free(distal_outcome *o) {
    free(o->mean);
    free(o->covariance);
    free(o->slope);
    free(o->pair_tests);
    *o = (distal_outcome){0};
}
