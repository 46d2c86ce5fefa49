#include "outcome/groups.h"

#include <math.h>
#include <string.h>

#include "inference/distributions.h"
#include "inference/errors.h"
#include "inference/matrix.h"
#include "inference/shares.h"
#include "outcome/fit_table.h"
#include "stats/matching.h"

typedef struct {
    const selection *fit;
    const side_column *column;
    const group_fits *fits;
    size_t components;
} comparison;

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

static mfgmix_status describe_group(const comparison *c, size_t group, error_kind errors,
                                    group_comparison *out) {
    shard part = *c->fit->rows;
    part.features = &c->fits->plain;
    model m;
    mfgmix_status status = model_create(part.features, c->components, &m);
    part.facts = allocate(part.n_rows, sizeof *part.facts, &status);
    for (size_t n = 0; !status && n < part.n_rows; n++)
        if (c->column->value[n] == (double)group)
            part.facts[n] = c->fit->rows->facts[n];
    if (!status) {
        model_copy(&m, &c->fits->models[group]);
        status = align_classes(&c->fit->winner.model, &m);
    }
    status = agree(part.ranks, status);
    if (!status) {
        memcpy(out->free_alpha + group * m.components, model_alpha(&m),
               m.components * sizeof(double));
        memcpy(out->free_pi + group * theta_size(&m), m.pi, theta_size(&m) * sizeof(double));
    }
    if (!status && errors != ERRORS_NONE)
        status = take_errors(c, &part, &m, errors, group, out);
    model_free(&m);
    free(part.facts);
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

    double separate = 0, pooled = c->fits->log_likelihood[n_groups], others = -1,
           components = (double)c->components;
    for (size_t group = 0; !status && group < n_groups; group++) {
        if (isnan(c->fits->log_likelihood[group]))
            continue;
        status = describe_group(c, group, errors, out);
        out->free_log_likelihood[group] = c->fits->log_likelihood[group];
        separate += out->free_log_likelihood[group];
        others++;
    }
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

mfgmix_status compare_groups(const selection *fit, const group_fits *fits, error_kind errors,
                             group_comparison *out) {
    const shard *rows = fit->rows;
    *out = (group_comparison){.column = side_find(&rows->side, AS_GROUP)};
    if (!out->column)
        return MFGMIX_OK;
    comparison c = {fit, out->column, fits, fit->winner.model.components};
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
    return !status && fits->count ? run_tests(&c, errors, out) : status;
}

void group_comparison_free(group_comparison *g) {
    free(g->alpha);
    free(g->free_log_likelihood);
    *g = (group_comparison){0};
}
