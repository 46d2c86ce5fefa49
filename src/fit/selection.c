#include "fit/selection.h"

#include <math.h>
#include <string.h>

/* The choices of --epsilon auto. The search runs at the anchor, and the others start from its
   model, so that they differ by their epsilon and not by their luck. */
static const double EPSILONS[] = {0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1};
enum { N_EPSILONS = sizeof EPSILONS / sizeof *EPSILONS, ANCHOR_FROM_END = 5 };

static double epsilon_at(const selection *fit, size_t index) {
    return fit->settings.choose_epsilon ? EPSILONS[N_EPSILONS - fit->n_epsilons + index]
                                        : fit->settings.rules.costs.epsilon;
}

static size_t components_of(const selection *fit, size_t candidate) {
    return fit->settings.min_components + candidate / max_size(fit->n_epsilons, 1);
}

static size_t first_candidate(const selection *fit) {
    return (fit->components - fit->settings.min_components) * fit->n_epsilons;
}

static bool is_trial(const selection *fit) {
    return fit->trial < fit->n_trials;
}

/* The trials of one K begin at the anchor, go up through the larger epsilons, and wrap round to the
   smallest. After them comes the fit on all rows, at the epsilon with the best held-out score. */
static size_t current_candidate(const selection *fit) {
    size_t first = first_candidate(fit), best = first;
    if (fit->n_epsilons > 1 && is_trial(fit))
        return first + (fit->n_epsilons - ANCHOR_FROM_END + fit->trial) % fit->n_epsilons;
    for (size_t c = first + 1; c < first + fit->n_epsilons; c++)
        if (candidate_record(fit, c)[STAT_HELDOUT] > candidate_record(fit, best)[STAT_HELDOUT])
            best = c;
    return best;
}

static void weigh(selection *fit, weighing how) {
    patterns_weigh(&fit->engine.data, how, (random_stream){fit->settings.seed, RANDOM_HOLD_OUT, 0});
}

/* Sets the weights of the search in progress, and returns its plan. */
static search_plan prepare_search(selection *fit) {
    weigh(fit, is_trial(fit) ? WEIGH_TRAINING : WEIGH_ALL);
    settings s = fit->settings;
    const model *initial = fit->initial;
    if (is_trial(fit) && fit->trial > 0 && !s.plain) {
        initial = &fit->anchor;
        s.starts = 1;
    }
    return plan_search(&s, &fit->engine.data, fit->components,
                       epsilon_at(fit, current_candidate(fit) - first_candidate(fit)), initial);
}

/* Where a candidate's parameters start; for n_candidates, their total number. */
static size_t parameter_offset(const selection *fit, size_t candidate) {
    size_t components = 0;
    for (size_t c = 0; fit->n_candidates > 1 && c < candidate; c++)
        components += components_of(fit, c);
    return product(components, model_rows(fit->rows->features));
}

model candidate_model(const selection *fit, size_t candidate) {
    size_t components = components_of(fit, candidate);
    return (model){fit->rows->features, components, components,
                   fit->parameters + parameter_offset(fit, candidate), NULL};
}

static mfgmix_status check_size(const selection *fit, size_t capacity) {
    const settings *s = &fit->settings;
    const shard *rows = fit->rows;
    if (s->max_components == 0)
        return bad_input("the number of components is not set; give --components");
    if ((double)s->max_components > fmax((double)rows->total_rows, rows->total_weight))
        return bad_input("there are %zu components but only %zu rows; use fewer components",
                         s->max_components, rows->total_rows);
    if (fit->initial && (s->min_components != fit->initial->components ||
                         s->max_components != fit->initial->components))
        return bad_input("--init has %zu components, so --components must be %zu",
                         fit->initial->components, fit->initial->components);

    /* Six models with their theta, the extrapolation's three points, the counts, and some room. */
    double per_component =
        18 * (double)rows->features->n_categories + (double)shard_table_size(rows);
    double values =
        per_component * (double)capacity + (double)parameter_offset(fit, fit->n_candidates);
    return comm_check_memory(rows->ranks, values * sizeof(double), "the model");
}

static mfgmix_status check_hold_out(selection *fit) {
    for (weighing how = WEIGH_TRAINING; fit->n_trials && how <= WEIGH_HELD_OUT; how++) {
        weigh(fit, how);
        if (fit->engine.data.total_weight == 0)
            return bad_input("there are too few rows to hold some out; give a number for "
                             "--epsilon and an information criterion for --criterion");
    }
    return MFGMIX_OK;
}

static mfgmix_status allocate_state(selection *fit, size_t capacity) {
    const schema *features = fit->rows->features;
    mfgmix_status status = search_create(features, capacity, &fit->search);
    if (!status)
        status = solution_create(features, fit->settings.max_components, &fit->winner);
    if (!status && fit->n_epsilons > 1)
        status = model_create(features, fit->settings.max_components, &fit->anchor);
    fit->candidates = allocate(fit->n_candidates, CANDIDATE_FIELDS * sizeof(double), &status);
    fit->parameters = allocate(parameter_offset(fit, fit->n_candidates), sizeof(double), &status);
    for (size_t c = 0; !status && c < fit->n_candidates; c++)
        candidate_record(fit, c)[STAT_HELDOUT] = NAN;
    return status;
}

mfgmix_status selection_create(const settings *s, const shard *rows, const model *initial,
                               timing *clock, selection *fit) {
    *fit = (selection){.settings = *s, .rows = rows, .initial = initial, .n_epsilons = 1};
    /* With a move cost, the game at epsilon = 0 may have no unique solution. */
    if (s->choose_epsilon)
        fit->n_epsilons = rows_are_alike(&s->rules.costs) ? N_EPSILONS : N_EPSILONS - 1;
    fit->n_trials = s->choose_epsilon || s->criterion == BY_HELDOUT ? fit->n_epsilons : 0;
    fit->n_candidates = (s->max_components - s->min_components + 1) * fit->n_epsilons;
    fit->components = s->min_components;

    size_t capacity = search_capacity(s, s->max_components);
    mfgmix_status status = check_size(fit, capacity);
    if (!status)
        status = engine_create(s->kernel, rows, &s->rules, capacity, clock, &fit->engine);
    if (!status)
        status = count_observed_states(rows, &fit->free_per_component, &fit->table_cells);
    if (!status)
        status = check_hold_out(fit);
    if (!status)
        status = agree(rows->ranks, allocate_state(fit, capacity));
    return status ? status : search_begin(&fit->search, &fit->engine, prepare_search(fit));
}

void selection_free(selection *fit) {
    engine_free(&fit->engine);
    search_free(&fit->search);
    model_free(&fit->anchor);
    solution_free(&fit->winner);
    free(fit->candidates);
    free(fit->parameters);
    free(fit->winner_starts.values);
    *fit = (selection){0};
}

bool selection_is_done(const selection *fit) {
    return fit->components > fit->settings.max_components;
}

void selection_serialise(serialiser *a, selection *fit) {
    const settings *s = &fit->settings;
    size_t outer = serialise_enter(a, "fit");
    serialise_count(a, "components", &fit->components, s->min_components, s->max_components + 1);
    serialise_count(a, "trial", &fit->trial, 0, fit->n_trials);
    serialise_count(a, "passes", &fit->passes, 0, SIZE_MAX);
    serialise_reals(a, "candidates", fit->candidates, fit->n_candidates * CANDIDATE_FIELDS);
    serialise_reals(a, "parameters", fit->parameters, parameter_offset(fit, fit->n_candidates));
    if (is_trial(fit) && fit->trial > 0)
        model_serialise(a, "anchor", &fit->anchor);
    solution_serialise(a, "winner", &fit->winner);
    serialise_series(a, "winner_starts", &fit->winner_starts, START_FIELDS);
    serialise_count(a, "chosen", &fit->chosen, 0, fit->n_candidates - 1);
    serialise_count(a, "chosen_start", &fit->chosen_start, 0, SIZE_MAX);
    serialise_leave(a, outer);
    if (!selection_is_done(fit))
        search_serialise(a, &fit->search);
}

void selection_reattach(selection *fit) {
    if (!selection_is_done(fit))
        search_reattach(&fit->search, &fit->engine, prepare_search(fit));
}

static mfgmix_status record_candidate(selection *fit, size_t candidate) {
    solution *best = &fit->search.best;
    const shard *rows = fit->rows;
    bool keeps_order = fit->initial && fit->search.best_start == 0;
    mfgmix_status status = agree(rows->ranks, keeps_order ? MFGMIX_OK : model_sort(&best->model));
    assessment a = {0};
    if (!status)
        status = assess(fit->settings.kernel, rows, &best->model, &a);
    double *record = candidate_record(fit, candidate);
    take_criteria(&a, fit->components, fit->free_per_component, rows->total_weight, record);
    record[STAT_COMPONENTS] = (double)fit->components;
    record[STAT_EPSILON] = fit->search.plan.epsilon;
    record[STAT_ALL_ROWS] = !is_trial(fit);
    record[STAT_CONVERGED] = best->residual < fit->settings.tolerance;
    record[STAT_STARTS_AT_BEST] = (double)starts_at_best(&fit->search);
    if (fit->n_candidates > 1)
        memcpy(candidate_model(fit, candidate).pi, best->model.pi,
               model_size(&best->model) * sizeof(double));
    assessment_free(&a);
    return status;
}

/* Lower is better. */
static double penalty(const selection *fit, size_t candidate) {
    const double *record = candidate_record(fit, candidate);
    criterion by = fit->settings.criterion;
    return by == BY_HELDOUT ? -record[STAT_HELDOUT] : record[STAT_BIC + by];
}

static mfgmix_status choose(selection *fit, size_t candidate) {
    communicator ranks = fit->rows->ranks;
    const series *starts = &fit->search.starts;
    fit->chosen = candidate;
    fit->chosen_start = fit->search.best_start;
    mfgmix_status status = series_resize(ranks, &fit->winner_starts, starts->count);
    if (status)
        return status;
    memcpy(fit->winner_starts.values, starts->values, starts->count * sizeof(double));
    return solution_copy(ranks, &fit->winner, &fit->search.best);
}

static mfgmix_status end_search(selection *fit) {
    const model *best = &fit->search.best.model;
    size_t candidate = current_candidate(fit);
    mfgmix_status status = record_candidate(fit, candidate);
    if (status)
        return status;
    if (is_trial(fit)) {
        weigh(fit, WEIGH_HELD_OUT);
        candidate_record(fit, candidate)[STAT_HELDOUT] =
            engine_log_likelihood(&fit->engine, best) / fit->engine.data.total_weight;
        fit->passes++;
        if (fit->trial++ == 0 && fit->n_epsilons > 1)
            model_copy(&fit->anchor, best);
    } else {
        if (fit->components == fit->settings.min_components ||
            penalty(fit, candidate) < penalty(fit, fit->chosen))
            status = choose(fit, candidate);
        fit->components++;
        fit->trial = 0;
    }
    if (status || selection_is_done(fit))
        return status;
    return search_begin(&fit->search, &fit->engine, prepare_search(fit));
}

mfgmix_status selection_step(selection *fit) {
    fit->passes++;
    mfgmix_status status = search_step(&fit->search);
    return !status && fit->search.stage == STAGE_DONE ? end_search(fit) : status;
}

double selection_fraction(const selection *fit) {
    if (selection_is_done(fit))
        return 1;
    /* A trial that starts from the anchor takes about a tenth of a whole search. */
    double light = fit->settings.plain ? 1 : 0.1, within = search_fraction(&fit->search);
    double per_k = fit->n_trials ? 2 + light * (double)(fit->n_trials - 1) : 1;
    double done = fit->trial ? 1 + light * (double)(fit->trial - 1) : 0;
    done += fit->trial && is_trial(fit) ? light * within : within;
    size_t n_sizes = fit->n_candidates / fit->n_epsilons;
    return ((double)(fit->components - fit->settings.min_components) + done / per_k) /
           (double)n_sizes;
}

fitted_model selection_best_model(const selection *fit) {
    const settings *s = &fit->settings;
    if (fit->components == s->min_components)
        return fitted_view(search_best_model(&fit->search), &s->rules, fit->search.plan.epsilon);
    const double *record = candidate_record(fit, fit->chosen);
    fitted_model best = fitted_view(&fit->winner.model, &s->rules, record[STAT_EPSILON]);
    memcpy(best.statistics, record, CANDIDATE_FIELDS * sizeof *record);
    best.statistics[STAT_ITERATIONS] = (double)iterations_of(&fit->winner);
    best.statistics[STAT_PASSES] = (double)fit->passes;
    return best;
}
