#include "fit/sweep.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static size_t count_sizes(const selection *fit) {
    return fit->settings.max_components - fit->settings.min_components + 1;
}

mfgmix_status sweep_create(selection *fit) {
    const settings *s = &fit->settings;
    fit->components = s->min_components;
    mfgmix_status status = solution_create(fit->features, s->max_components, &fit->winner);
    fit->candidates = allocate(fit->n_candidates, CANDIDATE_FIELDS * sizeof(double), &status);
    fit->by_field = allocate(fit->n_candidates, CANDIDATE_FIELDS * sizeof(double), &status);
    fit->parameters =
        allocate_vectors(parameter_offset(fit, fit->n_candidates), sizeof(double), &status);
    fit->searches = allocate(count_sizes(fit), sizeof *fit->searches, &status);
    for (size_t c = 0; !status && c < fit->n_candidates; c++)
        candidate_record(fit, c)[STAT_HELDOUT] = NAN;
    for (size_t k = s->min_components; !status && k <= s->max_components; k++)
        search_for(fit, k)->place =
            (fit_place){k, fit->n_trials ? ON_TRAINING_ROWS : ON_ALL_ROWS, FIT_ROUNDS, 0, 0};
    return status;
}

static void release(size_search *search) {
    findings_free(&search->found);
    findings_free(&search->of_wave);
    model_free(&search->inherited);
    free(search->finished.values);
    search->finished = (series){0};
}

void sweep_free(selection *fit) {
    for (size_t i = 0; fit->searches && i < count_sizes(fit); i++)
        release(&fit->searches[i]);
    free(fit->searches);
    free(fit->candidates);
    free(fit->by_field);
    free(fit->parameters);
    free(fit->winner_starts.values);
    solution_free(&fit->winner);
}

static size_t first_candidate(const selection *fit, size_t components) {
    return (components - fit->settings.min_components) * fit->n_epsilons;
}

size_t best_candidate(const selection *fit, size_t components) {
    size_t first = first_candidate(fit, components), best = first;
    for (size_t c = first + 1; c < first + fit->n_epsilons; c++)
        if (candidate_record(fit, c)[STAT_HELDOUT] >
            fmax(candidate_record(fit, best)[STAT_HELDOUT], -DBL_MAX))
            best = c;
    return best;
}

static double *best_record(const selection *fit, size_t components) {
    return candidate_record(fit, best_candidate(fit, components));
}

settings sweep_settings(const selection *fit, size_t components) {
    return search_settings(&fit->settings, search_for(fit, components)->place.attempt,
                           best_record(fit, components));
}

/* Whether that K is grown from K - 1. */
static bool grows(const selection *fit, size_t components) {
    const settings *s = &fit->settings;
    return components > s->min_components && components <= s->max_components && !s->plain &&
           !tuning_chooses(s) && is_plain_em(&s->rules, s->rules.costs.epsilon);
}

static bool inherits(const selection *fit, size_t components) {
    return search_for(fit, components)->inherited.pi != NULL;
}

/* Whether the search on all rows for that K has left `stage` behind. */
static bool has_passed(const selection *fit, size_t components, fit_stage stage) {
    const fit_place *place = &search_for(fit, components)->place;
    return components < fit->components || place->attempt == ONCE_AGAIN ||
           (place->attempt == ON_ALL_ROWS && place->stage > stage);
}

static size_t count_rounds(const selection *fit, size_search *search) {
    const fit_place *place = &search->place;
    if (place->stage != FIT_ROUNDS)
        return place->stage != FIT_ENDED;
    if (!search->rounds) {
        settings s = sweep_settings(fit, place->components);
        const search_plan plan = search->plan =
            plan_search(&s, &fit->data, place->components, s.rules.costs.epsilon, fit->initial);
        search->rounds = max_size(rounds_due(&plan, place->wave, 0, NULL), search->finished.count);
        size_t later = plan.waves - 1 - max_size(place->wave, 1);
        size_t passes = (place->wave ? 0 : plan.round_budget) + later * plan.later.budget;
        search->time_ahead = (double)max_size(passes, 1) *
                             pass_cost(&s, &fit->data, place->components, plan.epsilon);
    }
    return search->rounds;
}

static bool is_finished(const size_search *search, size_t round) {
    return round < search->finished.count && search->finished.values[round] != 0;
}

static size_t count_finished(const size_search *search) {
    size_t count = 0;
    for (size_t round = 0; round < search->finished.count; round++)
        count += is_finished(search, round);
    return count;
}

static bool has_task(const selection *fit, size_search *search) {
    fit_place *place = &search->place;
    while (is_finished(search, place->round))
        place->round++;
    if (place->round >= count_rounds(fit, search))
        return false;
    return place->stage != FIT_GROWTH || inherits(fit, place->components) ||
           has_passed(fit, place->components - 1, FIT_ROUNDS);
}

/* The longest chain of rounds goes first, but after any lone task, which others wait for. */
static bool is_more_urgent(const size_search *a, const size_search *b) {
    if (a->place.stage != FIT_ROUNDS || b->place.stage != FIT_ROUNDS)
        return b->place.stage == FIT_ROUNDS;
    if (a->place.attempt != b->place.attempt)
        return a->place.attempt < b->place.attempt;
    return a->time_ahead > b->time_ahead;
}

/* Searches that go side by side end together, and leave no groups idle while the last one runs. But
   each holds a model, so only as many go side by side as the groups call for. */
bool sweep_next(selection *fit, task_id *id) {
    size_search *chosen = NULL;
    size_t side_by_side = fit->groups.count / 2 + 1;
    for (size_t k = fit->components; k <= fit->settings.max_components; k++) {
        size_search *search = search_for(fit, k);
        if (chosen && k - fit->components >= side_by_side)
            break;
        if (has_task(fit, search) && (!chosen || is_more_urgent(search, chosen)))
            chosen = search;
    }
    if (chosen) {
        *id = fit_task_id(chosen->place);
        chosen->place.round++;
    }
    return chosen != NULL;
}

void sweep_write_input(selection *fit, task_id id, serialiser *out) {
    fit_place place = fit_place_of(id);
    size_search *search = search_for(fit, place.components);
    model from = search->inherited;
    if (place.stage == FIT_GROWTH && !inherits(fit, place.components))
        from = candidate_model(fit, first_candidate(fit, place.components - 1));
    fit_input input = {{0}, search->passes, search->n_tuned, &search->found, &from};
    memcpy(input.record, best_record(fit, place.components), sizeof input.record);
    list_fit_input(out, place, &input);
}

static void move_to(size_search *search, size_t attempt, size_t stage, size_t wave) {
    search->place = (fit_place){search->place.components, attempt, stage, wave, 0};
    search->finished.count = search->rounds = 0;
}

static void store_parameters(selection *fit, size_t candidate, const model *m) {
    if (fit->n_candidates > 1)
        memcpy(candidate_model(fit, candidate).pi, m->pi, model_size(m) * sizeof(double));
}

static mfgmix_status merge(const selection *fit, findings *all, const findings *next,
                           size_t components) {
    mfgmix_status status =
        all->best.model.pi ? MFGMIX_OK : findings_create(fit->features, components, all);
    return status ? status : findings_merge(this_rank_alone(), all, next);
}

static mfgmix_status end_wave(selection *fit, size_search *search) {
    fit_place place = search->place;
    size_t k = place.components;
    mfgmix_status status =
        place.wave > 0 ? merge(fit, &search->found, &search->of_wave, k) : MFGMIX_OK;
    findings_free(&search->of_wave);
    if (place.wave + 2 < search->plan.waves) {
        move_to(search, place.attempt, FIT_ROUNDS, place.wave + 1);
        return status;
    }
    bool on_all_rows = place.attempt == ON_ALL_ROWS;
    if (on_all_rows && grows(fit, k + 1))
        store_parameters(fit, first_candidate(fit, k), &search->found.best.model);
    bool has_growth = on_all_rows && (inherits(fit, k) || grows(fit, k));
    move_to(search, place.attempt, has_growth ? FIT_GROWTH : FIT_FINISH, 0);
    return status;
}

/* Gives the wave that many rounds. A checkpoint keeps their number as the length of the flags. */
static mfgmix_status extend_wave(size_search *search, size_t rounds) {
    const size_t listed = search->finished.count;
    mfgmix_status status = series_resize(this_rank_alone(), &search->finished, rounds);
    for (size_t round = listed; !status && round < rounds; round++)
        search->finished.values[round] = 0;
    search->rounds = rounds;
    return status;
}

mfgmix_status sweep_expect(selection *fit, task_id id) {
    const fit_place place = fit_place_of(id);
    size_search *search = search_for(fit, place.components);
    const bool is_beyond = place.stage == FIT_ROUNDS && search->place.stage == FIT_ROUNDS &&
                           place.round >= count_rounds(fit, search);
    return is_beyond ? extend_wave(search, place.round + 1) : MFGMIX_OK;
}

/* Whether a wave goes on is decided only when all its rounds so far are in, so the order in which
   they came does not matter. */
static mfgmix_status take_round(selection *fit, size_search *search, fit_place place,
                                const findings *found) {
    const size_t rounds = count_rounds(fit, search);
    mfgmix_status status = extend_wave(search, rounds);
    if (status || place.round >= rounds)
        return status;
    search->finished.values[place.round] = 1;
    status = merge(fit, place.wave ? &search->of_wave : &search->found, found, place.components);
    if (status || count_finished(search) < rounds)
        return status;
    const size_t due = rounds_due(&search->plan, place.wave, rounds, &search->found);
    return due > rounds ? extend_wave(search, due) : end_wave(fit, search);
}

static mfgmix_status take_growth(selection *fit, size_search *search, const findings *found) {
    size_t k = search->place.components;
    model_free(&search->inherited);
    move_to(search, search->place.attempt, FIT_FINISH, 0);
    return merge(fit, &search->found, found, k);
}

static void take_finish(selection *fit, size_search *search, const fit_result *result) {
    fit_place place = search->place;
    findings replaced = search->found;
    search->found = *result->found;
    *result->found = replaced;
    bool tunes = place.attempt == ON_TRAINING_ROWS;
    if (!tunes)
        memcpy(best_record(fit, place.components), result->record, sizeof result->record);
    move_to(search, place.attempt, tunes ? FIT_TUNING : FIT_ENDED, 0);
}

/* The anchor's model stays in the cleared findings, as the best that there is for now. */
static void take_tuned(selection *fit, size_search *search, const fit_result *result) {
    size_t candidate = first_candidate(fit, search->place.components) + result->slot;
    double *record = candidate_record(fit, candidate);
    search->n_tuned += isnan(record[STAT_HELDOUT]) != 0;
    memcpy(record, result->record, sizeof result->record);
    store_parameters(fit, candidate, result->tuned);
    if (search->n_tuned < fit->n_trials)
        return;
    findings_clear(&search->found);
    move_to(search, ON_ALL_ROWS, FIT_ROUNDS, 0);
}

double sweep_penalty(const selection *fit, size_t candidate) {
    static const statistic field[] = {
        [BY_BIC] = STAT_BIC,        [BY_AIC] = STAT_AIC, [BY_CAIC] = STAT_CAIC,
        [BY_SABIC] = STAT_SABIC,    [BY_ICL] = STAT_ICL, [BY_INTEGRATED] = STAT_INTEGRATED,
        [BY_HELDOUT] = STAT_HELDOUT};
    criterion by = fit->settings.criterion;
    if (candidate_collapsed(fit, candidate))
        return INFINITY;
    return (by == BY_HELDOUT ? -1 : 1) * candidate_record(fit, candidate)[field[by]];
}

static mfgmix_status choose(selection *fit, size_t candidate, findings *found) {
    series replaced = fit->winner_starts;
    fit->winner_starts = found->starts;
    found->starts = replaced;
    fit->chosen = candidate;
    fit->chosen_start = found->best_start;
    return solution_copy(this_rank_alone(), &fit->winner, &found->best);
}

/* Settles each K in turn that is ready. Its parameters take the place of the model that K + 1 is
   grown from, so it waits for that. */
static mfgmix_status settle(selection *fit) {
    const settings *s = &fit->settings;
    mfgmix_status status = MFGMIX_OK;
    for (; !status && fit->components <= s->max_components; fit->components++) {
        size_t k = fit->components, candidate = best_candidate(fit, k);
        size_search *search = search_for(fit, k);
        if (search->place.stage == FIT_ENDED && search->place.attempt == ON_ALL_ROWS &&
            grows(fit, k) &&
            best_record(fit, k)[STAT_LOG_LIKELIHOOD] < best_record(fit, k - 1)[STAT_LOG_LIKELIHOOD])
            move_to(search, ONCE_AGAIN, FIT_GROWTH, 0);
        if (search->place.stage != FIT_ENDED ||
            (grows(fit, k + 1) && !has_passed(fit, k + 1, FIT_GROWTH)))
            break;
        store_parameters(fit, candidate, &search->found.best.model);
        for (size_t c = first_candidate(fit, k); c < first_candidate(fit, k + 1); c++)
            if (candidate_record(fit, c)[STAT_HELDOUT] == -DBL_MAX) /* it collapsed */
                candidate_record(fit, c)[STAT_HELDOUT] = NAN;
        if (k == s->min_components ||
            sweep_penalty(fit, candidate) < sweep_penalty(fit, fit->chosen))
            status = choose(fit, candidate, &search->found);
        release(search);
    }
    return status;
}

static mfgmix_status take_result(selection *fit, fit_place place, const fit_result *result) {
    size_search *search = search_for(fit, place.components);
    if (place.attempt != search->place.attempt || place.stage != search->place.stage)
        return failure("a task for K = %zu ended out of its turn", place.components);
    search->passes += result->passes;
    if (place.stage == FIT_ROUNDS)
        return take_round(fit, search, place, result->found);
    if (place.stage == FIT_GROWTH)
        return take_growth(fit, search, result->found);
    (place.stage == FIT_FINISH ? take_finish : take_tuned)(fit, search, result);
    return MFGMIX_OK;
}

mfgmix_status sweep_read_result(selection *fit, task_id id, serialiser *in) {
    fit_place place = fit_place_of(id);
    findings found;
    fit_result result = {.found = &found, .tuned = &found.best.model};
    in->status = findings_create(fit->features, place.components, &found);
    if (!in->status)
        list_fit_result(in, place, &result);
    mfgmix_status status = in->status ? in->status : take_result(fit, place, &result);
    findings_free(&found);
    return status ? status : settle(fit);
}

/* Serialises whether an optional model is there. Returns whether a loader must now allocate it. */
static bool is_wanted(serialiser *a, const char *name, const model *m, bool *present) {
    size_t flag = m->pi != NULL;
    serialise_count(a, name, &flag, 0, 1);
    *present = flag && !a->status;
    return *present && !m->pi;
}

static void list_findings(serialiser *a, const char *name, const selection *fit, size_t components,
                          findings *f) {
    size_t outer = serialise_enter(a, name);
    bool present = false;
    if (is_wanted(a, "present", &f->best.model, &present))
        a->status = findings_create(fit->features, components, f);
    serialise_leave(a, outer);
    if (!present && !a->status)
        findings_free(f);
    else if (!a->status)
        findings_serialise(a, name, f);
}

static void list_search(serialiser *a, const selection *fit, size_search *search) {
    fit_place *place = &search->place;
    char name[32];
    (void)snprintf(name, sizeof name, "k%zu", place->components);
    size_t outer = serialise_enter(a, name);
    serialise_count(a, "attempt", &place->attempt, 0, N_ATTEMPTS - 1);
    serialise_count(a, "stage", &place->stage, 0, FIT_ENDED);
    serialise_count(a, "wave", &place->wave, 0, UINT32_MAX);
    serialise_count(a, "passes", &search->passes, 0, SIZE_MAX);
    serialise_count(a, "tuned", &search->n_tuned, 0, fit->n_trials);
    serialise_series(a, "finished", &search->finished, 1);
    list_findings(a, "found", fit, place->components, &search->found);
    list_findings(a, "of_wave", fit, place->components, &search->of_wave);
    serialise_leave(a, outer);
    search->rounds = 0;
}

void serialise_settled(serialiser *a, selection *fit) {
    const settings *s = &fit->settings;
    serialise_count(a, "components", &fit->components, s->min_components, s->max_components + 1);
    serialise_count(a, "passes", &fit->pool.finished_passes, 0, SIZE_MAX);
    solution_serialise(a, "winner", &fit->winner);
    serialise_series(a, "winner_starts", &fit->winner_starts, START_FIELDS);
    serialise_count(a, "chosen", &fit->chosen, 0, fit->n_candidates - 1);
    serialise_count(a, "chosen_start", &fit->chosen_start, 0, SIZE_MAX);
}

size_t serialise_searches(serialiser *a, selection *fit) {
    const settings *s = &fit->settings;
    size_t unopened = fit->components;
    for (size_t k = s->min_components; k <= s->max_components; k++) {
        size_search *search = search_for(fit, k);
        if (k < fit->components)
            release(search);
        else if (k == fit->components || search->found.best.model.pi || inherits(fit, k))
            unopened = k + 1;
    }
    serialise_count(a, "first_unopened", &unopened, fit->components, s->max_components + 1);
    for (size_t k = fit->components; !a->status && k < unopened; k++)
        list_search(a, fit, search_for(fit, k));
    return unopened;
}

/* Each statistic is a list under its own name. A serialiser may keep the address of a list until it
   has been written, so the lists are in the ledger. */
static void list_statistics(serialiser *a, selection *fit) {
    size_t outer = serialise_enter(a, "candidate");
    for (size_t i = 0; i < CANDIDATE_FIELDS; i++) {
        double *list = fit->by_field + i * fit->n_candidates;
        for (size_t c = 0; c < fit->n_candidates; c++)
            list[c] = candidate_record(fit, c)[i];
        serialise_reals(a, STATISTICS[i].name, list, fit->n_candidates);
        for (size_t c = 0; c < fit->n_candidates; c++)
            candidate_record(fit, c)[i] = list[c];
    }
    serialise_leave(a, outer);
}

static void list_candidates(serialiser *a, selection *fit) {
    for (size_t c = 0; fit->n_candidates > 1 && c < fit->n_candidates; c++) {
        char name[48];
        (void)snprintf(name, sizeof name, "parameters_%zu", c);
        const model m = candidate_model(fit, c);
        serialise_like_model(a, name, &m, m.pi);
    }
}

static void list_inherited(serialiser *a, const selection *fit, size_t components) {
    model *m = &search_for(fit, components)->inherited;
    char name[32];
    (void)snprintf(name, sizeof name, "k%zu", components);
    size_t outer = serialise_enter(a, name);
    bool present = false;
    if (is_wanted(a, "inherits", m, &present))
        a->status = model_create(fit->features, components, m);
    if (!present && !a->status)
        model_free(m);
    else if (!a->status)
        model_serialise(a, "inherited", m);
    serialise_leave(a, outer);
}

void sweep_serialise(serialiser *a, selection *fit) {
    size_t outer = serialise_enter(a, "fit");
    serialise_settled(a, fit);
    list_statistics(a, fit);
    list_candidates(a, fit);
    size_t unopened = serialise_searches(a, fit);
    for (size_t k = fit->components; !a->status && k < unopened; k++)
        list_inherited(a, fit, k);
    serialise_leave(a, outer);
}

/* Shares of the time, where the search on all rows has 1. */
static const double TRAINING_SHARE = 0.3, TUNING_SHARE = 0.15;

/* `running` is the progress of the search's one task that is known. */
static double search_progress(const selection *fit, size_search search, double running) {
    const fit_place *place = &search.place;
    const size_t known = count_rounds(fit, &search);
    double rounds = (double)max_size(known, plan_rounds(&search.plan, place->wave)), training = 0,
           within = 1;
    double last = fit->settings.plain ? 0 : 0.1;
    if (place->stage == FIT_ROUNDS)
        within = (1 - last) *
                 ((double)place->wave + ((double)count_finished(&search) + running) / rounds) /
                 (double)(search.plan.waves - 1);
    else if (place->stage <= FIT_FINISH && place->attempt != ONCE_AGAIN)
        within = 1 - last + (place->stage == FIT_FINISH ? last * running : 0);
    if (fit->n_trials)
        training = TRAINING_SHARE + TUNING_SHARE;
    double done = training + within;
    if (place->attempt == ON_TRAINING_ROWS)
        done = TRAINING_SHARE * within +
               TUNING_SHARE * (double)search.n_tuned / (double)max_size(fit->n_trials, 1);
    return done / (training + 1);
}

double sweep_fraction(const selection *fit, fit_place running, double fraction) {
    double done = (double)(fit->components - fit->settings.min_components);
    for (size_t k = fit->components; k <= fit->settings.max_components; k++)
        if (k == running.components || search_for(fit, k)->found.best.model.pi)
            done +=
                search_progress(fit, *search_for(fit, k), k == running.components ? fraction : 0);
    return done / (double)count_sizes(fit);
}
