#include "outcome/warnings.h"

#include <math.h>

#include "base/text.h"
#include "fit/rules/game_warnings.h"
#include "fit/rules/recorded_rules.h"
#include "mixture/family/numeric_model.h"
#include "outcome/fit_table.h"

mfgmix_status refuse_collapse(const selection *fit) {
    const model *m = &fit->winner.model;
    const numeric_features *numeric = &m->features->numeric;
    const size_t j = collapsed_feature(m);
    if (j == SIZE_MAX)
        return MFGMIX_OK;
    size_t k = 0;
    for (size_t l = 1; l < m->components; l++)
        k = moments_of(m, j, l).variance < moments_of(m, j, k).variance ? l : k;
    const double value = numeric->centre[j] + numeric->scale[j] * moments_of(m, j, k).mean;
    return bad_input(
        "there is no fit with K = %zu: in the search, a class's variance of column '%s' collapsed "
        "onto the value %.6g, where the likelihood has no maximum; use fewer classes, or give %s"
        "--epsilon 0.01, which adds that share of a column's variance to every class's; a column "
        "with "
        "few values or many zeros may be better in --counts, or in bands as a categorical item",
        m->components, numeric->name[j], fabs(value) < 1e-9 * numeric->scale[j] ? 0 : value,
        numeric->equal_variances ? "" : "--variances equal, or ");
}

static void warn_about_collapse(const selection *fit) {
    size_t collapsed = 0, others = 0;
    for (size_t i = 0; i < count_starts(&fit->winner_starts); i++) {
        const double fate = fit->winner_starts.values[i * START_FIELDS + START_FATE];
        collapsed += fate == FATE_COLLAPSED;
        others += was_run_on(fate);
    }
    if (collapsed)
        notice(collapsed > others ? NOTICE_WARNING : NOTICE_NOTE,
               "in %zu of %zu starts a variance collapsed onto a repeated value; they were set "
               "aside, and this is the best of the others",
               collapsed, collapsed + others);
    for (size_t c = 0; c < fit->n_candidates; c++)
        if (candidate_collapsed(fit, c) && candidate_record(fit, c)[STAT_ALL_ROWS] > 0) {
            const model m = candidate_model(fit, c);
            notice(NOTICE_WITHHELD,
                   "there is no fit with K = %zu, because a class's variance of '%s' collapses "
                   "onto a repeated value",
                   m.components, m.features->numeric.name[collapsed_feature(&m)]);
        }
}

static void warn_about_search(const selection *fit, const double *record) {
    const settings *s = &fit->settings;
    const model *m = &fit->winner.model;
    if (record[STAT_CONVERGED] == 0 && s->keeps_initial)
        notice(NOTICE_WARNING, "the selected model did not converge; mfgmix fit with --init from "
                               "this result takes it further");
    else if (record[STAT_CONVERGED] == 0)
        notice(NOTICE_WARNING,
               "the fit stopped at the cap of %zu iterations, with a residual of %.2g against a "
               "tolerance of %g; a higher --max-iterations, or --init from this result, takes it "
               "further",
               iterations_of(&fit->winner), last_residual(&fit->winner), s->tolerance);
    size_t starts = 0;
    for (size_t i = 0; i < count_starts(&fit->winner_starts); i++)
        starts += was_run_on(fit->winner_starts.values[i * START_FIELDS + START_FATE]);
    if (starts > 1 && m->components > 1 && record[STAT_STARTS_AT_BEST] < 2)
        notice(NOTICE_WARNING,
               "only one of %zu starts%s reached the best log-likelihood, so a better optimum may "
               "exist; raise %s to look further",
               starts, s->plain ? "" : " that were run on", s->plain ? "--starts" : "--effort");
    text empty = {0};
    for (size_t k = 0; k < m->components; k++)
        if (model_alpha(m)[k] < PROBABILITY_FLOOR)
            text_print(&empty, "%sclass %zu", empty.length ? ", " : "", k);
    if (empty.length)
        notice(NOTICE_WARNING,
               "these classes are empty, having lost all their weight, and keep their last pi: "
               "%s; try fewer classes or a smaller epsilon",
               text_string(&empty));
    text_free(&empty);
}

static void warn_about_choice(const selection *fit) {
    const settings *s = &fit->settings;
    bool smoothed = false, unidentified = false;
    for (size_t c = 0; c < fit->n_candidates; c++) {
        const double *record = candidate_record(fit, c);
        smoothed |= record[STAT_ALL_ROWS] > 0 && !candidate_collapsed(fit, c) &&
                    !is_maximum_likelihood(fit, c);
        if (unidentified || !has_table(fit->rows->features) ||
            record[STAT_N_PARAMETERS] < fit->table_cells)
            continue;
        unidentified = true;
        notice(NOTICE_WARNING,
               "with K = %.0f the model is not identified: it has %.0f parameters, and a table of "
               "%.0f cells can identify at most %.0f",
               record[STAT_COMPONENTS], record[STAT_N_PARAMETERS], fit->table_cells,
               fit->table_cells - 1);
    }
    if (s->min_components == s->max_components)
        return;
    if (smoothed && s->criterion != BY_HELDOUT)
        notice(NOTICE_WARNING, "information criteria assume maximum likelihood, which a fit with "
                               "epsilon > 0 or a coupling is not; prefer --criterion heldout");
    if (fit->winner.model.components == s->max_components)
        notice(NOTICE_WARNING, "the best K is the largest one tried; try a wider range");
}

void warn_about_fit(const selection *fit) {
    warn_about_search(fit, candidate_record(fit, fit->chosen));
    warn_about_collapse(fit);
    warn_about_choice(fit);
    game_rules rules = fit->settings.rules;
    rules_from_record(candidate_record(fit, fit->chosen), &rules);
    warn_of_zero_probabilities(&fit->data, &rules, &fit->winner.model);
}
