#include "io/store/model_file.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/formats.h"

static mfgmix_status read_names(const h5_file *file, size_t width, schema *features) {
    char **names = NULL, **states = NULL;
    size_t n_names = 0, n_states = 0;
    mfgmix_status status = h5_read_strings(file, "feature_name", &names, &n_names);
    if (!status)
        status = h5_read_strings(file, "state_name", &states, &n_states);
    if (!status && (n_names != features->n_features || n_states != n_names * width))
        status = bad_input("%s: feature_name or state_name does not match pi", file->path);
    for (size_t d = 0; !status && d < n_names; d++) {
        features->feature_name[d] = copy_string(names[d], &status);
        for (size_t i = 0; i < states_of(features, d); i++)
            features->state_name[features->first_cell[d] + i] =
                copy_string(states[d * width + i], &status);
    }
    features->named = h5_number(file, ".", "named_features", 1) != 0;
    free_strings(names, n_names);
    free_strings(states, n_states);
    return status;
}

static mfgmix_status read_schema(const h5_file *file, size_t n_features, size_t width,
                                 stored_model *out) {
    mfgmix_status status = MFGMIX_OK;
    double *stored = allocate(n_features, sizeof *stored, &status);
    size_t *n_states = allocate(n_features, sizeof *n_states, &status);
    bool counted = h5_has_dataset(file, "n_states");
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
        status = failed_at(schema_create(n_features, n_states, features), file->path);
    free(stored);
    free(n_states);
    out->has_schema = h5_has_dataset(file, "feature_name") && h5_has_dataset(file, "state_name");
    if (!status && out->has_schema)
        status = read_names(file, width, features);
    stored_image image = {0};
    if (!status)
        status = read_image_attributes(file, n_features, &image);
    if (!status && image.levels && features->n_cells != n_features * image.levels)
        status = bad_input("%s: the attribute levels does not match pi", file->path);
    features->height = image.height;
    features->width = image.width;
    features->levels = image.levels;
    features->scale = image.scale;
    return status ? status : schema_name_the_rest(features);
}

/* The row of the candidate that has `components` and saw all the data. */
static mfgmix_status find_candidate(const h5_file *file, size_t components, size_t *row,
                                    stored_model *out) {
    const char *const names[] = {"candidate_components", "candidate_all_rows", "candidate_epsilon",
                                 "candidate_log_likelihood"};
    double *columns[4] = {NULL};
    size_t count = 0, shortest = h5_has_dataset(file, "candidate_pi") ? SIZE_MAX : 0;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && shortest && i < 4; i++) {
        status = h5_read_all(file, names[i], &columns[i], &count);
        shortest = min_size(shortest, count);
    }
    for (*row = 0; !status && *row < shortest; ++*row)
        if (columns[0][*row] == (double)components && columns[1][*row] > 0)
            break;
    if (!status && *row == shortest)
        status = bad_input("%s: holds no model with %zu components", file->path, components);
    if (!status) {
        out->rules.costs.epsilon = columns[2][*row];
        out->log_likelihood = columns[3][*row];
    }
    for (size_t i = 0; i < 4; i++)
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

static mfgmix_status read_parameters(const h5_file *file, const size_t *candidate, size_t width,
                                     model *m) {
    const schema *features = m->features;
    size_t components = m->components, per_component = features->n_features * width;
    double *alpha = NULL, *pi = NULL;
    mfgmix_status status =
        read_values(file, candidate ? "candidate_alpha" : "alpha", candidate, components, &alpha);
    if (!status)
        status = read_values(file, candidate ? "candidate_pi" : "pi", candidate,
                             components * per_component, &pi);
    for (size_t k = 0; !status && k < components; k++) {
        model_alpha(m)[k] = alpha[k];
        for (size_t d = 0; d < features->n_features; d++)
            for (size_t i = 0; i < states_of(features, d); i++)
                m->pi[(features->first_cell[d] + i) * components + k] =
                    pi[k * per_component + d * width + i];
    }
    free(alpha);
    free(pi);
    return status;
}

static mfgmix_status read_model(const h5_file *file, size_t components, stored_model *out) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, "pi", &shape);
    if (status)
        return bad_input("%s: has no dataset 'pi', so it holds no model; give a result of mfgmix "
                         "fit",
                         file->path);
    size_t own = shape.sizes[0], n_features = shape.sizes[1], width = shape.sizes[2], row = 0;
    if (shape.rank != 3 || shape.count == 0 || own > MAX_COMPONENTS || n_features > MAX_FEATURES ||
        width > MAX_STATES)
        return bad_input("%s: pi must be (component, feature, state), within the limits of %d, %d "
                         "and %d",
                         file->path, MAX_COMPONENTS, MAX_FEATURES, MAX_STATES);
    out->config = h5_text(file, "config");
    out->log_likelihood = h5_number(file, ".", "log_likelihood", NAN);
    out->rules.costs.epsilon = h5_number(file, ".", "epsilon", 0);
    out->rules.costs.coupling_scale = h5_number(file, ".", "coupling_scale", 0.5);
    out->rules.costs.move_cost = h5_number(file, ".", "move_cost", 0);
    out->rules.spatial = h5_number(file, ".", "spatial", 0);

    bool other = components && components != own;
    if (other)
        status = find_candidate(file, components, &row, out);
    if (!status)
        status = read_schema(file, n_features, width, out);
    if (!status)
        status = model_create(&out->features, other ? components : own, &out->model);
    return status ? status : read_parameters(file, other ? &row : NULL, width, &out->model);
}

mfgmix_status load_model(team ranks, const char *path, size_t components, bool may_be_edited,
                         stored_model *out) {
    *out = (stored_model){.path = path};
    bool verified = false;
    mfgmix_status status = may_be_edited ? verify_seal(ranks, path, &verified)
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

void stored_model_free(stored_model *stored) {
    model_free(&stored->model);
    schema_free(&stored->features);
    free(stored->config);
    *stored = (stored_model){0};
}

static size_t find_name(char *const *names, size_t count, const char *name, size_t likely) {
    for (size_t step = 0; step < count; step++)
        if (!strcmp(names[(likely + step) % count], name))
            return (likely + step) % count;
    return SIZE_MAX;
}

static mfgmix_status adapt_feature(const stored_model *stored, size_t from, size_t d, model *out) {
    const schema *have = &stored->features, *want = out->features;
    size_t n_have = states_of(have, from), n_want = states_of(want, d),
           components = out->components;
    char *const *have_names = have->state_name + have->first_cell[from];
    char *const *want_names = want->state_name + want->first_cell[d];
    bool by_name = stored->has_schema;
    for (size_t i = 0; by_name && i < n_want; i++)
        by_name = find_name(have_names, n_have, want_names[i], i) != SIZE_MAX;
    if (!by_name && (stored->has_schema ? n_have != n_want : n_have < n_want))
        return bad_input("feature '%s' has %zu states in the data, and %zu here",
                         want->feature_name[d], n_want, n_have);
    for (size_t k = 0; n_want && k < components; k++) {
        double *to = out->pi + want->first_cell[d] * components + k, sum = 0;
        for (size_t i = 0; i < n_want; i++) {
            size_t state = by_name ? find_name(have_names, n_have, want_names[i], i) : i;
            sum += to[i * components] =
                stored->model.pi[(have->first_cell[from] + state) * components + k];
        }
        /* States that the data lacks give their probability to the others. */
        for (size_t i = 0; by_name && n_want < n_have && i < n_want; i++)
            to[i * components] = sum > 0 ? to[i * components] / sum : 1 / (double)n_want;
    }
    return MFGMIX_OK;
}

mfgmix_status adapt_model(const stored_model *stored, const schema *features, model *out) {
    const schema *have = &stored->features;
    mfgmix_status status = model_create(features, stored->model.components, out);
    bool by_name = have->named && features->named;
    if (!status && !by_name && have->n_features != features->n_features)
        status = bad_input("pi has %zu features, and the data has %zu", have->n_features,
                           features->n_features);
    for (size_t d = 0; !status && d < features->n_features; d++) {
        size_t from =
            by_name ? find_name(have->feature_name, have->n_features, features->feature_name[d], d)
                    : d;
        status = from == SIZE_MAX ? bad_input("has no feature '%s'", features->feature_name[d])
                                  : adapt_feature(stored, from, d, out);
    }
    if (!status) {
        memcpy(model_alpha(out), model_alpha(&stored->model), out->components * sizeof(double));
        status = model_check(out);
    }
    return failed_at(status, stored->path);
}
