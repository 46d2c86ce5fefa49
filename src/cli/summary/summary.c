#include "cli/summary.h"

#include <math.h>
#include <string.h>

#include "cli/console.h"
#include "cli/summary/columns.h"
#include "cli/summary/inference.h"
#include "cli/summary/numbers.h"
#include "cli/summary/short_names.h"
#include "cli/summary/transitions.h"
#include "io/store/model_file.h"
#include "io/store/relation_file.h"
#include "search/findings.h"

static bool has(const h5_file *file, const char *name) {
    return !isnan(root_number(file, name));
}

static size_t size_of(const h5_file *file, const char *dimension) {
    h5_shape shape;
    return h5_shape_of(file, dimension, &shape) ? 0 : shape.count;
}

static void say_text(const h5_file *file, const char *name) {
    char *value = h5_text(file, name);
    say("%s", value ? value : "?");
    free(value);
}

static void say_log_likelihood(const h5_file *file, double value) {
    say("Log-likelihood  %.4f (%.4f a %s)\n", value, value / root_number(file, "total_weight"),
        has(file, "n_people") ? "person" : "row");
}

static void say_problem(const h5_file *file) {
    size_t rows = size_of(file, "sample"), features = has(file, "n_items")
                                                          ? (size_t)root_number(file, "n_items")
                                                          : size_of(file, "feature");
    const size_t n_continuous = size_of(file, "continuous"), n_counts = size_of(file, "count");
    say("Data            ");
    size_t empty = has(file, "n_empty_rows") ? (size_t)root_number(file, "n_empty_rows") : 0;
    rows -= min_size(empty, rows);
    const bool by_person = has(file, "n_people");
    const double n_units = by_person ? root_number(file, "n_people") : (double)rows;
    if (by_person)
        say("%.0f people at %zu waves, ", n_units, size_of(file, "wave"));
    if (empty)
        say("%zu row%s (and %zu with no answer)%s", rows, plural(rows), empty,
            features ? ", " : "");
    else if (rows)
        say("%zu row%s%s", rows, plural(rows), features ? ", " : "");
    bool counts = root_says(file, "family", "multinomial");
    if (features)
        say("%zu feature%s%s", features, plural(features),
            counts ? " of counts (multinomial family)" : ", up to ");
    if (!counts && (features || !(rows + n_continuous + n_counts)))
        say("%zu states", size_of(file, "state"));
    if (n_continuous)
        say("%s%zu continuous", rows + features ? ", " : "", n_continuous);
    if (n_counts)
        say("%s%zu count%s", rows + features + n_continuous ? ", " : "", n_counts,
            plural(n_counts));
    if (rows && fabs(root_number(file, "total_weight") / n_units - 1) > 1e-12)
        say(", total weight %.10g", root_number(file, "total_weight"));
    say("\nModel           ");
    if (size_of(file, "component"))
        say("K = %zu%s", size_of(file, "component"), has(file, "epsilon") ? ", " : "");
    if (has(file, "epsilon"))
        say("epsilon = %g", root_number(file, "epsilon"));
    static const char *const rules[] = {"spatial", "ordinal", "relative_entropy", "size_scaling"};
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        if (root_number(file, rules[i]) > 0)
            say(", %s = %g", rules[i], root_number(file, rules[i]));
    if (n_continuous)
        say(", %s variances", root_says(file, "variances", "equal") ? "equal" : "varying");
    if (has(file, "n_parameters"))
        say(", %.0f parameters", root_number(file, "n_parameters"));
    say("\n");
    if (rows && has(file, "log_likelihood"))
        say_log_likelihood(file, root_number(file, "log_likelihood"));
}

/* Version 1 also counted dropped starts among those at the best value. */
static void say_starts(const h5_file *file) {
    mfgmix_status status = MFGMIX_OK;
    column fates = names_of(file, "start_fate", &status);
    size_t starts = size_of(file, "start"), run_on = 0;
    double at_best = root_number(file, "starts_at_best");
    for (size_t i = 0; !status && i < fates.count; i++)
        run_on += strcmp(fates.names[i], fate_name(FATE_DROPPED)) != 0 &&
                  strcmp(fates.names[i], fate_name(FATE_COLLAPSED)) != 0;
    columns_free(&fates, 1);
    if (run_on == 1 && starts > 1 && at_best <= 1)
        say("the best of %zu starts was run on; ", starts);
    else if (run_on < starts && at_best <= (double)run_on)
        say("%.0f of the %zu starts that were run on reached the best value (%zu were tried); ",
            at_best, run_on, starts);
    else if (starts > 1)
        say("%.0f of %zu starts reached the best value; ", at_best, starts);
}

static void say_fit(const h5_file *file) {
    say("Criteria        ");
    if (has(file, "bic"))
        say("BIC %.2f, AIC %.2f, ", root_number(file, "bic"), root_number(file, "aic"));
    say("entropy %.3f", root_number(file, "entropy"));
    if (has(file, "g2") && size_of(file, "feature") <= 100) {
        say(", G2 %.2f, chi2 %.6g", root_number(file, "g2"), root_number(file, "chi2"));
        if (root_number(file, "complete_weight") < root_number(file, "total_weight") * (1 - 1e-9))
            say(" (complete rows only)");
    }
    say("\n");
    say_fit_table(file);
    say("Search          ");
    const char *end = root_number(file, "converged") > 0 ? "converged" : "not converged";
    if (root_says(file, "search", "none")) {
        say("none; the model was selected from an earlier result, and is %s\n", end);
    } else {
        say_starts(file);
        say("%s after %.0f iterations\n", end, root_number(file, "iterations"));
    }
    say("Work            %.0f passes on %.0f rank%s, ", root_number(file, "passes"),
        root_number(file, "ranks"), plural((size_t)root_number(file, "ranks")));
    say_text(file, "kernel");
    say(" kernel\n");
    if (root_number(file, "ranks") > 1 && has(file, "feature_blocks"))
        say("Grid            %.0f x %.0f ranks over rows and features, in %.0f group%s\n",
            root_number(file, "row_blocks"), root_number(file, "feature_blocks"),
            root_number(file, "rank_groups"), plural((size_t)root_number(file, "rank_groups")));
    if (size_of(file, "feature"))
        say("Game residuals  HJB %.1e, Fokker-Planck %.1e\n", root_number(file, "hjb_residual"),
            root_number(file, "fokker_planck_residual"));
}

static mfgmix_status say_model(const h5_file *file) {
    say_problem(file);
    if (h5_has_format(file, FORMAT_RESULT))
        say_fit(file);
    if (h5_has_format(file, FORMAT_CHECKPOINT))
        say("Checkpoint      after pass %.0f; this is the best model so far\n",
            root_number(file, "passes"));
    if (has(file, "replicates"))
        say("Bootstrap       %.0f replicates, %g%% percentile intervals\n",
            root_number(file, "replicates"), 100 * root_number(file, "confidence"));
    if (has(file, "p_value"))
        say("Test            K = %.0f against K = %zu: likelihood ratio %.3f, p-value %.4f\n",
            root_number(file, "against_components"), size_of(file, "component"),
            root_number(file, "statistic"), root_number(file, "p_value"));
    if (has(file, "accuracy"))
        say("Labels          accuracy %.4f, NMI %.4f, ARI %.4f\n", root_number(file, "accuracy"),
            root_number(file, "nmi"), root_number(file, "ari"));
    mfgmix_status status = say_candidates(file);
    if (!status)
        status = say_candidate_tests(file);
    if (!status)
        status = say_components(file, NULL);
    if (!status)
        status = say_moments(file, NULL);
    if (!status)
        status = say_transitions(file, NULL);
    if (!status)
        status = say_inference(file);
    if (!status)
        status = say_worst_pairs(file);
    return status ? status : say_labels(file);
}

static mfgmix_status say_summary(const h5_file *file) {
    mfgmix_status status =
        h5_has_format(file, FORMAT_RELATION) ? say_relation(file) : say_model(file);
    say_withheld(file);
    return status;
}

static mfgmix_status say_origin(const h5_file *file) {
    say("\nFormat          ");
    say_text(file, "format");
    say(" version %.0f, written by mfgmix ", root_number(file, "format_version"));
    say_text(file, "software_version");
    say("\n");
    char *warnings = h5_text(file, "warnings");
    for (const char *at = warnings; at && *at; at += strcspn(at, "\n"), at += *at == '\n')
        say("Warning         %.*s\n", (int)strcspn(at, "\n"), at);
    free(warnings);
    return MFGMIX_OK;
}

static mfgmix_status on_first_rank(communicator ranks, const char *path,
                                   mfgmix_status (*speak)(const h5_file *)) {
    h5_file file = {0};
    mfgmix_status status = ranks.rank == 0 ? h5_open(path, &file) : MFGMIX_OK;
    if (ranks.rank == 0 && !status)
        status = use_classes_of(&file);
    if (ranks.rank == 0 && !status)
        status = speak(&file);
    (void)use_classes_of(NULL);
    h5_close(&file);
    return agree(ranks, status);
}

mfgmix_status summarise_file(communicator ranks, const char *path) {
    return on_first_rank(ranks, path, say_summary);
}

static mfgmix_status say_candidate(const h5_file *file, const fitted_model *fitted) {
    const double *record = fitted->statistics;
    say("Model           K = %zu, epsilon = %g, %.0f parameters; the fit chose K = %zu\n",
        fitted->model.components, record[STAT_EPSILON], record[STAT_N_PARAMETERS],
        size_of(file, "component"));
    say_log_likelihood(file, record[STAT_LOG_LIKELIHOOD]);
    say("Criteria        BIC %.2f, AIC %.2f, entropy %.3f\n", record[STAT_BIC], record[STAT_AIC],
        record[STAT_ENTROPY]);
    mfgmix_status status = say_candidates(file);
    if (!status)
        status = say_candidate_tests(file);
    if (!status)
        status = say_components(file, &fitted->model);
    if (!status)
        status = say_moments(file, &fitted->model);
    if (!status)
        status = say_transitions(file, &fitted->model);
    return status ? status : say_coefficients(file, fitted);
}

mfgmix_status summarise_candidate(communicator ranks, const char *path, size_t components) {
    fitted_model fitted;
    h5_file file = {0};
    mfgmix_status status = load_model(ranks, path, components, true, &fitted);
    if (ranks.rank == 0 && !status)
        status = h5_open(path, &file);
    if (ranks.rank == 0 && !status)
        status = use_classes_of(&file);
    if (ranks.rank == 0 && !status)
        status = components == size_of(&file, "component") ? say_summary(&file)
                                                           : say_candidate(&file, &fitted);
    (void)use_classes_of(NULL);
    h5_close(&file);
    fitted_model_free(&fitted);
    return agree(ranks, status);
}

mfgmix_status summarise_origin(communicator ranks, const char *path) {
    return on_first_rank(ranks, path, say_origin);
}

static void say_names(char *const *names, size_t count) {
    enum { MOST_NAMES = 8 };
    for (size_t i = 0; i < min_size(count, MOST_NAMES); i++) {
        say("%s", i ? ", " : "");
        say_padded(names[i], min_size(display_width(names[i]), 24), false);
    }
    say("%s\n", count > MOST_NAMES ? ", ..." : "");
}

void summarise_table(const loaded_table *table) {
    enum { MOST_FEATURES = 40 };
    const schema *features = &table->features;
    const shard *rows = &table->rows;
    say("Data            %zu row%s, %zu feature%s", rows->total_rows, plural(rows->total_rows),
        count_all_features(features), plural(count_all_features(features)));
    if (features->n_features)
        say(", up to %zu states", features->max_states);
    say(", from %s\n", table->format);
    const numeric_features *numeric = &features->numeric;
    if (numeric->n_continuous) {
        say("Continuous      ");
        say_names(numeric->name, numeric->n_continuous);
    }
    if (numeric->count > numeric->n_continuous) {
        say("Counts          ");
        say_names(numeric->name + numeric->n_continuous, numeric->count - numeric->n_continuous);
    }
    if (features->height)
        say("Images          %zux%zu\n", features->height, features->width);
    say("Missing cells   %zu\n", table->missing_cells);
    if (rows->weighted)
        say("Total weight    %.10g\n", rows->total_weight);
    if (rows->n_labels) {
        say("Labels          ");
        say_names(rows->label_name, rows->n_labels);
    }
    size_t shown = features->height ? 0 : min_size(features->n_features, MOST_FEATURES);
    for (size_t d = 0; d < shown; d++) {
        say(d ? "  " : "\n  ");
        say_among(features->feature_name, features->n_features, d, 24);
        say(" %4zu state%s: ", states_of(features, d), plural(states_of(features, d)));
        say_names(features->state_name + features->first_category[d], states_of(features, d));
    }
    if (shown && shown < features->n_features)
        say("  and %zu more\n", features->n_features - shown);
}
