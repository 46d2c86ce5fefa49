/* mfgmix fit */
#include <ctype.h>
#include <stdio.h>

#include "cli/commands/commands.h"
#include "cli/driver.h"
#include "fit/adapt.h"
#include "io/store/result.h"

enum { MOST_FEATURES_FOR_RESIDUALS = 100 };

typedef struct {
    selection selection;
    timing clock;
    bool bivariate;
} fit_job;

static mfgmix_status step(void *self) {
    return selection_step(&((fit_job *)self)->selection);
}

static mfgmix_status reattach(void *self) {
    selection_reattach(&((fit_job *)self)->selection);
    return MFGMIX_OK;
}

static mfgmix_status write_output(void *self, launch *l, locked_output *output) {
    fit_job *fit = self;
    outcome o;
    mfgmix_status status = outcome_create(&fit->selection, fit->bivariate, &o);
    provenance origin = provenance_of(l);
    if (!status)
        status =
            save_result(output, &o, &origin, &fit->clock, !is_on(&l->args, "no-responsibilities"));
    outcome_free(&o);
    return status;
}

static bool is_done(const void *self) {
    return selection_is_done(&((const fit_job *)self)->selection);
}

static standing standing_of(const void *self) {
    const selection *fit = &((const fit_job *)self)->selection;
    standing now = {"", &fit->search, selection_fraction(fit), fit->passes};
    if (fit->trial < fit->n_trials)
        (void)snprintf(now.place, sizeof now.place, "K=%zu trial at epsilon=%g", fit->components,
                       fit->search.plan.epsilon);
    else
        (void)snprintf(now.place, sizeof now.place, "K=%zu", fit->components);
    return now;
}

static void list_state(serialiser *a, void *fit) {
    selection_serialise(a, fit);
}

static snapshot snapshot_of(void *self) {
    selection *fit = &((fit_job *)self)->selection;
    return (snapshot){list_state, fit, selection_best_model(fit), fit->passes};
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
    double n = (double)features->n_features;
    *on = wish == ON || (wish == AUTO && n <= MOST_FEATURES_FOR_RESIDUALS);
    double bytes = 8 * (n * n + (double)features->max_states * (double)features->n_categories);
    return *on ? comm_check_memory(l->ranks, bytes, "the table of bivariate residuals") : MFGMIX_OK;
}

static void warn_of_word_order(const schema *features) {
    for (size_t d = 0; d < features->n_features; d++) {
        char *const *names = features->state_name + features->first_category[d];
        size_t n = states_of(features, d);
        if (n > 2 && isalpha((unsigned char)names[n - 1][0])) {
            notice(
                NOTICE_WARNING,
                "--move-cost takes states in sorted order, which for '%s' is '%s', '%s', '%s'%s; "
                "number them if that is not their true order",
                features->feature_name[d], names[0], names[1], names[2], n > 3 ? ", ..." : "");
            return;
        }
    }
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
    fit_job fit = {0};
    if (!status)
        status = driver_open(l, &d);
    timing_start(&fit.clock);
    if (!status)
        status = read_input(l, value_of(args, "input"), NULL, &table);
    if (!status && s.rules.costs.move_cost > 0)
        warn_of_word_order(&table.features);
    if (!status && has_initial)
        status = read_initial(l, &table.features, &s, &initial);
    if (!status)
        status = describe_launch(l, &table.rows);
    timing_charge(&fit.clock, PHASE_READ);
    if (!status)
        status = check_result_size(&table.features, &s);
    if (!status)
        status = choose_residuals(l, residuals, &table.features, &fit.bivariate);
    if (!status)
        status = selection_create(&s, &table.rows, has_initial ? &initial : NULL, &fit.clock,
                                  &fit.selection);
    if (!status) {
        double cost = pass_cost(&s, &fit.selection.engine.data, s.max_components, 0);
        job work = {&fit,         FORMAT_RESULT, cost,        step,       reattach,
                    write_output, is_done,       standing_of, snapshot_of};
        status = driver_run(&d, &work);
    }
    selection_free(&fit.selection);
    model_free(&initial);
    loaded_table_free(&table);
    driver_close(&d);
    return status;
}
