#include "fit/version1.h"

#include <math.h>
#include <string.h>

#include "fit/bootstrap/bootstrap.h"
#include "fit/rules/recorded_rules.h"
#include "fit/sweep.h"

/* From this stage of a search on, the run in progress had K components and was the best. */
enum { FINISHING = 4, LAST_STAGE = 6 };

static void load_best_of_search(serialiser *a, model *best) {
    size_t outer = serialise_enter(a, "search"), stage = 0;
    double now = -INFINITY, leader = -INFINITY, of_all = -INFINITY;
    serialise_count(a, "stage", &stage, 0, LAST_STAGE);
    serialise_real(a, "run_now_log_likelihood", &now);
    serialise_real(a, "leader_log_likelihood", &leader);
    serialise_real(a, "best_log_likelihood", &of_all);
    const char *name = of_all >= leader ? "best_model" : "leader_model";
    if (fmax(leader, of_all) == -INFINITY || stage >= FINISHING)
        name = now > -INFINITY ? "run_now_model" : "run_start";
    model_serialise(a, name, best);
    serialise_leave(a, outer);
}

/* Records have since grown by rules that no candidate of that version could choose. */
static void load_records(serialiser *a, selection *fit) {
    serialise_reals(a, "candidates", fit->candidates, fit->n_candidates * V1_CANDIDATE_FIELDS);
    for (size_t c = fit->n_candidates; !a->status && c-- > 0;) {
        double *record = candidate_record(fit, c);
        memmove(record, fit->candidates + c * V1_CANDIDATE_FIELDS,
                V1_CANDIDATE_FIELDS * sizeof *record);
        game_rules rules = fit->settings.rules;
        rules.costs.epsilon = record[STAT_EPSILON];
        rules_to_record(&rules, record);
    }
}

static void load_anchor(serialiser *a, selection *fit, size_search *search) {
    size_t components = search->place.components;
    settings s = tuning_anchor_settings(&fit->settings);
    search_plan plan = plan_search(&s, &fit->engine.data, components, s.rules.costs.epsilon, NULL);
    search->passes = plan.budget ? plan.budget : s.max_iterations;
    search->place.stage = FIT_TUNING;
    a->status = findings_create(fit->rows->features, components, &search->found);
    search->found.best.log_likelihood = 0;
    if (!a->status)
        model_serialise(a, "fit_anchor", &search->found.best.model);
}

void load_version1_fit(serialiser *a, void *job) {
    selection *fit = job;
    size_t outer = serialise_enter(a, "fit"), trial = 0;
    serialise_settled(a, fit);
    serialise_count(a, "trial", &trial, 0, fit->n_trials);
    load_records(a, fit);
    serialise_leave(a, outer);
    if (a->status || fit->components > fit->settings.max_components)
        return;

    size_search *search = search_for(fit, fit->components);
    search->n_tuned = trial;
    if (trial > 0 && trial < fit->n_trials) {
        load_anchor(a, fit, search);
        return;
    }
    if (trial == fit->n_trials)
        search->place.attempt = ON_ALL_ROWS;
    /* The starts of a plain search are as they were, and nothing may be added to them. */
    if (fit->settings.plain)
        return;
    a->status = model_create(fit->rows->features, fit->components, &fit->inherited);
    if (!a->status)
        load_best_of_search(a, &fit->inherited);
}

void load_version1_bootstrap(serialiser *a, void *job) {
    bootstrap *b = job;
    size_t outer = serialise_enter(a, "bootstrap"), size = model_size(b->fitted);
    size_t estimated = 0, tested = 0;
    serialise_count(a, "passes", &b->pool.finished_passes, 0, SIZE_MAX);
    serialise_count(a, "unconverged", &b->unconverged, 0, b->n_replicates);
    serialise_count(a, "estimates_length", &estimated, 0, b->n_replicates);
    serialise_count(a, "statistics_length", &tested, 0, b->smaller ? estimated : 0);
    serialise_reals(a, "estimates", b->estimates, estimated * size);
    serialise_reals(a, "statistics", b->statistics, tested);
    serialise_leave(a, outer);
    for (size_t r = 0; r < estimated; r++)
        b->finished[r] = r < tested ? HAS_ESTIMATE | HAS_STATISTIC : HAS_ESTIMATE;
    b->n_opened = estimated;
    b->n_finished = estimated + tested;
}
