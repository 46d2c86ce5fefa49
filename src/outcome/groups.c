#include "outcome/groups.h"

#include <math.h>
#include <string.h>

#include "fit/rules/recorded_rules.h"
#include "inference/distributions.h"
#include "inference/errors.h"
#include "inference/matrix.h"
#include "inference/shares.h"
#include "outcome/fit_table.h"
#include "stats/matching.h"

#define ALL_GROUPS SIZE_MAX

typedef struct {
    const selection *fit;
    const side_column *column;
    schema plain; /* a view of the features without their covariates */
    size_t components;
} comparison;

static bool belongs(const comparison *c, size_t group, size_t n) {
    return c->fit->rows->facts[n].weight > 0 &&
           (group == ALL_GROUPS || c->column->value[n] == (double)group);
}

static size_t count_members(const comparison *c, size_t group) {
    size_t count = 0;
    for (size_t n = 0; n < c->fit->rows->n_rows; n++)
        count += belongs(c, group, n);
    return comm_count(c->fit->rows->ranks, count);
}

/* Collective. `cluster` becomes the part's own values beside the borrowed names. */
static mfgmix_status take_part(const comparison *c, size_t group, shard *part,
                               side_column *cluster) {
    const shard *rows = c->fit->rows;
    const side_column *clusters = side_find(&rows->side, AS_CLUSTER);
    mfgmix_status status =
        shard_create(rows->ranks, &c->plain, rows->may_miss, count_members(c, group), part);
    part->weight_kind = has_sampling_weights(rows) ? WEIGHTS_SAMPLING : WEIGHTS_FREQUENCY;
    state_index *states = allocate(c->plain.n_features, sizeof *states, &status);
    if (clusters) {
        *cluster = *clusters;
        cluster->value = new_matrix(1, rows->n_rows, &status);
    }
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        if (!belongs(c, group, n))
            continue;
        if (clusters)
            cluster->value[part->n_rows] = clusters->value[n];
        shard_states(rows, n, states);
        status = shard_append(part, states, rows->facts[n]);
    }
    free(states);
    return shard_finish(part, status);
}

/* Collective. Replaces `best` by the end of a search, if that is better. */
static mfgmix_status search_part(const comparison *c, const shard *part, const model *initial,
                                 model *best, double *log_likelihood) {
    settings s = c->fit->settings;
    rules_from_record(candidate_record(c->fit, c->fit->chosen), &s.rules);
    s.min_components = s.max_components = c->components;
    s.criterion = BY_BIC;
    s.choose_epsilon = s.choose_spatial = s.choose_ordinal = false;
    s.starts = initial ? 1 : s.starts;
    timing clock = {0};
    timing_start(&clock);
    selection search;
    mfgmix_status status = selection_create(&s, part, initial, &clock, &search);
    while (!status && !selection_is_done(&search))
        status = selection_step(&search);
    if (!status && candidate_record(&search, 0)[STAT_LOG_LIKELIHOOD] > *log_likelihood) {
        *log_likelihood = candidate_record(&search, 0)[STAT_LOG_LIKELIHOOD];
        model_copy(best, &search.winner.model);
    }
    selection_free(&search);
    return status;
}

/* Collective. One search starts from the invariant model, so that no free model is worse. */
static mfgmix_status fit_part(const comparison *c, const shard *part, const double *shares,
                              model *best, double *log_likelihood) {
    model initial;
    mfgmix_status status = model_create(&c->plain, c->components, &initial);
    if (!status)
        status = model_create(&c->plain, c->components, best);
    status = agree(part->ranks, status);
    *log_likelihood = -INFINITY;
    if (!status) {
        memcpy(initial.pi, c->fit->winner.model.pi, theta_size(&initial) * sizeof(double));
        memcpy(model_alpha(&initial), shares, c->components * sizeof *shares);
        model_restart_theta(&initial);
        status = search_part(c, part, &initial, best, log_likelihood);
    }
    if (!status)
        status = search_part(c, part, NULL, best, log_likelihood);
    model_free(&initial);
    return status;
}

static mfgmix_status align_classes(const model *invariant, model *m) {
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

static mfgmix_status take_errors(const comparison *c, const shard *part, const model *m,
                                 error_kind kind, size_t group, group_comparison *out) {
    observations data;
    standard_errors errors = {0};
    mfgmix_status status = observations_create(part, &data);
    /* Its own messages would not say which model they mean. */
    notice_handler handler = set_notice_handler(NULL);
    if (!status)
        status = estimate_errors(&data, m, kind, &errors);
    (void)set_notice_handler(handler);
    if (!status && errors.kind == ERRORS_NONE)
        notice(NOTICE_WARNING,
               "the free model of %s=%s has no standard errors: that group alone does not "
               "determine it, so the test of invariance is unreliable",
               c->column->name, c->column->level_name[group]);
    if (!status && errors.kind != ERRORS_NONE) {
        memcpy(out->free_alpha_se + group * m->components, errors.alpha,
               m->components * sizeof(double));
        memcpy(out->free_pi_se + group * theta_size(m), errors.pi, theta_size(m) * sizeof(double));
    }
    standard_errors_free(&errors);
    observations_free(&data);
    return status;
}

static mfgmix_status fit_group(const comparison *c, size_t group, error_kind errors,
                               group_comparison *out, double *log_likelihood) {
    const model *invariant = &c->fit->winner.model;
    bool pooled = group == ALL_GROUPS;
    shard part;
    side_column cluster = {0};
    model m = {0};
    mfgmix_status status = take_part(c, group, &part, &cluster);
    if (!status)
        status =
            fit_part(c, &part, pooled ? model_alpha(invariant) : out->alpha + group * c->components,
                     &m, log_likelihood);
    if (!status && !pooled)
        status = agree(part.ranks, align_classes(invariant, &m));
    if (!status && !pooled) {
        memcpy(out->free_alpha + group * m.components, model_alpha(&m),
               m.components * sizeof(double));
        memcpy(out->free_pi + group * theta_size(&m), m.pi, theta_size(&m) * sizeof(double));
        part.side = (side_data){.n_columns = cluster.value != NULL, .column = &cluster};
        if (errors != ERRORS_NONE)
            status = take_errors(c, &part, &m, errors, group, out);
        part.side = (side_data){0};
    }
    model_free(&m);
    free(cluster.value);
    shard_free(&part);
    return status;
}

static ratio_test test_ratio(double larger, double smaller, double df) {
    double statistic = 2 * (larger - smaller);
    return (ratio_test){statistic, df, chi_square_tail(statistic, df)};
}

static mfgmix_status run_tests(const comparison *c, error_kind errors, group_comparison *out) {
    const selection *fit = c->fit;
    size_t n_groups = c->column->n_levels, size = theta_size(&fit->winner.model);
    size_t n_values = n_groups * (1 + 2 * c->components + 2 * size);
    mfgmix_status status = MFGMIX_OK;
    out->free_log_likelihood = new_matrix(1, n_values, &status);
    status = agree(fit->rows->ranks, status);
    if (status)
        return status;
    for (size_t i = 0; i < n_values; i++)
        out->free_log_likelihood[i] = NAN;
    out->free_alpha = out->free_log_likelihood + n_groups;
    out->free_alpha_se = out->free_alpha + n_groups * c->components;
    out->free_pi = out->free_alpha_se + n_groups * c->components;
    out->free_pi_se = out->free_pi + n_groups * size;

    double separate = 0, pooled = 0, others = -1, components = (double)c->components;
    for (size_t group = 0; !status && group < n_groups; group++) {
        if (count_members(c, group) == 0)
            continue;
        status = fit_group(c, group, errors, out, &out->free_log_likelihood[group]);
        separate += out->free_log_likelihood[group];
        others++;
    }
    if (!status)
        status = fit_group(c, ALL_GROUPS, ERRORS_NONE, out, &pooled);
    double invariant = candidate_record(fit, fit->chosen)[STAT_LOG_LIKELIHOOD];
    out->invariance =
        test_ratio(separate, invariant, others * components * fit->free_per_component);
    out->equal_shares = test_ratio(invariant, pooled, others * (components - 1));
    out->tested = !status;
    if (!status && pooled > invariant + 1e-3)
        notice(NOTICE_WARNING, "a model without groups fits better than the one with them, so the "
                               "search missed the best optimum; raise --effort");
    if (!status && default_errors(fit->rows) == ERRORS_SANDWICH)
        notice(NOTICE_WARNING, "the likelihood-ratio tests of the groups do not allow for sampling "
                               "weights or clusters, so their p-values are likely to be too small");
    return status;
}

/* Collective. */
static bool can_test(const comparison *c) {
    const char *skipped = "measurement invariance is not tested";
    if (!is_maximum_likelihood(c->fit, c->fit->chosen)) {
        notice(NOTICE_WARNING, "%s, because the fit is not maximum likelihood", skipped);
        return false;
    }
    if (side_find(&c->fit->rows->side, AS_COVARIATE)) {
        notice(NOTICE_WARNING, "%s together with --covariates; fit with --groups alone", skipped);
        return false;
    }
    for (size_t group = 0; group < c->column->n_levels; group++) {
        size_t members = count_members(c, group);
        if (members > 0 && members < c->components) {
            notice(NOTICE_WARNING, "%s, because %s=%s has fewer rows than there are classes",
                   skipped, c->column->name, c->column->level_name[group]);
            return false;
        }
    }
    return true;
}

mfgmix_status compare_groups(const selection *fit, error_kind errors, group_comparison *out) {
    const shard *rows = fit->rows;
    *out = (group_comparison){.column = side_find(&rows->side, AS_GROUP)};
    if (!out->column)
        return MFGMIX_OK;
    comparison c = {fit, out->column, *rows->features, fit->winner.model.components};
    c.plain.covariates = (design){0};
    parameters p;
    observations data = {0};
    mfgmix_status status = parameters_of_model(&fit->winner.model, &p);
    out->alpha = new_matrix(c.column->n_levels, c.components, &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = observations_create(rows, &data);
    if (!status)
        status = mean_shares(&data, c.column, &p, NULL, out->alpha);
    observations_free(&data);
    parameters_free(&p);
    return !status && can_test(&c) ? run_tests(&c, errors, out) : status;
}

void group_comparison_free(group_comparison *g) {
    free(g->alpha);
    free(g->free_log_likelihood);
    *g = (group_comparison){0};
}
