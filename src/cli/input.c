/* From the options that describe an input to its loaded table. */
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "cli/launch.h"
#include "cli/signals.h"
#include "data/covariates.h"
#include "data/joins.h"
#include "data/outliers.h"
#include "data/standardise.h"
#include "data/weights.h"
#include "io/source/stop.h"
#include "io/sparse/readers.h"
#include "io/states/column.h"
#include "io/store/data_file.h"
#include "io/table/any_input.h"
#include "io/table/detect.h"
#include "io/table/wave_checks.h"

/* What a command does about its rows, besides loading them. */
enum {
    DROPS_INCOMPLETE = 1, /* rows that lack a covariate, group, cluster or stratum */
    WEIGHS_ROWS = 2,      /* rescales sampling weights, and sets aside rows with no answer */
    NEEDS_ANSWERS = 4,
    USES_DESIGN = 8,
    USES_COVARIATES = 16,
    PINS_RANGES = 32,
    ESTIMATES = DROPS_INCOMPLETE | WEIGHS_ROWS | NEEDS_ANSWERS | USES_DESIGN | USES_COVARIATES
};

static const unsigned STEPS[N_COMMANDS] = {[FIT] = ESTIMATES | PINS_RANGES,
                                           [SELECT] = ESTIMATES,
                                           [BOOTSTRAP] = ESTIMATES,
                                           [RELATE] = WEIGHS_ROWS | NEEDS_ANSWERS | USES_DESIGN,
                                           [PREDICT] = WEIGHS_ROWS | USES_COVARIATES,
                                           [INFO] = DROPS_INCOMPLETE | WEIGHS_ROWS,
                                           [CONVERT] = 0};

static mfgmix_status read_delimiter(const arguments *args, char *delimiter) {
    const char *word = value_of(args, "delimiter");
    int index = 0;
    if (!word || !parse_choice(word, "auto|comma|semicolon|tab|space|spaces|\\t|none", &index))
        *delimiter = (const char[]){0, ',', ';', '\t', ' ', ' ', '\t', NO_DELIMITER}[index];
    else if (strlen(word) == 1 && !strchr("\"\r\n", *word))
        *delimiter = *word;
    else
        return blame(
            args, "delimiter",
            bad_input("'%s' is not comma, semicolon, tab, space, none or one character", word));
    return MFGMIX_OK;
}

static mfgmix_status read_form(const arguments *args, source_options *form) {
    const char *const names[] = {"header", "index-column", "empty-rows", "decimal"};
    int choices[4] = {0};
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < 4; i++)
        status = choice_of(args, names[i], &choices[i]);
    *form = (source_options){.dataset = value_of(args, "dataset"),
                             .encoding = value_of(args, "encoding"),
                             .feature_type = value_of(args, "feature-type"),
                             .header = (tristate)choices[0],
                             .index_column = (tristate)choices[1],
                             .keep_empty_rows = (tristate)choices[2],
                             .decimal = "\0.,"[choices[3]],
                             .transpose = is_on(args, "transpose"),
                             .skip_given = value_of(args, "skip-rows") != NULL};
    if (!status)
        status = count_of(args, "skip-rows", 0, INT32_MAX, &form->skip_rows);
    if (!status)
        status = count_of(args, "skip-footer", 0, 1000, &form->skip_footer);
    if (!status)
        status = count_of(args, "header-rows", 0, 100, &form->header_rows);
    form->header_rows_inherited = argument_of(args, "header-rows")->inherited;
    if (value_of(args, "header-rows") && !form->header_rows_inherited) {
        tristate implied = form->header_rows ? YES : NO;
        if (!status && form->header && form->header != implied)
            return bad_input("--header and --header-rows disagree; give one of them");
        form->header = implied;
    }
    return status ? status : read_delimiter(args, &form->delimiter);
}

static mfgmix_status read_shape(const arguments *args, table_request *request) {
    const char *word = value_of(args, "shape");
    if (!word)
        return MFGMIX_OK;
    char height[32];
    size_t length = strcspn(word, "xX");
    (void)snprintf(height, sizeof height, "%.*s", (int)length, word);
    if (!word[length] || count_between(height, 1, MAX_FEATURES, &request->height) ||
        count_between(word + length + 1, 1, MAX_FEATURES, &request->width))
        return blame(args, "shape", bad_input("'%s' is not like 28x28", word));
    return MFGMIX_OK;
}

static mfgmix_status read_kinds(const arguments *args, table_request *request) {
    int family = FAMILY_CATEGORICAL, kind = -1;
    mfgmix_status status = choice_of(args, "family", &family);
    if (!status)
        status = choice_of(args, "weight-kind", &kind);
    request->family = (model_family)family;
    request->weight_kind = kind < 0 ? WEIGHTS_UNSTATED
                           : kind   ? WEIGHTS_SAMPLING
                                    : WEIGHTS_FREQUENCY;
    return status;
}

/* Collective. A converted file brings its waves, as it does its weights and clusters. */
static mfgmix_status adopt_stored_waves(launch *l, const char *path) {
    const option_spec *option = NULL;
    text list = {0};
    list_stored_waves(path, &list);
    mfgmix_status status = list.status;
    if (!status && list.length)
        status = find_option(l->args.command, "waves", &option);
    if (!status && list.length) {
        notice(NOTICE_NOTE, "%s: using the waves stored in it", path);
        status = set_argument(&l->args, option, text_string(&list), NULL, NULL);
    }
    text_free(&list);
    return agree(l->ranks, status);
}

static mfgmix_status make_request(const arguments *args, table_request *request) {
    *request =
        (table_request){.columns = value_of(args, "columns"),
                        .exclude_columns = value_of(args, "exclude-columns"),
                        .keep_labels = value_of(args, "keep-labels"),
                        .long_columns = value_of(args, "long"),
                        .missing = value_of(args, "missing"),
                        .also_missing = value_of(args, "also-missing"),
                        .blank_as = value_of(args, "blank-as"),
                        .state_order = value_of(args, "state-order"),
                        .as_text = value_of(args, "as-text"),
                        .labels = value_of(args, "labels"),
                        .weights = value_of(args, "weights"),
                        .labels_folder = argument_of(args, "labels")->folder,
                        .weights_folder = argument_of(args, "weights")->folder,
                        .continuous = value_of(args, "continuous"),
                        .counts = value_of(args, "counts"),
                        .ids = value_of(args, "id"),
                        .covariates = value_of(args, "covariates"),
                        .factors = value_of(args, "factors"),
                        .outcomes = value_of(args, "outcomes"),
                        .groups = value_of(args, "groups"),
                        .cluster = value_of(args, "cluster"),
                        .strata = value_of(args, "strata"),
                        .waves = value_of(args, "waves"),
                        /* What a fit accepted says nothing about new outcomes. */
                        .as_is = is_on(args, "as-is") && !(args->command == RELATE &&
                                                           argument_of(args, "as-is")->inherited),
                        .only_shows = args->command == INFO,
                        .ids_optional = argument_of(args, "id")->inherited,
                        .keeps_incomplete_rows = !(STEPS[args->command] & DROPS_INCOMPLETE),
                        .keeps_weights = !(STEPS[args->command] & WEIGHS_ROWS),
                        .case_sensitive = is_on(args, "case-sensitive"),
                        .binarize = is_on(args, "binarize")};
    int scale = SCALE_AUTO;
    mfgmix_status status = read_form(args, &request->form);
    if (!status)
        status = count_of(args, "levels", 2, MAX_STATES, &request->levels);
    if (!status)
        status = choice_of(args, "level-scale", &scale);
    if (!status)
        status = read_kinds(args, request);
    request->scale = (level_scale)scale;
    if (!status)
        status = count_of(args, "max-states", 1, MAX_STATES, &request->max_states);
    return status ? status : read_shape(args, request);
}

/* Whether the user has asked for something by this option. A model's may be for another format. */
static bool is_asked(const arguments *args, const char *name) {
    const argument *given = argument_of(args, name);
    return given->value && !given->inherited && strcmp(given->value, "auto") != 0;
}

/* Not collective. Refuses an option that the input's reader would pass over. */
static mfgmix_status check_format_options(const arguments *args, const table_request *request) {
    input_kind kind = INPUT_TEXT;
    mfgmix_status status = detect_input(request->path, &request->form, &kind);
    const bool is_text = kind == INPUT_TEXT, has_words = is_text || kind == INPUT_STATISTICAL;
    const bool is_10x = kind == INPUT_FOLDER ||
                        (kind == INPUT_HDF5 && is_asked(args, "feature-type") &&
                         hdf5_matrix_layout(request->path, request->form.dataset) == TENX_HDF5);
    const char *text = "a table of text", *words = "a table of text or a Stata, SPSS or SAS file";
    const struct {
        const char *name, *needs;
        bool applies;
    } options[] = {{"delimiter", text, is_text},
                   {"header", text, is_text},
                   {"header-rows", text, is_text},
                   {"skip-rows", text, is_text},
                   {"skip-footer", text, is_text},
                   {"empty-rows", text, is_text},
                   {"index-column", words, has_words},
                   /* Labels and weights may come from text files of their own. */
                   {"encoding", words, has_words || request->labels || request->weights},
                   {"decimal", words, has_words || request->labels || request->weights},
                   {"feature-type", "a 10x folder or 10x HDF5 file", is_10x}};
    for (size_t i = 0; !status && i < sizeof options / sizeof *options; i++)
        if (!options[i].applies && is_asked(args, options[i].name))
            status = bad_input("%s: is not %s, so --%s does not apply; leave it out", request->path,
                               options[i].needs, options[i].name);
    return status;
}

/* Once a name has proved to be a file, the stored config gives its whole path. */
static mfgmix_status pin_file(arguments *args, const char *name, const char *file) {
    const option_spec *option = NULL;
    char *whole = file ? realpath(file, NULL) : NULL;
    mfgmix_status status = whole ? find_option(args->command, name, &option) : MFGMIX_OK;
    if (whole && !status)
        status = set_argument(args, option, whole, NULL, NULL);
    free(whole);
    return status;
}

/* A model passes these options on to other files, whose columns may be in another order. */
static mfgmix_status pin_ranges(arguments *args, const loaded_table *loaded) {
    static const char *const names[N_VALUE_OPTIONS] = {[MISSING] = "missing",
                                                       [ALSO_MISSING] = "also-missing",
                                                       [BLANK_AS] = "blank-as",
                                                       [STATE_ORDER] = "state-order",
                                                       [AS_TEXT] = "as-text"};
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; i < N_VALUE_OPTIONS; i++) {
        argument *given = &args->given[argument_of(args, names[i]) - args->given];
        if (loaded->spelt_out[i].length && strchr(given->value, ':'))
            given->stored = copy_string(text_string(&loaded->spelt_out[i]), &status);
    }
    return status;
}

static bool has_matrix_by_wave(const arguments *args) {
    int choice = 0;
    return args->command == FIT && !choice_of(args, "transitions", &choice) && choice;
}

static mfgmix_status check_waves(const arguments *args, const schema *model) {
    const bool given = value_of(args, "waves") != NULL;
    int choice = 0;
    if (args->command == FIT && choice_of(args, "transitions", &choice))
        return MFGMIX_BAD_INPUT;
    if (choice && !given)
        return bad_input("--transitions needs --waves");
    if (model && given != has_waves(model))
        return bad_input(
            given ? "the model was fitted without waves; leave out --waves"
                  : "the model has waves; name the columns of people and waves in --waves");
    if (given && value_of(args, "groups"))
        return bad_input(
            "--groups cannot be combined with --waves; give the column in --covariates, "
            "which lets the shares and the transitions differ by group");
    return MFGMIX_OK;
}

/* Collective. */
static mfgmix_status arrange_people(const arguments *args, const table_request *request,
                                    loaded_table *loaded) {
    loaded->features.waves.by_wave = has_matrix_by_wave(args);
    schema *own = request->model ? NULL : &loaded->features;
    mfgmix_status status = people_arrange(&loaded->rows, own, &loaded->people);
    if (!status && STEPS[args->command] & USES_DESIGN)
        status = attach_sampling_design(&loaded->people.rows);
    return status || !own ? failed_at(status, request->path)
                          : check_steps(&loaded->people.rows, request->path, request->as_is);
}

/* Collective. */
static mfgmix_status scale_numbers(const table_request *request, loaded_table *loaded) {
    mfgmix_status status = standardise_numeric(&loaded->rows, &loaded->features.numeric);
    if (status || !check_outliers(&loaded->rows))
        return failed_at(status, request->path);
    review found = {.path = request->path, .as_is = request->as_is};
    add_finding(&found, true, NULL, NULL, "%s", failure_message());
    status = conclude_review(&found);
    review_free(&found);
    return agree(loaded->rows.ranks, status);
}

mfgmix_status read_input(launch *l, const char *path, const schema *model, loaded_table *loaded) {
    *loaded = (loaded_table){0};
    table_request request;
    mfgmix_status status =
        model || value_of(&l->args, "waves") ? MFGMIX_OK : adopt_stored_waves(l, path);
    if (status)
        return status;
    status = make_request(&l->args, &request);
    request.path = path;
    const schema items = model ? items_of(model) : (schema){0};
    request.model = model && model->roles ? &items : model;
    /* Where a blank is an answer, a row of blanks is someone who ticked nothing. */
    if (request.form.keep_empty_rows == GUESS && request.blank_as && !strchr(request.blank_as, '='))
        request.form.keep_empty_rows = YES;
    request.form.keep_last_empty_rows = request.form.keep_empty_rows == YES;
    /* Someone who predicts expects an answer for every row. */
    if (l->args.command == PREDICT && !request.waves && request.form.keep_empty_rows == GUESS)
        request.form.keep_empty_rows = YES;
    if (!status)
        status = agree(l->ranks, check_format_options(&l->args, &request));
    if (!status)
        status = check_waves(&l->args, model);
    stop_reading_when(stop_signal);
    if (!status)
        status = load_input(l->ranks, &request, loaded);
    l->stopped = comm_any(l->ranks, reading_was_stopped());
    const unsigned steps = STEPS[l->args.command];
    if (!status && model && model->roles)
        status = join_rows(model, &loaded->rows);
    if (!status && !model && value_of(&l->args, "join"))
        status = blame(&l->args, "join",
                       join_listed(value_of(&l->args, "join"), &loaded->features, &loaded->rows));
    if (!status && is_on(&l->args, "resume"))
        l->released_fingerprint = dense_fingerprint(&loaded->rows, model != NULL);
    if (!status && steps & WEIGHS_ROWS)
        status = failed_at(set_aside_empty_rows(&loaded->rows), path);
    if (!status && is_on(&l->args, "resume"))
        l->dense_fingerprint = dense_fingerprint(&loaded->rows, model != NULL);
    if (!status && steps & NEEDS_ANSWERS && loaded->rows.total_weight == 0)
        status = bad_input("%s: no row has an answer", path);
    const bool by_person = request.waves && steps & USES_COVARIATES;
    if (!status && steps & USES_DESIGN && !by_person)
        status = failed_at(attach_sampling_design(&loaded->rows), path);
    if (!status && !model && steps & NEEDS_ANSWERS)
        status = scale_numbers(&request, loaded);
    if (!status && steps & USES_COVARIATES)
        status =
            failed_at(covariates_attach(&loaded->rows, model ? NULL : &loaded->features), path);
    if (!status && by_person)
        status = arrange_people(&l->args, &request, loaded);
    if (!status)
        status = pin_file(&l->args, "labels", loaded->labels_file);
    if (!status)
        status = pin_file(&l->args, "weights", loaded->weights_file);
    if (!status && steps & PINS_RANGES)
        status = pin_ranges(&l->args, loaded);
    return agree(l->ranks, status);
}
