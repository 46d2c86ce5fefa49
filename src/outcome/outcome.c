#include "outcome/outcome.h"

#include "data/people.h"
#include "inference/relation.h"
#include "outcome/uncertainty.h"
#include "outcome/warnings.h"
#include "stats/flows.h"
#include "stats/numeric_residuals.h"
#include "stats/row_totals.h"

/* A fit with weights of no stated kind has a single candidate. */
static void withhold_criteria(selection *fit) {
    static const statistic sized[] = {STAT_LOG_LIKELIHOOD, STAT_BIC,   STAT_AIC,
                                      STAT_CAIC,           STAT_SABIC, STAT_ICL};
    for (size_t i = 0; i < sizeof sized / sizeof *sized; i++)
        candidate_record(fit, fit->chosen)[sized[i]] = NAN;
    notice(NOTICE_WITHHELD,
           "there are estimates, but no log-likelihood, criteria, standard errors "
           "or tests, because those depend on what the weights mean; " WEIGHT_KIND_ADVICE);
}

/* Collective. A candidate that was fitted to only some of the rows cannot be checked on these,
   and a chain would take too long. */
static mfgmix_status check_candidate(const selection *fit, size_t c, coefficient_errors *out) {
    model m = candidate_model(fit, c);
    if (!(candidate_record(fit, c)[STAT_ALL_ROWS] > 0) || candidate_collapsed(fit, c) ||
        has_waves(m.features))
        return agree(fit->rows->ranks, withhold_coefficients(&m, out));
    /* Their own messages would not say which model they mean. */
    notice_handler handler = set_notice_handler(NULL);
    mfgmix_status status = check_separation(fit->settings.kernel, fit->rows, &m, out);
    if (!status)
        status = withhold_unlinked(fit->rows, m.components, out, NULL);
    (void)set_notice_handler(handler);
    return status;
}

/* Collective. */
static mfgmix_status check_candidates(const selection *fit, outcome *out) {
    mfgmix_status status = MFGMIX_OK;
    bool any = false;
    out->candidates = allocate(fit->n_candidates, sizeof *out->candidates, &status);
    status = agree(fit->rows->ranks, status);
    for (size_t c = 0; !status && c < fit->n_candidates; c++) {
        if (c != fit->chosen)
            status = check_candidate(fit, c, &out->candidates[c]);
        any = any || out->candidates[c].any_unbounded;
    }
    if (!status && any && has_waves(fit->rows->features))
        notice(NOTICE_OMITTED, "only the chosen K has coefficients; select gives those of another");
    else if (!status && any)
        notice(NOTICE_OMITTED,
               "the other candidates lack the coefficients that run to infinity, or "
               "that cannot be checked for that; a fit of one K names them");
    return status;
}

mfgmix_status outcome_create(selection *fit, const group_fits *groups, bool bivariate,
                             outcome *out) {
    const shard *rows = input_rows(fit->rows);
    const model *m = &fit->winner.model;
    const kernel *chosen = fit->settings.kernel;
    *out = (outcome){0};
    if (refuse_collapse(fit))
        return MFGMIX_BAD_INPUT;
    if (lacks_weight_kind(fit->rows))
        withhold_criteria(fit);
    /* Only the standard errors and the residuals need all the features of a model on one rank. */
    const bool is_small =
        within_limit(rows->features, fit->settings.min_components, MOST_PARAMETERS);
    mfgmix_status status = is_small || bivariate ? selection_make_whole(fit) : MFGMIX_OK;
    *out = (outcome){.fit = fit, .fitted = selection_best_model(fit), .assessment = fit->assessed};
    fit->assessed = (assessment){0};
    warn_about_fit(fit);
    if (!status)
        status = find_equilibrium(rows->ranks, chosen, &out->fitted.rules, m, &out->equilibrium);
    if (!status && !out->assessment.components)
        status = assess(chosen, rows, m, &out->assessment);
    if (!status)
        status = warn_about_row_totals(rows, &out->assessment);
    if (!status)
        status = fit_table_create(fit, &out->assessment, out->fitted.statistics, &out->table);
    if (!status && has_waves(m->features)) {
        out->flows = allocate(count_flows(m->features, m->components), sizeof(double), &status);
        status = agree(rows->ranks, status);
        status = status ? status : flows_of_model(m, fit->rows, out->flows);
    }
    if (!status)
        status = assess_uncertainty(fit, &out->table, &out->errors);
    if (!status)
        status = compare_groups(fit, groups, &out->errors, &out->groups);
    if (!status && rows->features->covariates.n_slopes)
        status = check_candidates(fit, out);
    if (!status && rows->n_labels)
        status = compare_with_labels(chosen, rows, m, &out->assessment, &out->agreement);
    if (!status && bivariate && rows->features->n_categories)
        status = bivariate_residuals(chosen, rows, m, &out->bivariate);
    if (!status && bivariate && rows->features->numeric.count > 1)
        status = numeric_residuals(chosen, rows, m, &out->of_numbers);
    return status;
}

void outcome_free(outcome *o) {
    assessment_free(&o->assessment);
    equilibrium_free(&o->equilibrium);
    label_agreement_free(&o->agreement);
    fit_table_free(&o->table);
    standard_errors_free(&o->errors);
    for (size_t c = 0; o->candidates && c < o->fit->n_candidates; c++)
        coefficient_errors_free(&o->candidates[c]);
    free(o->candidates);
    group_comparison_free(&o->groups);
    free(o->flows);
    free(o->bivariate);
    free(o->of_numbers);
    *o = (outcome){0};
}
