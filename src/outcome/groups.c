#include "outcome/groups.h"

#include <string.h>

#include "data/joins.h"
#include "inference/distributions.h"
#include "inference/identification.h"
#include "inference/matrix.h"
#include "inference/scores.h"
#include "inference/shares.h"
#include "mixture/family/numeric_model.h"
#include "stats/matching.h"

typedef struct {
    const selection *fit;
    const group_fits *fits;
    const standard_errors *errors; /* of the invariant model */
    const side_column *column;
    size_t components;
    int64_t *seen;     /* per category: whether any row has it */
    bool *is_thin;     /* per group: it lies in too few clusters for a sandwich */
    bool *is_unlinked; /* per group: no common items link it to the reference */

    /* Sums over the groups so far. */
    double free_parameters;        /* that the free models can identify */
    double free_shares;            /* likewise, of the invariant model's shares */
    double people, inverse_people; /* the groups' effective sizes, and their reciprocals */
    design_effects effects;
    const char *irregular; /* the name of a group whose free model has no errors, or NULL */
    bool splits_set;       /* a group answers items of a joined set, but never all of them */
} comparison;

/* One group, as the fit's rows without their covariates and without weight outside the group. So
   its errors still see every cluster of the design. */
typedef struct {
    size_t index;
    shard rows;
    size_t *n_asked;  /* per feature: the states that occur in any group, or 0 if this has none */
    bool *has_number; /* per numeric feature */
    bool splits_set;
    double size; /* its effective number of people */
    model model;
} group_view;

static void group_view_free(group_view *g) {
    free(g->rows.facts);
    free(g->n_asked);
    free(g->has_number);
    model_free(&g->model);
}

static mfgmix_status find_asked(const comparison *c, group_view *g) {
    const schema *features = g->rows.features;
    mfgmix_status status = MFGMIX_OK;
    int64_t *own = allocate(features->n_categories, sizeof *own, &status);
    status = agree(g->rows.ranks, status ? status : shard_mark_categories(&g->rows, own));
    if (!status)
        comm_sum_in_place(g->rows.ranks, own, features->n_categories);
    for (size_t d = 0; !status && d < features->n_features; d++) {
        bool asked = false;
        for (size_t i = features->first_category[d]; i < features->first_category[d + 1]; i++) {
            asked = asked || own[i];
            g->n_asked[d] += c->seen[i] > 0;
        }
        g->n_asked[d] *= asked;
    }
    for (size_t d = 0; !status && d < features->n_features; d++)
        if (is_margin(features, d)) {
            g->splits_set |= g->n_asked[d] && !g->n_asked[features->roles[d].joint];
            g->n_asked[d] = 0;
        }
    for (size_t n = 0; !status && n < g->rows.n_rows; n++)
        for (size_t j = 0; g->rows.facts[n].weight > 0 && j < features->numeric.count; j++)
            g->has_number[j] |= !isnan(shard_numbers(&g->rows, n)[j]);
    if (!status)
        comm_any_in_place(g->rows.ranks, g->has_number, features->numeric.count);
    free(own);
    return status;
}

/* Collective. Free it even on failure. */
static mfgmix_status group_view_create(const comparison *c, size_t index, group_view *g) {
    const shard *rows = c->fit->rows;
    *g = (group_view){.index = index, .rows = *rows};
    g->rows.features = &c->fits->plain;
    mfgmix_status status = model_create(g->rows.features, c->components, &g->model);
    g->rows.facts = allocate(rows->n_rows, sizeof *rows->facts, &status);
    g->n_asked = allocate(rows->features->n_features, sizeof *g->n_asked, &status);
    g->has_number = allocate(rows->features->numeric.count, sizeof *g->has_number, &status);
    status = agree(rows->ranks, status);
    if (status)
        return status;
    model_copy(&g->model, &c->fits->models[index]);
    for (size_t n = 0; n < rows->n_rows; n++)
        if (c->column->value[n] == (double)index)
            g->rows.facts[n] = rows->facts[n];
    status = effective_size(&g->rows, &g->size);
    return status ? status : find_asked(c, g);
}

/* Sets the probabilities of the features that the group was not asked: those of the first state,
   and those of the others. */
static void fill_unasked(const group_view *g, double first, double others, double *pi) {
    const schema *features = g->rows.features;
    size_t components = g->model.components;
    for (size_t d = 0; d < features->n_features; d++)
        for (size_t i = 0; !g->n_asked[is_margin(features, d) ? features->roles[d].joint : d] &&
                           i < states_of(features, d) * components;
             i++)
            pi[features->first_category[d] * components + i] = i < components ? first : others;
}

/* Copies an array that is laid out like the moments, but for the features that the group lacks. */
static void copy_moments(const group_view *g, const double *from, double *of_groups) {
    const model *m = &g->model;
    for (size_t i = 0; i < moments_size(m); i++)
        if (g->has_number[feature_of_row(&m->features->numeric, i / m->components)])
            of_groups[g->index * moments_size(m) + i] = from[i];
}

/* Puts the group's classes in the order of the nearest invariant ones. */
static mfgmix_status align_classes(const model *invariant, group_view *g) {
    model *m = &g->model;
    size_t components = m->components;
    mfgmix_status status = MFGMIX_OK;
    double *closeness = new_matrix(components, components, &status);
    int32_t *match = allocate(components, sizeof *match, &status);
    size_t *order = allocate(components, sizeof *order, &status);
    for (size_t i = 0; !status && i < components * components; i++)
        for (size_t row = 0; row < theta_size(m); row += components) {
            double gap = invariant->pi[row + i / components] - m->pi[row + i % components];
            closeness[i] += 1 - gap * gap;
        }
    for (size_t i = 0; !status && i < components * components; i++)
        closeness[i] += 1 - moments_distance(invariant, i / components, m, i % components);
    if (!status)
        status = best_matching(closeness, components, components, match);
    for (size_t k = 0; !status && k < components; k++)
        order[k] = (size_t)match[k];
    if (!status)
        model_select(m, order, components, closeness);
    free(closeness);
    free(match);
    free(order);
    return status;
}

/* Adds the parameters that the group can identify, and tells whether those are all that it has. */
static mfgmix_status count_parameters(comparison *c, const group_view *g, bool *identified) {
    size_t n_features = g->rows.features->n_features, rank = 0, nominal = 0;
    mfgmix_status status = generic_rank(n_features, g->n_asked, c->components, &rank, &nominal);
    double cells = 1;
    for (size_t d = 0; d < n_features; d++)
        cells *= fmax((double)g->n_asked[d], 1);
    /* One numeric feature identifies the classes, and with them every probability. */
    const numeric_features *numeric = &g->rows.features->numeric;
    for (size_t j = 0; j < numeric->count; j++)
        if (g->has_number[j]) {
            const size_t variances = numeric->equal_variances ? 1 : c->components;
            rank = nominal += c->components + (j < numeric->n_continuous ? variances : 0);
            cells = INFINITY;
        }
    c->free_parameters += (double)rank;
    c->free_shares += fmin((double)c->components, cells) - 1;
    c->people += g->size;
    c->inverse_people += 1 / g->size;
    *identified = rank == nominal;
    return status;
}

static bool share_of_weight(void *total_weight, size_t n, double *out) {
    (void)n;
    *out = 1 / *(const double *)total_weight;
    return true;
}

/* Collective. Scores sum to 0 at the maximum, so a sandwich keeps only this part of their variance.
   It is 1 less the design's variance of the rows' share of their weight, and so falls short of 1
   where the rows lie in only some of the clusters. */
static mfgmix_status variance_kept(const shard *rows, double *kept) {
    double total = 0, lost = 0;
    mfgmix_status status = shard_weighted_sum(rows, NULL, &total);
    if (!status && rows->sampling.n_clusters)
        status = score_products(&(score_source){rows, 1, share_of_weight, &total}, &lost);
    *kept = 1 - lost;
    return status;
}

static mfgmix_status take_errors(comparison *c, const group_view *g, group_comparison *out) {
    const model *m = &g->model;
    observations data;
    standard_errors errors = no_errors();
    mfgmix_status status = observations_create(&g->rows, &data);
    /* Its own messages would not say which model they mean. */
    notice_handler handler = set_notice_handler(NULL);
    if (!status)
        status = estimate_errors(&data, m, c->errors->kind, &errors);
    (void)set_notice_handler(handler);
    double kept = 1, kept_of_all = 1;
    if (!status)
        status = variance_kept(&g->rows, &kept);
    if (!status)
        status = variance_kept(c->fit->rows, &kept_of_all);
    if (!status && errors.kind == ERRORS_NONE)
        c->irregular = c->column->level_name[g->index];
    if (!status && errors.kind != ERRORS_NONE) {
        double *pi_se = out->free_pi_se + g->index * theta_size(m);
        memcpy(out->free_alpha_se + g->index * m->components, errors.alpha,
               m->components * sizeof(double));
        memcpy(pi_se, errors.pi, theta_size(m) * sizeof(double));
        fill_unasked(g, NAN, NAN, pi_se);
        copy_moments(g, errors.moments, out->free_moments_se);
        /* A group that spans the clusters loses next to nothing, and keeps the usual trace. */
        c->effects.sum += errors.effects.sum * (kept < 0.99 * kept_of_all ? kept_of_all / kept : 1);
        c->effects.count += errors.effects.count;
    }
    standard_errors_free(&errors);
    observations_free(&data);
    return status;
}

static mfgmix_status describe_group(comparison *c, size_t index, group_comparison *out) {
    group_view g;
    const model *m = &g.model;
    bool identified = false;
    mfgmix_status status = group_view_create(c, index, &g);
    if (!status) {
        /* On the boundary, the probabilities of such features are no parameters. */
        fill_unasked(&g, 1, 0, m->pi);
        status = align_classes(&c->fit->winner.model, &g);
    }
    status = agree(g.rows.ranks, status ? status : count_parameters(c, &g, &identified));
    identified = identified && !has_collapsed(m) && !g.splits_set;
    c->splits_set |= g.splits_set;
    if (!status && identified) {
        double *pi = out->free_pi + index * theta_size(m);
        memcpy(out->free_alpha + index * m->components, model_alpha(m),
               m->components * sizeof(double));
        memcpy(pi, m->pi, theta_size(m) * sizeof(double));
        fill_unasked(&g, NAN, NAN, pi);
        copy_moments(&g, model_numeric(m), out->free_moments);
    }
    if (!identified)
        c->irregular = c->column->level_name[index];
    else if (!status && c->errors->kind != ERRORS_NONE && !c->is_thin[index])
        status = take_errors(c, &g, out);
    group_view_free(&g);
    return status;
}

/* Why a likelihood ratio cannot be referred to any distribution, or NULL. */
static const char *obstacle_to_tests(const comparison *c, double pooled_gain) {
    const shard *rows = c->fit->rows;
    for (size_t i = 0; i < c->fits->count; i++)
        if (c->fits->log_likelihood[i] == COLLAPSED_LOG_LIKELIHOOD)
            return "a variance collapses onto a repeated value in one of their models; try "
                   "--variances equal";
    if (pooled_gain > 1e-3)
        return "a model without groups fits better than the one with them, so the search missed "
               "the best optimum; raise --effort";
    for (size_t group = 0; group < c->column->n_levels; group++)
        if (c->is_unlinked[group])
            return "they have too few items in common";
    if (!has_complex_design(rows))
        return NULL;
    if (c->errors->kind != ERRORS_SANDWICH)
        return "the sampling design needs the fit's sandwich errors, and it has none";
    for (size_t group = 0; group < c->column->n_levels; group++)
        if (c->is_thin[group])
            return "a group lies in too few clusters";
    return c->errors->coefficients.any_unbounded
               ? "the sampling design cannot be allowed for where a group lacks a class"
               : NULL;
}

/* Under clusters or strata the scaling is itself an estimate, so the statistic over its degrees of
   freedom is referred to F (Thomas and Rao, JASA 82, 1987). */
static void finish_test(const comparison *c, double gain, double scaling, ratio_test *test) {
    if (!(test->df > 0))
        return;
    test->scaling = has_complex_design(c->fit->rows) ? scaling : 1;
    test->statistic = fmax(2 * gain, 0) / test->scaling;
    test->p = f_tail(test->statistic / test->df, test->df, test->df * c->errors->design_df);
}

/* A likelihood ratio exceeds its chi-square where the free models rest on few people. A probability
   p with the error e is as well known as from p (1 - p) / e^2 people, and in simulations each adds
   about the reciprocal of that to the ratio. A moment is counted likewise. The invariant model's
   errors are scaled to each group's size. Without them, the classes are taken to be plain to see.
   An excess of half a standard deviation would more than double the rate of false findings. */
static bool ratio_is_inflated(const comparison *c, double df) {
    const model *m = &c->fit->winner.model;
    double excess = 0;
    for (size_t i = 0; i < theta_size(m); i++) {
        double variance = m->pi[i] * (1 - m->pi[i]);
        if (variance > BOUNDARY)
            excess += c->errors->pi ? c->errors->pi[i] * c->errors->pi[i] / variance * c->people
                                    : (double)c->components;
    }
    const numeric_features *numeric = &m->features->numeric;
    for (size_t i = 0; i < moments_size(m); i++) {
        const size_t row = i / m->components, j = feature_of_row(numeric, row);
        const double spread = variance_of(m, j, i % m->components),
                     variance = row == j ? spread : 2 * spread * spread;
        if (variance > 0)
            excess += c->errors->moments
                          ? c->errors->moments[i] * c->errors->moments[i] / variance * c->people
                          : (double)c->components;
    }
    return excess * c->inverse_people > sqrt(2 * df) / 2;
}

/* The scaling is the mean design effect of the parameters that the free models add, from the
   difference of the traces (Satorra and Bentler, Psychometrika 66, 2001). */
static void test_invariance(const comparison *c, double gain, ratio_test *test) {
    const design_effects *invariant = &c->errors->effects;
    double added = (double)c->effects.count - (double)invariant->count;
    double scaling = (c->effects.sum - invariant->sum) / added;
    const char *untested = "measurement invariance is not tested, because";
    if (c->splits_set) {
        notice(NOTICE_WITHHELD, "%s a group answers only part of a joined set", untested);
        return;
    }
    if (!(test->df > 0)) {
        notice(NOTICE_WITHHELD, "%s the groups have too few items in common", untested);
        return;
    }
    if (has_complex_design(c->fit->rows) && (c->irregular || !(added > 0 && scaling > 0))) {
        notice(NOTICE_WITHHELD,
               "%s the groups' own models are too poorly determined to allow for the sampling "
               "design",
               untested);
        return;
    }
    finish_test(c, gain, scaling, test);
    if (ratio_is_inflated(c, test->df)) {
        test->p = NAN;
        notice(NOTICE_WITHHELD,
               "the test of invariance has no p-value, because the groups have too "
               "few people for the parameters of their own models; merge groups");
    }
}

static void run_tests(const comparison *c, group_comparison *out) {
    const selection *fit = c->fit;
    size_t n_groups = c->column->n_levels;
    double components = (double)c->components, separate = 0;
    out->invariance = out->equal_shares = (ratio_test){NAN, NAN, NAN, NAN};
    out->invariance.df =
        fmax(c->free_parameters - components * fit->free_per_component -
                 (double)shared_parameters(&fit->rows->features->numeric) - c->free_shares,
             0);
    if (c->splits_set)
        out->invariance.df = 0;
    out->equal_shares.df = fmax(c->free_shares - (components - 1), 0);
    if (c->irregular)
        notice(NOTICE_WITHHELD,
               "the rows of %s=%s alone do not determine a model, so its free one is incomplete",
               c->column->name, c->irregular);
    if (lacks_weight_kind(fit->rows))
        return;
    for (size_t group = 0; group < n_groups; group++) {
        if (c->fits->log_likelihood[group] != COLLAPSED_LOG_LIKELIHOOD)
            out->free_log_likelihood[group] = c->fits->log_likelihood[group];
        separate += isnan(out->free_log_likelihood[group]) ? 0 : out->free_log_likelihood[group];
    }
    double invariant = candidate_record(fit, fit->chosen)[STAT_LOG_LIKELIHOOD];
    double pooled = c->fits->log_likelihood[n_groups];
    const char *obstacle = obstacle_to_tests(c, pooled - invariant);
    if (obstacle) {
        notice(NOTICE_WITHHELD, "the groups are not tested, because %s", obstacle);
        return;
    }
    test_invariance(c, separate - invariant, &out->invariance);
    finish_test(c, invariant - pooled, c->errors->effects.of_slopes, &out->equal_shares);
}

static mfgmix_status describe_free_models(comparison *c, group_comparison *out) {
    const shard *rows = c->fit->rows;
    size_t n_groups = c->column->n_levels, size = theta_size(&c->fit->winner.model);
    size_t n_moments = moments_size(&c->fit->winner.model);
    size_t n_values = n_groups * (1 + 2 * c->components + 2 * size + 2 * n_moments);
    mfgmix_status status = MFGMIX_OK;
    out->free_log_likelihood = new_matrix(1, n_values, &status);
    c->seen = allocate(rows->features->n_categories, sizeof *c->seen, &status);
    status = mark_fitted_states(rows, status, c->seen);
    if (status)
        return status;
    for (size_t i = 0; i < n_values; i++)
        out->free_log_likelihood[i] = NAN;
    out->free_alpha = out->free_log_likelihood + n_groups;
    out->free_alpha_se = out->free_alpha + n_groups * c->components;
    out->free_pi = out->free_alpha_se + n_groups * c->components;
    out->free_pi_se = out->free_pi + n_groups * size;
    out->free_moments = out->free_pi_se + n_groups * size;
    out->free_moments_se = out->free_moments + n_groups * n_moments;
    for (size_t group = 0; !status && group < n_groups; group++)
        if (!isnan(c->fits->log_likelihood[group]))
            status = describe_group(c, group, out);
    return status;
}

static bool indicate_group(void *context, size_t n, double *out) {
    const comparison *c = context;
    for (size_t group = 0; group < c->column->n_levels; group++)
        out[group] = c->column->value[n] == (double)group;
    return true;
}

mfgmix_status compare_groups(const selection *fit, const group_fits *fits, standard_errors *errors,
                             group_comparison *out) {
    const shard *rows = fit->rows;
    *out = (group_comparison){.column = side_find(&rows->side, AS_GROUP)};
    if (!out->column)
        return withhold_unlinked(rows, fit->winner.model.components, &errors->coefficients, NULL);
    size_t n_groups = out->column->n_levels;
    comparison c = {fit, fits, errors, out->column, .components = fit->winner.model.components};
    parameters p;
    observations data = {0};
    mfgmix_status status = parameters_of_model(&fit->winner.model, &p);
    out->alpha = new_matrix(n_groups, c.components, &status);
    c.is_thin = allocate(n_groups, sizeof *c.is_thin, &status);
    c.is_unlinked = allocate(n_groups, sizeof *c.is_unlinked, &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = withhold_unlinked(rows, c.components, &errors->coefficients, c.is_unlinked);
    if (!status)
        status = observations_create(rows, &data);
    if (!status)
        status = mean_shares(&data, c.column, &p, NULL, out->alpha);
    if (!status && rows->sampling.n_clusters && errors->kind == ERRORS_SANDWICH)
        status = find_thin_scores(&(score_source){rows, n_groups, indicate_group, &c}, c.is_thin);
    for (size_t i = 0; !status && i < n_groups * c.components; i++) {
        size_t group = i / c.components;
        if (c.is_unlinked[group])
            out->alpha[i] = NAN;
        if (errors->group_alpha && (c.is_thin[group] || c.is_unlinked[group]))
            errors->group_alpha[i] = NAN;
    }
    if (!status && fits->count)
        status = describe_free_models(&c, out);
    out->tested = !status && fits->count;
    if (out->tested)
        run_tests(&c, out);
    observations_free(&data);
    parameters_free(&p);
    free(c.seen);
    free(c.is_thin);
    free(c.is_unlinked);
    return status;
}

void group_comparison_free(group_comparison *g) {
    free(g->alpha);
    free(g->free_log_likelihood);
    *g = (group_comparison){0};
}
