#include "io/hdf5/padded_read.h"

enum { BLOCK_VALUES = 1 << 16 };

/* Reads whole chunks where it can, so that none is inflated twice. */
static size_t features_per_block(size_t width) {
    return round_up(BLOCK_VALUES / width + 1, CHUNK_FEATURES);
}

static bool has_row(const padded_dataset *from, const h5_shape *shape, size_t row) {
    size_t axis = from->feature_axis;
    if (shape->rank <= axis || shape->rank > axis + 2 || shape->sizes[axis] != from->n_features)
        return false;
    size_t width = h5_values_after(shape, axis);
    for (size_t d = 0; d < from->n_features; d++)
        if (from->first_category[d + 1] - from->first_category[d] > width)
            return false;
    return row < shape->count / max_size(product(width, from->n_features), 1);
}

mfgmix_status read_padded_row(const padded_dataset *from, size_t row, double *out, size_t stride) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(from->file, from->name, &shape);
    if (status)
        return status;
    if (!has_row(from, &shape, row))
        return bad_input("%s: dataset '%s' does not match the model's components, features and "
                         "states",
                         from->file->path, from->name);
    const size_t *first = from->first_category;
    size_t width = h5_values_after(&shape, from->feature_axis);
    size_t block = min_size(features_per_block(width), from->n_features);
    double *padded = allocate(product(block, width), sizeof *padded, &status);
    hid_t dataset = H5Dopen2(from->file->id, from->name, H5P_DEFAULT);
    for (size_t done = 0; !status && done < from->n_features; done += block) {
        h5_run run = {from->feature_axis, row * from->n_features + done,
                      min_size(block, from->n_features - done)};
        status = h5_read_run(dataset, H5T_NATIVE_DOUBLE, run, padded);
        for (size_t d = done; !status && d < done + run.count; d++)
            for (size_t c = first[d]; c < first[d + 1]; c++)
                out[c * stride] = padded[(d - done) * width + c - first[d]];
    }
    (void)H5Dclose(dataset);
    free(padded);
    if (status)
        set_failure_message("%s: dataset '%s': %s", from->file->path, from->name,
                            failure_message());
    return status;
}

/* Takes over the names that it keeps. */
static mfgmix_status keep_list(name_lists *lists, size_t list, char **names) {
    size_t length = lists->width;
    while (length && !*names[length - 1])
        length--;
    mfgmix_status status = MFGMIX_OK;
    lists->names =
        reserve(lists->names, &lists->room, lists->n_names + length + 1, sizeof *names, &status);
    for (size_t i = 0; !status && i < length; i++) {
        lists->names[lists->n_names++] = names[i];
        names[i] = NULL;
    }
    lists->first[list + 1] = lists->n_names;
    return status;
}

mfgmix_status read_name_lists(const h5_file *file, const char *name, name_lists *out) {
    h5_shape shape;
    *out = (name_lists){0};
    mfgmix_status status = h5_shape_of(file, name, &shape);
    if (status)
        return status;
    bool is_one_list = shape.rank < 2;
    out->n_lists = is_one_list ? 1 : shape.sizes[0];
    out->width = is_one_list ? shape.count : h5_values_after(&shape, 0);
    out->first = allocate(out->n_lists + 1, sizeof *out->first, &status);
    size_t block = features_per_block(max_size(out->width, 1));
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    for (size_t done = 0; !status && done < out->n_lists; done += block) {
        size_t count = min_size(block, out->n_lists - done);
        char **names = NULL;
        status = h5_read_string_rows(dataset, done, is_one_list ? out->width : count, &names);
        for (size_t i = 0; !status && i < count; i++)
            status = keep_list(out, done + i, names + i * out->width);
        free_strings(names, count * out->width);
    }
    (void)H5Dclose(dataset);
    if (status)
        set_failure_message("%s: dataset '%s': %s", file->path, name, failure_message());
    return status;
}

void name_lists_free(name_lists *lists) {
    free_strings(lists->names, lists->n_names);
    free(lists->first);
    *lists = (name_lists){0};
}
