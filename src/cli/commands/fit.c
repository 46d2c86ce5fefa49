/* mfgmix fit */
#include <math.h>
#include <stdio.h>

#include "cli/commands/commands.h"
#include "cli/driver.h"
#include "fit/adapt.h"
#include "fit/released.h"
#include "io/store/result.h"

enum { MOST_FEATURES_FOR_RESIDUALS = 100 };

typedef struct {
    selection selection;
    timing clock;
    bool bivariate;
} fit_job;

static mfgmix_status gather(void *self) {
    return selection_gather(&((fit_job *)self)->selection);
}

static mfgmix_status write_output(void *self, launch *l, locked_output *output) {
    fit_job *fit = self;
    outcome o = {0};
    group_fits groups;
    timing_charge(&fit->clock, PHASE_SEARCH);
    fit->clock.has_searched = true;
    mfgmix_status status = group_fits_create(&fit->selection, &groups);
    if (!status)
        status = outcome_create(&fit->selection, &groups, fit->bivariate, &o);
    provenance origin = provenance_of(l);
    if (!status)
        status =
            save_result(output, &o, &origin, &fit->clock, !is_on(&l->args, "no-responsibilities"));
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

static mfgmix_status read_initial(launch *l, const schema *features, settings *s, model *initial) {
    fitted_model stored;
    mfgmix_status status = load_model(l->ranks, value_of(&l->args, "init"), 0, true, &stored);
    if (!status)
        status = agree(l->ranks, adapt_model(&stored, features, initial));
    fitted_model_free(&stored);
    if (status)
        return status;
    if (!s->max_components)
        s->min_components = s->max_components = initial->components;
    identify_model(l, "init", initial);
    return MFGMIX_OK;
}

static mfgmix_status choose_residuals(const launch *l, int wish, const schema *features, bool *on) {
    enum { AUTO, ON, OFF };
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

mfgmix_status run_fit(launch *l) {
    const arguments *args = &l->args;
    bool has_initial = value_of(args, "init") != NULL;
    settings s;
    int residuals = 0;
    mfgmix_status status = read_settings(args, &s);
    if (!status)
        status = require_all(
            args, (const char *[]){"input", "output", has_initial ? NULL : "components", NULL});
    if (!status)
        status = choice_of(args, "bivariate-residuals", &residuals);
    status = agree(l->ranks, status);

    driver d = {0};
    loaded_table table = {0};
    model initial = {0};
    fit_job fit = {.clock.mark = l->began};
    if (!status)
        status = driver_open(l, &d);
    if (!status)
        status = read_input(l, value_of(args, "input"), NULL, &table);
    table.features.numeric.equal_variances = !s.varying_variances;
    if (!status && s.varying_variances && !table.features.numeric.n_continuous)
        status = bad_input("--variances needs continuous features; name them in --continuous");
    shard *rows = rows_to_fit(&table);
    if (!status)
        status = driver_resume_weights(&d, rows);
    rows->sampling.is_resampled = rows->sampling.n_clusters && tuning_holds_rows_out(&s);
    if (!status && has_initial)
        status = read_initial(l, &table.features, &s, &initial);
    if (!status && s.max_components > 1 && !d.checkpoint.exists && !is_on(args, "as-is"))
        status = failed_at(refuse_unlinked(&table.rows), value_of(args, "input"));
    if (!status)
        status = describe_options(l);
    timing_charge(&fit.clock, PHASE_READ);
    if (!status)
        status = choose_residuals(l, residuals, &table.features, &fit.bivariate);
    if (!status)
        status =
            selection_create(&s, rows, has_initial ? &initial : NULL, &fit.clock, &fit.selection);
    if (!status) {
        l->fingerprint = fingerprint_from_digest(rows, fit.selection.data.row_digest);
        job work = job_of(l, &fit);
        status = driver_run(&d, &work);
    }
    selection_free(&fit.selection);
    model_free(&initial);
    loaded_table_free(&table);
    driver_close(&d);
    return status;
}
