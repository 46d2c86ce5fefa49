#include "cli/fit_job.h"

#include <math.h>
#include <stdio.h>

#include "fit/released.h"
#include "io/store/result.h"
#include "mixture/prior.h"

enum { MOST_FEATURES_FOR_RESIDUALS = 100 };

static mfgmix_status gather(void *self) {
    return selection_gather(&((fit_job *)self)->selection);
}

/* What the search that found a selected model knew of it. */
static void keep_search_record(const fitted_model *selected, double *record) {
    static const statistic kept[] = {STAT_CONVERGED, STAT_STARTS_AT_BEST};
    for (size_t i = 0; i < sizeof kept / sizeof *kept; i++)
        if (!isnan(selected->statistics[kept[i]]))
            record[kept[i]] = selected->statistics[kept[i]];
}

static mfgmix_status write_output(void *self, launch *l, locked_output *output) {
    fit_job *fit = self;
    outcome o = {0};
    group_fits groups;
    timing_charge(&fit->clock, PHASE_SEARCH);
    fit->clock.has_searched = true;
    if (fit->selected)
        keep_search_record(fit->selected, candidate_record(&fit->selection, 0));
    mfgmix_status status = group_fits_create(&fit->selection, &groups);
    if (!status)
        status = outcome_create(&fit->selection, &groups, fit->bivariate, &o);
    const model *m = &fit->selection.winner.model;
    if (!status)
        status =
            agree(l->ranks, test_joint_terms(&fit->terms, &m->features->covariates, m->components,
                                             logit_width(m), &o.errors.coefficients));
    const result_request request = {provenance_of(l), &fit->clock,
                                    !is_on(&l->args, "no-responsibilities"), &fit->sweep};
    if (!status)
        status = save_result(output, &o, &request);
    outcome_free(&o);
    group_fits_free(&groups);
    return status;
}

static void describe_comparison(const selection *fit, standing *now) {
    const group_searches *g = &fit->comparison;
    bool is_busy = fit->pool.own == GROUP_HELD;
    now->task = is_busy ? &g->search.task : NULL;
    if (is_busy && g->task.unit < g->column->n_levels)
        (void)snprintf(now->place, sizeof now->place, "K=%zu, free model %zu of %zu", g->components,
                       g->task.unit + 1, g->column->n_levels);
    else
        (void)snprintf(now->place, sizeof now->place, "K=%zu, %s", g->components,
                       is_busy ? "pooled model" : "comparing the groups");
}

static standing standing_of(const void *self) {
    const selection *fit = &((const fit_job *)self)->selection;
    const fit_place *place = &fit->task.place;
    bool is_busy = fit->pool.own == GROUP_HELD, tunes = is_busy && place->stage == FIT_TUNING;
    standing now = {"", is_busy && !tunes ? &fit->task.search : NULL, selection_fraction(fit),
                    fit->pool.passes, fit->groups.count};
    size_t components = is_busy ? place->components : fit->components;
    if (fit->comparison.components)
        describe_comparison(fit, &now);
    else if (is_busy && place->attempt == ON_TRAINING_ROWS)
        (void)snprintf(now.place, sizeof now.place, "K=%zu trial at epsilon=%g", components,
                       tunes ? fit->task.tuning.rules.costs.epsilon : now.task->plan.epsilon);
    else
        (void)snprintf(now.place, sizeof now.place, "K=%zu", components);
    return now;
}

static fitted_model best_model(const void *self) {
    return selection_best_model(&((const fit_job *)self)->selection);
}

static job job_of(const launch *l, fit_job *fit) {
    selection *chosen = &fit->selection;
    double components = (double)chosen->settings.max_components;
    double model_bytes =
        8 * components *
        (double)model_rows(chosen->rows->features, chosen->settings.max_components);
    double row_bytes = 20 + (is_on(&l->args, "no-responsibilities") ? 0 : 8 * components);
    return (job){.self = fit,
                 .pool = &chosen->pool,
                 .format = FORMAT_RESULT,
                 .output_bytes = row_bytes * (double)chosen->rows->total_rows +
                                 model_bytes * (double)(3 + chosen->n_candidates),
                 .model_bytes = model_bytes,
                 .load_released = load_released_fit,
                 .gather = gather,
                 .write = write_output,
                 .standing = standing_of,
                 .best_model = best_model};
}

static mfgmix_status choose_residuals(const launch *l, const schema *features, bool *on) {
    enum { AUTO, ON, OFF };
    int wish = AUTO;
    if (choice_of(&l->args, "bivariate-residuals", &wish))
        return MFGMIX_BAD_INPUT;
    double n = (double)count_all_features(features);
    bool has_states = traits_of(features)->has_states;
    if (wish == ON && !has_states)
        return bad_input("--bivariate-residuals compares the states of features, which --family "
                         "multinomial does not have");
    if (wish == ON && has_waves(features))
        return bad_input("--bivariate-residuals cannot be combined with --waves");
    *on = wish == ON ||
          (wish == AUTO && has_states && !has_waves(features) && n <= MOST_FEATURES_FOR_RESIDUALS);
    double bytes = 8 * (n * n + 8 * pow((double)features->numeric.count, 2) +
                        (double)features->max_states * (double)features->n_categories);
    return *on ? comm_check_memory(l->ranks, bytes, "the table of bivariate residuals") : MFGMIX_OK;
}

mfgmix_status fit_job_run(driver *d, const settings *s, const shard *rows, const model *initial,
                          fit_job *fit) {
    launch *l = d->launch;
    mfgmix_status status = describe_options(l);
    timing_charge(&fit->clock, PHASE_READ);
    if (!status)
        status =
            agree(l->ranks, blame(&l->args, "terms",
                                  joint_terms_parse(value_of(&l->args, "terms"),
                                                    &rows->features->covariates, &fit->terms)));
    if (!status)
        status = choose_residuals(l, rows->features, &fit->bivariate);
    if (!status)
        status = selection_create(s, rows, initial, &fit->clock, &fit->selection);
    if (status)
        return status;
    l->fingerprint = fingerprint_from_digest(rows, fit->selection.data.row_digest);
    job work = job_of(l, fit);
    return driver_run(d, &work);
}

void fit_job_free(fit_job *fit) {
    selection_free(&fit->selection);
    joint_terms_free(&fit->terms);
    sweep_table_free(&fit->sweep);
}
