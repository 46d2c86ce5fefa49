#include "fit/released.h"

#include <math.h>
#include <string.h>

#include "data/covariates.h"
#include "fit/bootstrap/bootstrap.h"
#include "fit/rules/recorded_rules.h"
#include "fit/sweep.h"
#include "stats/integrated.h"

/* From this stage of a search of version 1 on, the run in progress had K components and was the
 * best. */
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

/* A record held its first `fields` by position. Version 1 could choose no rule but epsilon. */
static void load_records(serialiser *a, selection *fit, size_t fields) {
    serialise_reals(a, "candidates", fit->by_field, fit->n_candidates * fields);
    for (size_t c = 0; !a->status && c < fit->n_candidates; c++) {
        double *record = candidate_record(fit, c);
        memcpy(record, fit->by_field + c * fields, fields * sizeof *record);
        game_rules rules = fit->settings.rules;
        rules.costs.epsilon = record[STAT_EPSILON];
        if (a->is_version1)
            rules_to_record(&rules, record);
    }
}

/* All candidates' parameters were one list. */
static void load_candidates(serialiser *a, selection *fit) {
    selection whole = *fit;
    whole.features = whole_schema(fit->features);
    const size_t total = parameter_offset(&whole, fit->n_candidates);
    whole.parameters = allocate(total, sizeof(double), &a->status);
    serialise_reals(a, "parameters", whole.parameters, total);
    for (size_t c = 0; !a->status && total && c < fit->n_candidates; c++) {
        model to = candidate_model(fit, c), from = candidate_model(&whole, c);
        model_cut(&to, &from);
    }
    free(whole.parameters);
}

static void load_anchor(serialiser *a, selection *fit, size_search *search) {
    size_t components = search->place.components;
    settings s = tuning_anchor_settings(&fit->settings);
    search_plan plan = plan_search(&s, &fit->data, components, s.rules.costs.epsilon, NULL);
    search->passes = plan.budget ? plan.budget : s.max_iterations;
    search->place.stage = FIT_TUNING;
    a->status = findings_create(fit->features, components, &search->found);
    search->found.best.log_likelihood = 0;
    if (!a->status)
        model_serialise(a, "fit_anchor", &search->found.best.model);
}

/* The unfinished search starts again, and its best model joins it as one more round. */
static void load_version1_fit(serialiser *a, selection *fit) {
    size_t outer = serialise_enter(a, "fit"), trial = 0;
    serialise_settled(a, fit);
    load_candidates(a, fit);
    serialise_count(a, "trial", &trial, 0, fit->n_trials);
    load_records(a, fit, V1_CANDIDATE_FIELDS);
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
    a->status = model_create(fit->features, fit->components, &search->inherited);
    if (!a->status)
        load_best_of_search(a, &search->inherited);
}

static void load_version2_fit(serialiser *a, selection *fit) {
    size_t outer = serialise_enter(a, "fit"), inherits = 0;
    serialise_settled(a, fit);
    load_candidates(a, fit);
    load_records(a, fit, V2_CANDIDATE_FIELDS);
    serialise_searches(a, fit);
    serialise_count(a, "inherits", &inherits, 0, fit->components <= fit->settings.max_components);
    if (!a->status && inherits) {
        model *m = &search_for(fit, fit->components)->inherited;
        a->status = model_create(fit->features, fit->components, m);
        if (!a->status)
            model_serialise(a, "inherited", m);
    }
    serialise_leave(a, outer);
}

static mfgmix_status load_ledger(serialiser *a, selection *fit) {
    (a->is_version1 ? load_version1_fit : load_version2_fit)(a, fit);
    return agree(fit->rows->ranks, a->status);
}

/* A view of the model that a candidate's record describes. It has no pi if the candidate has no
   record, or if an unfinished search will replace the record. */
static model described_model(const selection *fit, size_t candidate) {
    const double *record = candidate_record(fit, candidate);
    size_t k = candidate_components(fit, candidate);
    const size_search *search = search_for(fit, k);
    if (k >= fit->components && record[STAT_ALL_ROWS] > 0)
        return search->place.stage == FIT_ENDED ? search->found.best.model : (model){0};
    if (fit->n_candidates == 1)
        return k < fit->components ? fit->winner.model : (model){0};
    return record[STAT_COMPONENTS] > 0 ? candidate_model(fit, candidate) : (model){0};
}

static mfgmix_status add_integrated(selection *fit) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t c = 0; !status && c < fit->n_candidates; c++) {
        model m = described_model(fit, c);
        if (!m.pi)
            continue;
        assessment a;
        status = assess(fit->settings.kernel, fit->rows, &m, &a);
        if (!status)
            status = integrated_criterion(fit->rows, m.features, &a,
                                          &candidate_record(fit, c)[STAT_INTEGRATED]);
        assessment_free(&a);
    }
    return status;
}

/* The best model that a ledger has for that K. It has no pi if there is none. */
static model best_known(const selection *fit, size_t components) {
    if (components < fit->components)
        return described_model(fit, best_candidate(fit, components));
    const size_search *search = search_for(fit, components);
    const solution *found = &search->found.best, *of_wave = &search->of_wave.best;
    if (search->inherited.pi)
        return search->inherited;
    if (of_wave->model.pi && of_wave->log_likelihood > found->log_likelihood)
        return of_wave->model;
    return found->model.pi && found->log_likelihood > -INFINITY ? found->model : (model){0};
}

/* Collective. Sets the slopes of `to` so that each row has the logits that `from` gives it under
   another design. The terms of `to` have mean 0 and unit covariance, so each slope is the mean
   product of its term and the logit. */
static mfgmix_status convert_slopes(const shard *rows, const model *from, model *to) {
    size_t old_slopes = from->features->covariates.n_slopes, components = to->components;
    size_t new_slopes = to->features->covariates.n_slopes;
    double *z = NULL, *new_z = NULL;
    design old_terms = dense_design(from->features->covariates);
    design new_terms = dense_design(to->features->covariates);
    mfgmix_status status = standardise_rows(rows, &old_terms, &z);
    if (!status)
        status = standardise_rows(rows, &new_terms, &new_z);
    double *logit = allocate(rows->n_rows, 2 * sizeof *logit, &status);
    status = agree(rows->ranks, status);
    for (size_t k = 0; !status && new_z && k < components; k++) {
        double *products = logit + rows->n_rows;
        for (size_t n = 0; n < rows->n_rows; n++) {
            logit[n] = model_slopes(from)[k];
            for (size_t j = 0; j < old_slopes; j++)
                logit[n] += z[n * old_slopes + j] * model_slopes(from)[(j + 1) * components + k];
        }
        for (size_t term = 0; !status && term <= new_slopes; term++) {
            for (size_t n = 0; n < rows->n_rows; n++)
                products[n] = logit[n] * (term ? new_z[n * new_slopes + term - 1] : 1);
            double sum = 0;
            status = shard_weighted_sum(rows, products, &sum);
            model_slopes(to)[term * components + k] = sum / rows->total_weight;
        }
    }
    free(z);
    free(new_z);
    free(logit);
    return status;
}

/* Collective. Makes a model join the search for its K, which then cannot end below it. */
static mfgmix_status inherit(selection *fit, const model *from) {
    if (!from->pi)
        return bad_input("the checkpoint lacks a finished candidate; delete it to start afresh");
    const schema *features = fit->features;
    size_t k = from->components;
    model *m = &search_for(fit, k)->inherited;
    mfgmix_status status = agree(fit->rows->ranks, model_create(features, k, m));
    if (status)
        return status;
    const size_t skipped = features->categories_before - from->features->categories_before;
    memcpy(m->pi, from->pi + skipped * k, theta_size(m) * sizeof(double));
    memcpy(model_alpha(m), model_alpha(from), k * sizeof(double));
    return features->covariates.n_slopes ? convert_slopes(fit->rows, from, m) : MFGMIX_OK;
}

/* The search for that K leaves out its rounds, and only runs on from the inherited model. That
   takes a few passes, gives the model its statistics, and lets it compete again. */
static void skip_rounds(selection *fit, size_t components) {
    size_search *search = search_for(fit, components);
    search->place = (fit_place){components, ON_ALL_ROWS, FIT_GROWTH, 0, 0};
    if (fit->n_candidates > 1)
        memcpy(candidate_model(fit, best_candidate(fit, components)).pi, search->inherited.pi,
               model_size(&search->inherited) * sizeof(double));
}

/* The ledger keeps the run and the theta of the winner alone. So if today's criterion prefers
   another candidate, the settled ones compete again. */
static mfgmix_status choose_again(selection *fit) {
    size_t first = fit->settings.min_components;
    bool differs = false;
    for (size_t k = first; k < fit->components; k++)
        differs |= sweep_penalty(fit, best_candidate(fit, k)) < sweep_penalty(fit, fit->chosen);
    mfgmix_status status = MFGMIX_OK;
    for (size_t k = first; differs && !status && k < fit->components; k++) {
        model settled = best_known(fit, k);
        status = inherit(fit, &settled);
        if (!status)
            skip_rounds(fit, k);
    }
    if (differs)
        fit->components = first;
    return status;
}

/* Fractional weights of no stated kind were drawn as whole rows. As frequencies, they are drawn a
   person at a time. */
static bool drew_rows_for_people(const released_checkpoint *from, const patterns *data) {
    return data->of_people && !data->counted && !from->states_weight_kind;
}

/* Whether the released run weighed the rows otherwise, or held out other ones. It held out single
   rows in spite of clusters. */
static bool saw_other_rows(const released_checkpoint *from, const selection *fit) {
    bool has_other_split =
        side_find(&fit->rows->side, AS_CLUSTER) || drew_rows_for_people(from, &fit->data);
    return fit->rows->empty_rows || (fit->n_trials && has_other_split);
}

/* None of the ledger's numbers holds any longer, but its models do. It is loaded apart, because its
   design may even have more terms. Held-out scores are only to be had from a whole new search. */
static mfgmix_status take_models(released_checkpoint *from, selection *fit) {
    const settings *s = &fit->settings;
    schema features = *fit->rows->features;
    features.covariates = from->covariates;
    shard rows = *fit->rows;
    rows.features = &features;
    selection old = *fit;
    old.rows = &rows;
    old.features = &features;
    mfgmix_status status = agree(rows.ranks, sweep_create(&old));
    if (!status)
        status = load_ledger(from->fields, &old);
    for (size_t k = s->min_components; !status && k <= s->max_components; k++) {
        bool is_settled = k < old.components;
        bool is_best = !is_settled && from->best && from->best->components == k;
        model known = is_best ? *from->best : best_known(&old, k);
        if (!known.pi)
            continue;
        status = inherit(fit, &known);
        if (!status && !fit->n_trials &&
            (is_settled || search_for(&old, k)->place.stage != FIT_ROUNDS))
            skip_rounds(fit, k);
    }
    fit->pool.finished_passes = old.pool.finished_passes;
    from->drops_tasks = true;
    sweep_free(&old);
    return status;
}

/* A start on wide data that saw all rows may now go on with a sample of them, and lose ground. So
   the checkpoint's best model joins such a search as well. */
static mfgmix_status keep_best_start(const released_checkpoint *from, selection *fit) {
    const size_t k = from->best ? from->best->components : 0;
    if (k < fit->components || k > fit->settings.max_components)
        return MFGMIX_OK;
    const size_search *search = search_for(fit, k);
    const settings s = sweep_settings(fit, k);
    const search_plan plan = plan_search(&s, &fit->data, k, s.rules.costs.epsilon, fit->initial);
    const bool is_starting = search->place.attempt == ON_ALL_ROWS &&
                             search->place.stage == FIT_ROUNDS && search->place.wave == 0;
    return plan.frozen && plan.sample && is_starting && !search->inherited.pi
               ? inherit(fit, from->best)
               : MFGMIX_OK;
}

mfgmix_status load_released_fit(released_checkpoint *from, void *job) {
    selection *fit = job;
    if (saw_other_rows(from, fit))
        return take_models(from, fit);
    mfgmix_status status = load_ledger(from->fields, fit);
    if (!status)
        status = keep_best_start(from, fit);
    if (!status)
        status = add_integrated(fit);
    if (!status)
        status = choose_again(fit);
    if (!status)
        selection_open_groups(fit);
    return status;
}

static void load_version1_bootstrap(serialiser *a, bootstrap *b) {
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

/* Rows with no answer never moved an estimate, so the finished replicates hold. */
mfgmix_status load_released_bootstrap(released_checkpoint *from, void *job) {
    bootstrap *b = job;
    if (from->fields->is_version1)
        load_version1_bootstrap(from->fields, b);
    else
        b->pool.methods->list_ledger(from->fields, b);
    bool drew_rows = drew_rows_for_people(from, b->engine.data);
    if (drew_rows && b->n_finished && !side_find(&b->rows->side, AS_CLUSTER))
        notice(NOTICE_WARNING,
               "the checkpoint's finished replicates resampled rows, and the others will resample "
               "people; to have them all alike, delete the checkpoint and start afresh");
    from->drops_tasks = drew_rows || b->rows->empty_rows;
    return agree(b->rows->ranks, from->fields->status);
}
