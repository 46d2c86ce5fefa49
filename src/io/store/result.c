#include "io/store/result.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "data/people.h"
#include "io/store/chain_file.h"
#include "io/store/inference_parts.h"
#include "io/store/model_file.h"
#include "io/store/numeric_file.h"
#include "io/store/regression_file.h"

/* One field of a table of records, as a dataset along `axis`. */
typedef struct {
    const char *name;
    size_t field;
    element type;
} record_field;

static void add_field(document *doc, const char *axis, const double *records, size_t n_records,
                      size_t record_size, record_field field) {
    void *values = document_new_array(doc, field.name, field.type, axis);
    for (size_t i = 0; values && i < n_records; i++) {
        double value = records[i * record_size + field.field];
        if (field.type == OF_REAL)
            ((double *)values)[i] = value;
        else
            ((int64_t *)values)[i] = (int64_t)value;
    }
}

static void add_fields(document *doc, const char *axis, const double *records, size_t n_records,
                       size_t record_size, const record_field *fields) {
    document_dimension(doc, axis, n_records);
    for (; fields->name; fields++)
        add_field(doc, axis, records, n_records, record_size, *fields);
}

static void add_search(document *doc, const selection *fit) {
    static const record_field history[] = {
        {"history_log_likelihood", HISTORY_LOG_LIKELIHOOD, OF_REAL},
        {"history_residual", HISTORY_RESIDUAL, OF_REAL},
        {0}};
    static const record_field starts[] = {{"start_log_likelihood", START_LOG_LIKELIHOOD, OF_REAL},
                                          {"start_iterations", START_ITERATIONS, OF_INT64},
                                          {0}};
    const double *records = fit->winner_starts.values;
    size_t n_starts = count_starts(&fit->winner_starts);
    add_fields(doc, "iteration", fit->winner.history.values, iterations_of(&fit->winner),
               HISTORY_FIELDS, history);
    add_fields(doc, "start", records, n_starts, START_FIELDS, starts);
    const char **fates = document_new_array(doc, "start_fate", OF_TEXT, "start");
    double *reached = document_values(doc, "start_log_likelihood");
    for (size_t i = 0; fates && reached && i < n_starts; i++) {
        fates[i] = fate_name((start_fate)records[i * START_FIELDS + START_FATE]);
        reached[i] = reached[i] == COLLAPSED_LOG_LIKELIHOOD ? NAN : reached[i];
    }
    document_text(doc, "search",
                  fit->settings.keeps_initial ? "none"
                  : fit->settings.plain       ? "plain"
                                              : "auto");
    document_integer(doc, "best_start", (int64_t)fit->chosen_start);
}

static void fill_candidate_alpha(void *context, size_t candidate, void *out) {
    const selection *fit = context;
    model m = candidate_model(fit, candidate);
    memset(out, 0, fit->settings.max_components * sizeof(double));
    memcpy(out, model_shares(&m), m.components * sizeof(double));
}

static void add_sweep_table(document *doc, const sweep_table *sweep) {
#define FIELD(id, name) {"candidate_" name, TABLE_##id, OF_REAL},
    static const record_field fields[] = {FIT_TABLE_COLUMNS(FIELD)};
    document_dimension(doc, "candidate", sweep->count);
    for (size_t i = 0; i < CANDIDATE_FIELDS; i++) {
        char name[NAME_SIZE];
        (void)snprintf(name, sizeof name, "candidate_%s", STATISTICS[i].name);
        record_field field = {name, i, STATISTICS[i].traits & IS_WHOLE ? OF_INT64 : OF_REAL};
        if (i != STAT_HELDOUT || sweep->has_heldout)
            add_field(doc, "candidate", sweep->records, sweep->count, CANDIDATE_FIELDS, field);
    }
    for (size_t i = 0; i < TABLE_FIELDS; i++)
        add_field(doc, "candidate", sweep->table, sweep->count, TABLE_FIELDS, fields[i]);
    add_choice(doc, "criterion", CRITERION_NAMES, (size_t)sweep->criterion);
    document_integer(doc, "chosen_candidate", (int64_t)sweep->chosen);
}

static void add_candidates(document *doc, const selection *fit) {
    if (fit->n_candidates == 1)
        return;
    document_dimension(doc, "candidate_component", fit->settings.max_components);
    document_rows(doc, "candidate_alpha", OF_REAL, "candidate candidate_component",
                  fill_candidate_alpha, (void *)fit);
    model *models = document_memory(doc, fit->n_candidates, sizeof *models);
    category_part *parts = document_memory(doc, fit->n_candidates, sizeof *parts);
    if (doc->status)
        return;
    const moment_datasets of_numbers = add_moment_datasets(
        doc, &fit->features->numeric, "candidate_", "", "candidate candidate_component");
    for (size_t c = 0; c < fit->n_candidates; c++) {
        models[c] = candidate_model(fit, c);
        put_moment_rows(of_numbers, c * fit->settings.max_components, models[c].components,
                        candidate_collapsed(fit, c) ? NULL : model_numeric(&models[c]));
        parts[c] = part_of_model(doc, &models[c], models[c].pi);
    }
    document_categories(doc, "candidate_pi", "candidate candidate_component feature state",
                        fit->rows->features->first_category, parts);
    add_candidate_chains(doc, models, fit->n_candidates, fit->settings.max_components);
    add_candidate_regressions(doc, models, fit->n_candidates, "candidate_component",
                              fit->settings.max_components);
}

static void add_games(document *doc, const model *m, const equilibrium *solved) {
    category_part values = part_of_model(doc, m, solved->value), costs = values;
    add_categories(doc, "theta", "component", m->features, part_of_model(doc, m, m->theta));
    add_categories(doc, "value", "component", m->features, values);
    if (traits_of(m->features)->pools_counts) {
        document_array(doc, "ergodic_cost", OF_REAL, "component", solved->ergodic_cost);
    } else {
        costs.values =
            solved->ergodic_cost + (costs.own.first - m->features->features_before) * m->components;
        document_categories(doc, "ergodic_cost", "component feature", NULL, &costs);
    }
    add_gaussian_games(doc, m);
    document_real(doc, "hjb_residual", solved->residuals.hjb);
    document_real(doc, "fokker_planck_residual", solved->residuals.fokker_planck);
}

static void add_residuals(document *doc, const outcome *o) {
    if (o->bivariate) {
        document_dimension(doc, "feature2", o->fit->rows->features->n_features);
        document_array(doc, "bivariate_residual", OF_REAL, "feature feature2", o->bivariate);
    }
    if (o->of_numbers) {
        const numeric_features *numeric = &o->fit->rows->features->numeric;
        document_dimension(doc, "numeric", numeric->count);
        document_dimension(doc, "numeric2", numeric->count);
        document_array(doc, "numeric_name", OF_TEXT, "numeric", numeric->name);
        document_array(doc, "numeric_residual", OF_REAL, "numeric numeric2", o->of_numbers);
    }
}

/* The grid is that of the first group. */
static void add_grid(document *doc, const rank_groups *groups) {
    const int across = ranks_across(groups->grid.features).size;
    int shape[2] = {groups->own.size / across, across};
    comm_broadcast(doc->ranks, shape, sizeof shape, 0);
    document_integer(doc, "rank_groups", (int64_t)groups->count);
    document_integer(doc, "row_blocks", shape[0]);
    document_integer(doc, "feature_blocks", shape[1]);
}

static void add_times(document *doc, timing *clock) {
    static const char *const names[N_PHASES] = {
        "seconds_read",  "seconds_score",  "seconds_accumulate", "seconds_reduce",
        "seconds_mstep", "seconds_gather", "seconds_search",     "seconds_report"};
    timing_charge(clock, PHASE_REPORT);
    for (size_t i = 0; i < N_PHASES; i++)
        document_real(doc, names[i], clock->seconds[i]);
    doc->timed = true;
}

mfgmix_status save_result(locked_output *c, const outcome *o, const result_request *request) {
    const bool responsibilities = request->responsibilities;
    const selection *fit = o->fit;
    const shard *rows = input_rows(fit->rows);
    const model *m = &fit->winner.model;
    document doc;
    posterior p = {0};
    document_begin(rows->ranks, FORMAT_RESULT, &doc);
    mfgmix_status status =
        responsibilities ? posterior_create(fit->settings.kernel, rows, m, &p) : MFGMIX_OK;
    doc.status = doc.status ? doc.status : status;
    add_provenance(&doc, &request->origin);
    add_grid(&doc, &fit->groups);
    document_text(&doc, "kernel", fit->settings.kernel->name);
    add_model(&doc, &o->fitted);
    add_classes(&doc, &request->origin.classes, m->components);
    put_flows(&doc, m, "", o->flows);
    add_games(&doc, m, &o->equilibrium);
    add_samples(&doc, rows);
    add_assessment(&doc, rows, &o->assessment, responsibilities ? &p : NULL);
    add_statistics(&doc, &o->fitted);
    add_residuals(&doc, o);
    if (rows->n_labels) {
        add_agreement(&doc, rows, &o->agreement);
        category_part pi = part_of_whole(&doc, rows->features, o->agreement.pi, rows->n_labels);
        add_categories(&doc, "label_pi", "label", m->features, pi);
        add_means(&doc, "label_mu", "label", m->features, pi);
    }
    add_search(&doc, fit);
    const sweep_table own = {fit->n_candidates, fit->chosen,       fit->candidates,
                             o->table.records,  fit->n_trials > 0, (int)fit->settings.criterion};
    add_sweep_table(&doc, request->sweep->count ? request->sweep : &own);
    add_candidates(&doc, fit);
    add_inference(&doc, &request->origin.classes, o);
    add_times(&doc, request->clock);
    status = output_save(c, &doc, NULL);
    posterior_free(&p);
    return status;
}
