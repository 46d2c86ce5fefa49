#include "fit/fit_task.h"

#include <math.h>

#include "fit/rules/recorded_rules.h"
#include "mixture/family/numeric_model.h"
#include "stats/integrated.h"

task_id fit_task_id(fit_place place) {
    return (task_id){place.components, place.attempt * FIT_ENDED + place.stage,
                     place.wave << 32 | place.round};
}

fit_place fit_place_of(task_id id) {
    return (fit_place){id.unit, id.kind / FIT_ENDED, id.kind % FIT_ENDED, id.round >> 32,
                       id.round & UINT32_MAX};
}

settings search_settings(const settings *s, size_t attempt, const double *record) {
    if (attempt == ON_TRAINING_ROWS)
        return tuning_anchor_settings(s);
    settings chosen = *s;
    if (tuning_holds_rows_out(s))
        rules_from_record(record, &chosen.rules);
    return chosen;
}

static void list_parameters(serialiser *a, model *m) {
    serialise_count(a, "components", &m->components, 1, m->capacity);
    serialise_like_model(a, "parameters", m, m->pi);
}

void list_fit_input(serialiser *a, fit_place place, fit_input *input) {
    serialise_reals(a, "record", input->record, CANDIDATE_FIELDS);
    serialise_count(a, "anchor_passes", &input->anchor_passes, 0, SIZE_MAX);
    serialise_count(a, "tuned", &input->n_tuned, 0, SIZE_MAX);
    if (place.stage == FIT_GROWTH)
        list_parameters(a, input->from);
    else if (place.stage != FIT_ROUNDS || place.wave > 0)
        findings_serialise(a, "so_far", input->so_far);
}

void list_fit_result(serialiser *a, fit_place place, fit_result *result) {
    serialise_count(a, "passes", &result->passes, 0, SIZE_MAX);
    serialise_count(a, "slot", &result->slot, 0, SIZE_MAX);
    serialise_reals(a, "record", result->record, CANDIDATE_FIELDS);
    if (place.stage == FIT_TUNING)
        list_parameters(a, result->tuned);
    else
        findings_serialise(a, "found", result->found);
}

mfgmix_status fit_task_create(const settings *s, const model *initial, engine *e,
                              double free_per_component, fit_task *t) {
    *t = (fit_task){
        .settings = s, .initial = initial, .engine = e, .free_per_component = free_per_component};
    const schema *features = e->data->rows->features;
    mfgmix_status status = task_create(features, search_capacity(s, s->max_components), &t->search);
    return status ? status : tuning_create(s, features, &t->tuning);
}

void fit_task_free(fit_task *t) {
    findings_free(&t->given);
    task_free(&t->search);
    tuning_free(&t->tuning);
    assessment_free(&t->finished);
    *t = (fit_task){0};
}

void weigh_for_fit(const settings *s, weighing how, patterns *data) {
    patterns_weigh(data, how, (random_stream){s->seed, RANDOM_HOLD_OUT, 0});
}

void fit_task_read(fit_task *t, task_id id, serialiser *in) {
    t->place = fit_place_of(id);
    t->input = (fit_input){.so_far = &t->given, .from = &t->given.best.model};
    findings_free(&t->given);
    assessment_free(&t->finished);
    in->status = findings_create(t->engine->data->rows->features, id.unit, &t->given);
    if (!in->status)
        list_fit_input(in, t->place, &t->input);
}

/* Sets the engine's weights and rules for the search, and returns its plan. */
static search_plan prepare_search(fit_task *t) {
    settings s = search_settings(t->settings, t->place.attempt, t->input.record);
    if (tuning_holds_rows_out(&s))
        weigh_for_fit(&s, t->place.attempt == ON_TRAINING_ROWS ? WEIGH_TRAINING : WEIGH_ALL,
                      t->engine->data);
    t->engine->games.rules = s.rules;
    return plan_search(&s, t->engine->data, t->place.components, s.rules.costs.epsilon, t->initial);
}

static mfgmix_status begin_search(fit_task *t) {
    const fit_place *place = &t->place;
    search_plan plan = prepare_search(t);
    if (place->stage == FIT_GROWTH)
        return task_begin_growth(&t->search, t->engine, plan, t->input.from);
    /* A checkpoint may stand in a wave that this plan lacks. */
    size_t wave =
        place->stage == FIT_FINISH ? plan.waves - 1 : min_size(place->wave, plan.waves - 2);
    return task_begin_round(&t->search, t->engine, plan, wave, place->round, t->input.so_far);
}

mfgmix_status fit_task_begin(fit_task *t) {
    mfgmix_status status = MFGMIX_OK;
    if (t->place.stage == FIT_TUNING)
        tuning_begin(&t->tuning, &t->given.best.model, t->input.anchor_passes, t->input.n_tuned);
    else
        status = begin_search(t);
    findings_free(&t->given);
    return status;
}

mfgmix_status fit_task_step(fit_task *t) {
    return t->place.stage == FIT_TUNING ? tuning_step(&t->tuning, t->engine)
                                        : task_step(&t->search);
}

work_state fit_task_state(const fit_task *t) {
    if (t->place.stage != FIT_TUNING)
        return task_is_done(&t->search) ? WORK_IS_DONE : WORK_GOES_ON;
    if (tuning_is_done(&t->tuning))
        return WORK_IS_DONE;
    return t->tuning.finished == NO_CANDIDATE ? WORK_GOES_ON : WORK_HAS_NEWS;
}

/* Orders the components of a candidate, and takes its criteria on all rows. One that has collapsed
 * has none. */
static mfgmix_status describe(const fit_task *t, const game_rules *rules, bool keeps_order,
                              model *m, double *record, assessment *a) {
    const shard *rows = whole_shard(t->engine->data->rows);
    mfgmix_status status = agree(rows->ranks, keeps_order ? MFGMIX_OK : model_sort(m));
    if (!status)
        status = assess(t->settings->kernel, rows, m, a);
    if (!status)
        status = integrated_criterion(rows, m->features, a, &record[STAT_INTEGRATED]);
    take_criteria(a, t->free_per_component, rows->total_weight, record);
    static const statistic of_likelihood[] = {STAT_LOG_LIKELIHOOD, STAT_BIC, STAT_AIC,    STAT_CAIC,
                                              STAT_SABIC,          STAT_ICL, STAT_ENTROPY};
    for (size_t i = 0; has_collapsed(m) && i < sizeof of_likelihood / sizeof *of_likelihood; i++)
        record[of_likelihood[i]] = NAN;
    rules_to_record(rules, record);
    record[STAT_COMPONENTS] = (double)m->components;
    return status;
}

static mfgmix_status describe_tuned(fit_task *t, fit_result *result) {
    tuning *tuned = &t->tuning;
    result->slot = tuned->finished;
    result->record[STAT_HELDOUT] = tuned->heldout;
    result->record[STAT_CONVERGED] = tuned->converged;
    result->record[STAT_STARTS_AT_BEST] = 1;
    assessment a = {0};
    mfgmix_status status =
        describe(t, &tuned->rules, t->initial != NULL, &tuned->trial, result->record, &a);
    assessment_free(&a);
    return status;
}

/* The one iteration that was made served only to find theta, which no candidate stores. */
static void restore_initial(const model *initial, model *m) {
    const bool has_own_theta = m->theta != m->pi;
    model_cut(m, initial);
    if (has_own_theta)
        (void)separate_theta(m);
}

static mfgmix_status describe_finished(fit_task *t, fit_result *result) {
    findings *found = &t->search.found;
    settings s = search_settings(t->settings, t->place.attempt, t->input.record);
    result->record[STAT_HELDOUT] = t->input.record[STAT_HELDOUT];
    result->record[STAT_ALL_ROWS] = 1;
    result->record[STAT_CONVERGED] =
        found->best.residual < s.tolerance && !is_collapsed(&found->best);
    result->record[STAT_STARTS_AT_BEST] = (double)findings_at_best(found);
    bool keeps_order = t->initial && (found->best_start == 0 || t->search.plan.starts == 1);
    if (s.keeps_initial)
        restore_initial(t->initial, &found->best.model);
    assessment_free(&t->finished);
    return describe(t, &s.rules, keeps_order, &found->best.model, result->record, &t->finished);
}

mfgmix_status fit_task_write(fit_task *t, serialiser *out) {
    fit_result result = {.found = &t->search.found, .tuned = &t->tuning.trial};
    mfgmix_status status = MFGMIX_OK;
    if (t->place.stage == FIT_TUNING)
        status = describe_tuned(t, &result);
    else
        result.passes = t->search.passes;
    if (t->place.stage == FIT_FINISH && t->place.attempt != ON_TRAINING_ROWS)
        status = describe_finished(t, &result);
    list_fit_result(out, t->place, &result);
    return status;
}

void fit_task_list(fit_task *t, task_id id, serialiser *a) {
    const settings *s = t->settings;
    t->place = fit_place_of(id);
    if (id.unit < s->min_components || id.unit > s->max_components ||
        t->place.attempt >= N_ATTEMPTS ||
        (t->place.stage == FIT_TUNING && !tuning_holds_rows_out(s))) {
        a->status = bad_input("this fit has no such task");
        return;
    }
    /* A task needs only the rules and the held-out score, so its layout stays as released. */
    serialise_reals(a, "record", t->input.record, V2_CANDIDATE_FIELDS);
    if (t->place.stage == FIT_TUNING)
        tuning_serialise(a, &t->tuning);
    else
        task_serialise(a, "search", &t->search);
}

mfgmix_status fit_task_reattach(fit_task *t) {
    return t->place.stage == FIT_TUNING ? MFGMIX_OK
                                        : task_reattach(&t->search, t->engine, prepare_search(t));
}
