#include "io/store/model_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "data/joins.h"
#include "fit/rules/recorded_rules.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/padded_read.h"
#include "io/store/chain_file.h"
#include "io/store/numeric_file.h"
#include "io/store/parts.h"
#include "io/store/regression_file.h"
#include "mixture/family/family.h"
#include "options/settings.h"

static mfgmix_status read_names(const h5_file *file, size_t width, schema *features) {
    char **names = NULL;
    size_t n_names = 0;
    name_lists states = {0};
    mfgmix_status status = h5_read_strings(file, "feature_name", &names, &n_names);
    if (!status)
        status = read_name_lists(file, "state_name", &states);
    if (!status &&
        (n_names != features->n_features || states.n_lists != n_names || states.width != width))
        status = bad_input("%s: feature_name or state_name does not match pi", file->path);
    for (size_t d = 0; !status && d < n_names; d++) {
        features->feature_name[d] = copy_string(names[d], &status);
        for (size_t i = 0; i < states_of(features, d); i++)
            features->state_name[features->first_category[d] + i] =
                copy_string(listed_name(&states, d, i), &status);
    }
    free_strings(names, n_names);
    name_lists_free(&states);
    return status;
}

static mfgmix_status read_schema(const h5_file *file, size_t n_features, size_t width, bool counts,
                                 fitted_model *out) {
    numeric_features numeric;
    mfgmix_status status = read_numeric_features(file, &numeric);
    double *stored = allocate(n_features, sizeof *stored, &status);
    size_t *n_states = allocate(n_features, sizeof *n_states, &status);
    bool counted = !counts && h5_has_dataset(file, "n_states");
    if (!status && counted)
        status = h5_read_reals(file, "n_states", n_features, stored);
    for (size_t d = 0; !status && d < n_features; d++) {
        if (!(stored[d] >= 0 && stored[d] <= (double)width))
            status = bad_input("%s: n_states does not match pi at feature %zu", file->path, d);
        else
            n_states[d] = counted ? (size_t)stored[d] : width;
    }
    schema *features = &out->features;
    if (!status)
        status = failed_at(counts ? schema_create_multinomial(n_features, features)
                                  : schema_create_mixed(n_features, n_states, &numeric, features),
                           file->path);
    numeric_free(&numeric);
    free(stored);
    free(n_states);
    out->has_schema = h5_has_dataset(file, "feature_name") && h5_has_dataset(file, "state_name");
    features->named = (out->has_schema || features->numeric.count) &&
                      h5_number(file, ".", "named_features", 1) != 0;
    if (!status && out->has_schema)
        status = read_names(file, width, features);
    if (!status)
        status = read_feature_notes(file, features);
    stored_image image = {0};
    if (!status)
        status = read_image_attributes(file, n_features, &image);
    if (!status && image.levels && features->n_categories != n_features * image.levels)
        status = bad_input("%s: the attribute levels does not match pi", file->path);
    features->height = image.height;
    features->width = image.width;
    features->levels = image.levels;
    features->scale = image.scale;
    return status ? status : schema_name_the_rest(features);
}

/* `joined_item` has the items of each set, padded with -1. */
static void add_joins(document *doc, const schema *features) {
    size_t count = 0;
    for (size_t d = features->n_features - features->n_made; d < features->n_features; d++)
        count += !is_margin(features, d);
    if (count == 0)
        return;
    document_integer(doc, "n_items", (int64_t)(features->n_features - features->n_made));
    document_dimension(doc, "join", count);
    document_dimension(doc, "join_place", MOST_JOINED);
    int32_t *item = document_new_array(doc, "joined_item", OF_INT32, "join join_place");
    for (size_t d = features->n_features - features->n_made; item && d < features->n_features; d++)
        for (size_t i = 0; !is_margin(features, d) && i < MOST_JOINED; i++)
            *item++ = i < features->roles[d].n_items ? (int32_t)features->roles[d].item[i] : -1;
}

static bool take_set(const double *stored, size_t n_items, item_set *set) {
    for (size_t i = 0; i < MOST_JOINED && stored[i] >= 0 && stored[i] < (double)n_items; i++)
        set->item[set->n_items++] = (size_t)stored[i];
    return set->n_items > 1;
}

/* The features so far have no roles. Joining their items again must give the same features. */
static mfgmix_status read_joins(const h5_file *file, schema *features) {
    const double n_items = h5_number(file, ".", "n_items", 0);
    double *stored = NULL;
    size_t count = 0;
    mfgmix_status status = h5_read_all(file, "joined_item", &stored, &count);
    item_set *sets = allocate(count / MOST_JOINED, sizeof *sets, &status);
    bool fits = n_items >= 2 && n_items < (double)features->n_features;
    for (size_t i = 0; !status && fits && i < count / MOST_JOINED; i++)
        fits = take_set(stored + i * MOST_JOINED, (size_t)n_items, &sets[i]);
    schema items = *features, joined = {0};
    items.n_features = fits ? (size_t)n_items : 0;
    if (!status && fits)
        status = failed_at(schema_join(&items, sets, count / MOST_JOINED, &joined), file->path);
    features->n_made = joined.n_made;
    if (!status && !(fits && schema_matches(features, &joined, false)))
        status = bad_input("%s: joined_item does not match the features", file->path);
    schema_free(status ? &joined : features);
    if (!status)
        *features = joined;
    free(stored);
    free(sets);
    return status;
}

/* Finds the row of the candidate that has `components` and saw all the data, and takes its
   statistics. */
static mfgmix_status find_candidate(const h5_file *file, size_t components, size_t *row,
                                    fitted_model *out) {
    double *columns[CANDIDATE_FIELDS] = {NULL};
    size_t count = 0, shortest = h5_has_dataset(file, "candidate_alpha") ? SIZE_MAX : 0;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && shortest && i < CANDIDATE_FIELDS; i++) {
        char name[NAME_SIZE];
        (void)snprintf(name, sizeof name, "candidate_%s", STATISTICS[i].name);
        bool needed = i == STAT_COMPONENTS || i == STAT_ALL_ROWS || i == STAT_EPSILON;
        if (!needed && !h5_has_dataset(file, name))
            continue;
        status = h5_read_all(file, name, &columns[i], &count);
        shortest = min_size(shortest, count);
    }
    for (*row = 0; !status && *row < shortest; ++*row)
        if (columns[STAT_COMPONENTS][*row] == (double)components &&
            columns[STAT_ALL_ROWS][*row] > 0)
            break;
    if (!status && *row == shortest)
        status = bad_input("%s: holds no model with %zu components", file->path, components);
    for (size_t i = 0; !status && i < N_STATISTICS; i++)
        out->statistics[i] = i < CANDIDATE_FIELDS && columns[i] ? columns[i][*row] : NAN;
    if (!status)
        rules_from_record(out->statistics, &out->rules);
    for (size_t i = 0; i < CANDIDATE_FIELDS; i++)
        free(columns[i]);
    return status;
}

/* A whole dataset or, for a candidate, one row of it, which must have at least `needed` values. */
static mfgmix_status read_values(const h5_file *file, const char *name, const size_t *candidate,
                                 size_t needed, double **values) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    size_t count = candidate ? shape.count / max_size(shape.sizes[0], 1) : needed;
    if (!status && count < needed)
        status = bad_input("%s: dataset '%s' is too small", file->path, name);
    *values = allocate(count, sizeof **values, &status);
    if (status || !candidate)
        return status ? status : h5_read_reals(file, name, count, *values);
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    status = h5_read_rows(dataset, H5T_NATIVE_DOUBLE, *candidate, 1, *values);
    (void)H5Dclose(dataset);
    return failed_at(status, file->path);
}

static mfgmix_status read_parameters(const h5_file *file, const size_t *candidate, model *m) {
    padded_dataset pi = {file, candidate ? "candidate_pi" : "pi", candidate ? 2 : 1,
                         m->features->n_features, m->features->first_category};
    h5_shape shape = {0};
    double *alpha = NULL;
    mfgmix_status status = read_values(file, candidate ? "candidate_alpha" : "alpha", candidate,
                                       m->components, &alpha);
    if (!status && pi.n_features)
        status = h5_shape_of(file, pi.name, &shape);
    if (!status && pi.n_features && candidate && shape.sizes[1] < m->components)
        status = bad_input("%s: dataset '%s' is too small", file->path, pi.name);
    size_t first_row = candidate ? *candidate * shape.sizes[1] : 0;
    for (size_t k = 0; !status && k < m->components; k++) {
        model_shares(m)[k] = alpha[k];
        if (pi.n_features)
            status = read_padded_row(&pi, first_row + k, m->pi + k, m->components);
    }
    free(alpha);
    return status ? status : read_moments(file, candidate, m);
}

static mfgmix_status read_model(const h5_file *file, size_t components, fitted_model *out) {
    h5_shape shape;
    const bool has_only_numbers = !h5_has_dataset(file, "pi") &&
                                  (h5_has_dataset(file, "mean") || h5_has_dataset(file, "rate"));
    mfgmix_status status = h5_shape_of(file, has_only_numbers ? "alpha" : "pi", &shape);
    if (!status && has_only_numbers)
        shape = (h5_shape){.rank = 3, .sizes = {shape.count}, .count = shape.count};
    if (status)
        return bad_input("%s: has no dataset 'pi', so it holds no model; give a result of mfgmix "
                         "fit",
                         file->path);
    char *family = h5_text(file, "family");
    bool counts = family && !strcmp(family, "multinomial");
    free(family);
    size_t own = shape.sizes[0], n_features = shape.sizes[1], row = 0;
    size_t width = counts ? 1 : shape.sizes[2];
    if (counts && shape.rank != 2)
        return bad_input("%s: pi must be (component, feature) in the multinomial family",
                         file->path);
    if ((!counts && shape.rank != 3) || shape.count == 0 || own > MAX_COMPONENTS ||
        n_features > MAX_FEATURES || width > MAX_STATES)
        return bad_input("%s: pi must be (component, feature, state), within the limits of %d, %d "
                         "and %d",
                         file->path, MAX_COMPONENTS, MAX_FEATURES, MAX_STATES);
    out->config = h5_text(file, "config");
    out->rules = default_settings().rules;
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (option->traits & OF_GAME) {
            double *value = rule_of(option, &out->rules);
            *value = h5_number(file, ".", attribute_of(option).name, *value);
        }
    for (size_t i = 0; i < N_STATISTICS; i++)
        out->statistics[i] = h5_number(file, ".", STATISTICS[i].name, NAN);

    bool other = components && components != own;
    if (other)
        status = find_candidate(file, components, &row, out);
    if (!status)
        status = read_schema(file, n_features, width, counts, out);
    if (!status && h5_has_dataset(file, "joined_item"))
        status = read_joins(file, &out->features);
    if (!status)
        status = read_design(file, &out->features.covariates);
    if (!status)
        status = read_waves(file, &out->features.waves);
    if (!status)
        status = model_create(&out->features, other ? components : own, &out->model);
    if (!status)
        status = read_parameters(file, other ? &row : NULL, &out->model);
    if (!status)
        status = read_chain(file, other ? &row : NULL, &out->model);
    return status ? status : read_slopes(file, other ? &row : NULL, out);
}

mfgmix_status load_model(communicator ranks, const char *path, size_t components,
                         bool may_be_edited, fitted_model *out) {
    *out = (fitted_model){.path = path};
    bool verified = false;
    mfgmix_status status = may_be_edited ? verify_trailer(ranks, path, &verified)
                                         : verify_file(ranks, path, false, &verified);
    h5_file file = {0};
    if (!status)
        status = h5_open(path, &file);
    if (!status)
        status = check_format_version(&file);
    if (!status)
        status = read_model(&file, components, out);
    h5_close(&file);
    if (!status)
        status = failed_at(model_check(&out->model), path);
    return agree(ranks, status);
}

void add_model(document *doc, const fitted_model *fitted) {
    const model *m = &fitted->model;
    document_dimension(doc, "component", m->components);
    add_schema(doc, whole_schema(m->features));
    add_joins(doc, m->features);
    add_numeric_features(doc, &m->features->numeric);
    add_moments(doc, m, "", model_numeric(m));
    add_chain(doc, m);
    add_regression(doc, fitted);
    document_array(doc, "alpha", OF_REAL, "component", model_shares(m));
    category_part pi = part_of_model(doc, m, m->pi);
    add_categories(doc, "pi", "component", m->features, pi);
    add_means(doc, "mu", "component", m->features, pi);
    game_rules rules = fitted->rules;
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (option->traits & OF_GAME)
            document_real(doc, attribute_of(option).name, *rule_of(option, &rules));
}

void add_statistics(document *doc, const fitted_model *fitted) {
    for (size_t i = 0; i < N_STATISTICS; i++) {
        double value = fitted->statistics[i];
        if (!(STATISTICS[i].traits & IS_ATTRIBUTE))
            continue;
        if (!(STATISTICS[i].traits & IS_WHOLE))
            document_real(doc, STATISTICS[i].name, value);
        else if (!isnan(value))
            document_integer(doc, STATISTICS[i].name, (int64_t)value);
    }
}
