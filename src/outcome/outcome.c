#include "outcome/outcome.h"

#include "outcome/uncertainty.h"
#include "outcome/warnings.h"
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

mfgmix_status outcome_create(selection *fit, const group_fits *groups, bool bivariate,
                             outcome *out) {
    const shard *rows = fit->rows;
    const model *m = &fit->winner.model;
    const kernel *chosen = fit->settings.kernel;
    if (lacks_weight_kind(rows))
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
    if (!status)
        status = assess_uncertainty(fit, &out->table, &out->errors);
    if (!status)
        status = compare_groups(fit, groups, &out->errors, &out->groups);
    if (!status && rows->n_labels)
        status = compare_with_labels(chosen, rows, m, &out->assessment, &out->agreement);
    if (!status && bivariate)
        status = bivariate_residuals(chosen, rows, m, &out->bivariate);
    return status;
}

void outcome_free(outcome *o) {
    assessment_free(&o->assessment);
    equilibrium_free(&o->equilibrium);
    label_agreement_free(&o->agreement);
    fit_table_free(&o->table);
    standard_errors_free(&o->errors);
    group_comparison_free(&o->groups);
    free(o->bivariate);
    *o = (outcome){0};
}
