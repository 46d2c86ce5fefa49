#include "fit/selection.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "data/people.h"
#include "data/weights.h"
#include "fit/fit_memory.h"
#include "fit/rules/game_warnings.h"
#include "fit/rules/recorded_rules.h"
#include "fit/sweep.h"
#include "stats/integrated.h"

static bool is_chosen(const selection *fit) {
    return fit->components > fit->settings.max_components;
}

bool selection_compares_groups(const selection *fit, char *reason, size_t size) {
    game_rules rules = selection_best_model(fit).rules;
    const char *small = too_small_group(&fit->comparison, fit->winner.model.components);
    if (!is_plain_em(&rules, rules.costs.epsilon))
        (void)snprintf(reason, size, ", because the fit is not maximum likelihood");
    else if (side_find(&fit->rows->side, AS_COVARIATE))
        (void)snprintf(reason, size, " together with --covariates; fit with the groups alone");
    else if (small)
        (void)snprintf(reason, size, ", because %s=%s has fewer rows than there are classes",
                       fit->comparison.column->name, small);
    else
        return true;
    return false;
}

void selection_open_groups(selection *fit) {
    if (fit->comparison.column && is_chosen(fit) && selection_compares_groups(fit, NULL, 0))
        fit->comparison.components = fit->winner.model.components;
}

static bool next(void *job, task_id *id) {
    selection *fit = job;
    return sweep_next(fit, id) || group_searches_next(&fit->comparison, id);
}

static void write_input(void *job, task_id id, serialiser *out) {
    selection *fit = job;
    if (is_group_task(id))
        model_serialise(out, "invariant", &fit->winner.model);
    else
        sweep_write_input(fit, id, out);
}

static mfgmix_status read_result(void *job, task_id id, serialiser *in) {
    selection *fit = job;
    if (is_group_task(id))
        return group_searches_read_result(&fit->comparison, id, in);
    mfgmix_status status = sweep_read_result(fit, id, in);
    if (!status)
        selection_open_groups(fit);
    return status;
}

static bool is_done(const void *job) {
    const selection *fit = job;
    return is_chosen(fit) && group_searches_fraction(&fit->comparison) == 1;
}

static void list_ledger(serialiser *a, void *job) {
    selection *fit = job;
    sweep_serialise(a, fit);
    group_searches_serialise(a, &fit->comparison);
}

static void read_input(void *job, task_id id, serialiser *in) {
    selection *fit = job;
    if (is_group_task(id))
        group_task_read(&fit->comparison, id, in);
    else
        fit_task_read(&fit->task, id, in);
}

static mfgmix_status begin(void *job) {
    selection *fit = job;
    return is_group_task(fit->pool.task) ? group_task_begin(&fit->comparison)
                                         : fit_task_begin(&fit->task);
}

static mfgmix_status step(void *job) {
    selection *fit = job;
    return is_group_task(fit->pool.task) ? serial_step(&fit->comparison.search)
                                         : fit_task_step(&fit->task);
}

static work_state state(const void *job) {
    const selection *fit = job;
    if (is_group_task(fit->pool.task))
        return serial_is_done(&fit->comparison.search) ? WORK_IS_DONE : WORK_GOES_ON;
    return fit_task_state(&fit->task);
}

static mfgmix_status write_result(void *job, serialiser *out) {
    selection *fit = job;
    return is_group_task(fit->pool.task) ? group_task_write(&fit->comparison, out)
                                         : fit_task_write(&fit->task, out);
}

static void list_work(void *job, task_id id, serialiser *a) {
    selection *fit = job;
    if (is_group_task(id)) {
        group_task_list(&fit->comparison, id, a);
        return;
    }
    fit_task_list(&fit->task, id, a);
    if (!a->status && pool_keeps_ledger(&fit->pool))
        a->status = sweep_expect(fit, id);
}

static mfgmix_status reattach(void *job) {
    selection *fit = job;
    return is_group_task(fit->pool.task) ? group_task_reattach(&fit->comparison)
                                         : fit_task_reattach(&fit->task);
}

static const task_methods METHODS = {next,        write_input,  read_result, is_done,
                                     list_ledger, read_input,   begin,       step,
                                     state,       write_result, list_work,   reattach};

static mfgmix_status check_size(const selection *fit) {
    const settings *s = &fit->settings;
    const shard *rows = fit->rows;
    if (s->max_components == 0)
        return bad_input("the number of components is not set; give --components");
    size_t answered = rows->total_rows - rows->empty_rows;
    if ((double)s->max_components > fmax((double)answered, rows->row_weight))
        return bad_input("there are %zu components but only %zu rows%s; use fewer components",
                         s->max_components, answered, rows->empty_rows ? " with an answer" : "");
    if (side_find(&rows->side, AS_GROUP) && !traits_of(rows->features)->has_derivatives)
        return bad_input("--family %s does not take --groups; give the column as a covariate",
                         traits_of(rows->features)->name);
    if (s->criterion == BY_INTEGRATED && !is_product_of_categories(rows->features))
        return bad_input("--criterion integrated does not cover continuous features, counts, "
                         "joined items or waves; use bic or heldout");
    if (s->min_components < s->max_components && require_weight_kind(rows, "the choice of K"))
        return MFGMIX_BAD_INPUT;
    if (fit->n_trials && require_weight_kind(rows, "the holding out of rows"))
        return MFGMIX_BAD_INPUT;
    if (fit->initial && (s->min_components != fit->initial->components ||
                         s->max_components != fit->initial->components))
        return bad_input("the start has %zu components, so --components must be %zu",
                         fit->initial->components, fit->initial->components);
    return MFGMIX_OK;
}

static mfgmix_status check_hold_out(selection *fit) {
    for (weighing how = WEIGH_TRAINING; fit->n_trials && how <= WEIGH_HELD_OUT; how++) {
        weigh_for_fit(&fit->settings, how, &fit->data);
        if (fit->data.total_weight == 0)
            return bad_input("there are too few rows to hold some out; give a number for "
                             "--epsilon and an information criterion for --criterion");
    }
    if (fit->n_trials)
        weigh_for_fit(&fit->settings, WEIGH_ALL, &fit->data);
    return MFGMIX_OK;
}

static workload workload_of(const selection *fit) {
    const settings *s = &fit->settings;
    search_plan plan =
        plan_search(s, &fit->data, s->max_components, s->rules.costs.epsilon, fit->initial);
    size_t sizes = s->max_components - s->min_components + 1;
    /* After rounds on a sample, most of the work is one chain of passes over all rows. */
    double rounds = plan.sample && !plan.frozen ? 1 : (double)plan_rounds(&plan, 0);
    workload work = {.components = s->max_components,
                     .tasks = (double)sizes * rounds,
                     .tail = s->plain ? 0 : 0.06 * rounds,
                     .anneals = plan.frozen,
                     .keeps_whole = side_find(&fit->rows->side, AS_GROUP) != NULL,
                     .row_copies = 1,
                     .name = "the model"};
    add_fit_memory(s, &fit->data, fit->initial, &work);
    return work;
}

static mfgmix_status create_workspace(selection *fit) {
    const settings *s = &fit->settings;
    const rank_groups *groups = &fit->groups;
    const engine_options options = {s->kernel, &s->rules, search_capacity(s, s->max_components),
                                    fit->clock};
    mfgmix_status status = MFGMIX_OK;
    fit->features = groups->count == 1 ? groups->grid.features : fit->rows->features;
    if (groups->count > 1)
        status = agree(groups->own, patterns_create(groups->rows, &fit->group_data));
    if (!status)
        status = engine_create(groups->count > 1 ? &fit->group_data : &fit->data,
                               groups->grid.features, options, &fit->engine);
    if (!status)
        status =
            fit_task_create(s, fit->initial, &fit->engine, fit->free_per_component, &fit->task);
    double cost = pass_cost(s, &fit->data, s->max_components, 0);
    return status ? status : pool_create(groups, &METHODS, fit, cost, &fit->pool);
}

mfgmix_status selection_create(const settings *s, const shard *rows, const model *initial,
                               timing *clock, selection *fit) {
    *fit = (selection){.settings = *s,
                       .rows = rows,
                       .initial = initial,
                       .clock = clock,
                       .preview_rules = s->rules};
    fit->n_epsilons = tuning_candidates(s);
    fit->n_trials = tuning_holds_rows_out(s) ? fit->n_epsilons : 0;
    fit->n_candidates = (s->max_components - s->min_components + 1) * fit->n_epsilons;

    warn_of_unordered_states(s, rows->features);
    mfgmix_status status = check_size(fit);
    if (!status)
        status = agree(rows->ranks, patterns_create(rows, &fit->data));
    if (!status)
        status =
            count_observed_states(input_rows(rows), &fit->free_per_component, &fit->table_cells);
    if (s->criterion == BY_AUTO)
        fit->settings.criterion = is_wide(rows, fit->free_per_component) ? BY_INTEGRATED : BY_BIC;
    if (!status)
        status = check_hold_out(fit);
    if (!status)
        status = rank_groups_create(s, &fit->data, workload_of(fit), &fit->groups);
    if (!status)
        status = group_searches_create(&fit->settings, rows, &fit->groups, clock, &fit->comparison);
    if (!status)
        status = create_workspace(fit);
    return agree(rows->ranks, status ? status : sweep_create(fit));
}

void selection_free(selection *fit) {
    pool_free(&fit->pool);
    fit_task_free(&fit->task);
    group_searches_free(&fit->comparison);
    assessment_free(&fit->assessed);
    sweep_free(fit);
    engine_free(&fit->engine);
    patterns_free(&fit->group_data);
    patterns_free(&fit->data);
    rank_groups_free(&fit->groups);
    *fit = (selection){0};
}

static bool has_winner(const selection *fit) {
    return fit->components > fit->settings.min_components;
}

/* The best model for the smallest K that has one, where the ledger is kept. */
static fitted_model best_unsettled(const selection *fit) {
    const fit_task *own = &fit->task;
    for (size_t k = fit->components; k <= fit->settings.max_components; k++) {
        const size_search *search = search_for(fit, k);
        const solution *best = &search->found.best;
        if (search->of_wave.best.model.pi &&
            search->of_wave.best.log_likelihood > best->log_likelihood)
            best = &search->of_wave.best;
        /* Cleared findings still have the anchor's model, unless they have been loaded since. */
        bool has_model = best->model.pi &&
                         (best->log_likelihood > -INFINITY || model_alpha(&best->model)[0] > 0);
        const model *m = has_model ? &best->model : NULL;
        if (fit->pool.own == GROUP_HELD && own->place.components == k &&
            own->place.stage != FIT_TUNING) {
            const model *running = task_best_model(&own->search);
            const solution *its = running == &own->search.run.now.model ? &own->search.run.now
                                                                        : &own->search.found.best;
            if (!m || own->place.stage == FIT_FINISH || its->log_likelihood >= best->log_likelihood)
                m = running;
        }
        if (search->inherited.pi)
            m = &search->inherited;
        if (m) {
            settings s = sweep_settings(fit, k);
            return fitted_view(m, &s.rules, s.rules.costs.epsilon);
        }
    }
    return fitted_view(&fit->winner.model, &fit->preview_rules, fit->preview_rules.costs.epsilon);
}

/* Until a K is settled, the winner's model stands in for the best one on every rank. */
static void share_preview(selection *fit) {
    communicator all = fit->groups.all;
    model *m = &fit->winner.model;
    double record[CANDIDATE_FIELDS] = {0};
    /* The first group's own task may have the best, and a block of that on each rank. */
    if (fit->groups.index == 0 && fit->groups.grid.features->whole && fit->pool.own == GROUP_HELD &&
        fit->task.place.stage != FIT_TUNING)
        model_gather(m, task_best_model(&fit->task.search));
    if (all.rank == 0) {
        fitted_model best = best_unsettled(fit);
        if (best.model.pi != m->pi && !best.model.features->whole)
            model_copy(m, &best.model);
        rules_to_record(&best.rules, record);
    }
    comm_broadcast(all, record, sizeof record, 0);
    comm_broadcast(all, &m->components, sizeof m->components, 0);
    comm_broadcast(all, m->pi, model_size(m) * sizeof(double), 0);
    rules_from_record(record, &fit->preview_rules);
}

/* What follows a fit needs the room. The last search to end for a K gives
   its model, but only a single group has assessed that on each rank's own rows. */
static void conclude(selection *fit) {
    if (fit->groups.count == 1 && !fit->rows->by_person &&
        fit->task.finished.components == fit->winner.model.components) {
        fit->assessed = fit->task.finished;
        fit->task.finished = (assessment){0};
    }
    fit_task_free(&fit->task);
    group_searches_conclude(&fit->comparison);
    engine_free(&fit->engine);
    patterns_free(&fit->group_data);
    shard_free(&fit->groups.copy);
}

mfgmix_status selection_make_whole(selection *fit) {
    if (!fit->features->whole)
        return MFGMIX_OK;
    selection whole = *fit;
    whole.features = fit->rows->features;
    mfgmix_status status =
        model_create(whole.features, fit->winner.model.capacity, &whole.winner.model);
    whole.parameters =
        allocate_vectors(parameter_offset(&whole, fit->n_candidates), sizeof(double), &status);
    status = agree(fit->rows->ranks, status);
    for (size_t c = 0; !status && fit->n_candidates > 1 && c < fit->n_candidates; c++) {
        model to = candidate_model(&whole, c), from = candidate_model(fit, c);
        model_gather(&to, &from);
    }
    if (!status)
        model_gather(&whole.winner.model, &fit->winner.model);
    selection *unused = status ? &whole : fit;
    model_free(&unused->winner.model);
    free(unused->parameters);
    if (!status)
        *fit = whole;
    return status;
}

mfgmix_status selection_gather(selection *fit) {
    mfgmix_status status = pool_share(&fit->pool);
    fit->passes = fit->pool.passes;
    if (!status && selection_is_done(fit))
        conclude(fit);
    else if (!status && fit->groups.count > 1 && !has_winner(fit))
        share_preview(fit);
    return status;
}

mfgmix_status selection_step(selection *fit) {
    double slice = fmax(pool_slice(&fit->pool), 100 * fit->gather_seconds);
    mfgmix_status status = pool_run(&fit->pool, fit->groups.count > 1 ? SIZE_MAX : 1, slice);
    fit->passes = fit->pool.passes;
    if (status || (fit->groups.count == 1 && !selection_is_done(fit)))
        return status;
    double began = MPI_Wtime();
    status = selection_gather(fit);
    fit->gather_seconds = MPI_Wtime() - began;
    return status;
}

double selection_fraction(const selection *fit) {
    if (selection_is_done(fit))
        return 1;
    const fit_task *own = &fit->task;
    bool searches = fit->pool.own == GROUP_HELD && own->place.stage != FIT_TUNING;
    /* The searches of the groups take about as long as the search for one K. */
    double sizes = (double)(fit->settings.max_components - fit->settings.min_components + 1);
    double share = fit->comparison.column ? sizes / (sizes + 1) : 1;
    if (is_chosen(fit))
        return share + (1 - share) * group_searches_fraction(&fit->comparison);
    return share * sweep_fraction(fit, own->place, searches ? task_fraction(&own->search) : 0);
}

fitted_model selection_best_model(const selection *fit) {
    game_rules rules = fit->preview_rules;
    if (!has_winner(fit))
        return fit->groups.count == 1
                   ? best_unsettled(fit)
                   : fitted_view(&fit->winner.model, &rules, rules.costs.epsilon);
    const double *record = candidate_record(fit, fit->chosen);
    rules = fit->settings.rules;
    rules_from_record(record, &rules);
    fitted_model best = fitted_view(&fit->winner.model, &rules, record[STAT_EPSILON]);
    memcpy(best.statistics, record, CANDIDATE_FIELDS * sizeof *record);
    best.statistics[STAT_ITERATIONS] = (double)iterations_of(&fit->winner);
    best.statistics[STAT_PASSES] = (double)fit->passes;
    return best;
}
