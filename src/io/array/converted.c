#include "io/array/converted.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/array/hdf5_objects.h"

enum { BLOCK_ROWS = 4096, BLOCK_VALUES = 1 << 20 };

/* A list of names ends at the first that is empty. */
static void declare_values(char *const *names, size_t most, column_declaration *column,
                           mfgmix_status *status) {
    column->value_name = allocate(most, sizeof(char *), status);
    for (size_t i = 0; !*status && i < most && *names[i]; i++)
        column->value_name[column->n_values++] = copy_string(names[i], status);
}

mfgmix_status declare_converted_states(const h5_file *file, bool of_features,
                                       const name_lists *names, source *in) {
    mfgmix_status status = MFGMIX_OK;
    size_t n = in->n_columns;
    char **labels = NULL;
    double *ordered = NULL;
    in->declared = allocate(n, sizeof *in->declared, &status);
    if (!status && of_features && h5_has_dataset(file, "feature_label"))
        status = read_word_list(file, "feature_label", n, 0, n, &labels);
    if (!status && of_features && h5_has_dataset(file, "feature_ordered"))
        status = read_number_list(file, "feature_ordered", n, 0, n, &ordered);
    for (size_t c = 0; !status && c < n; c++) {
        if (names->n_lists)
            declare_values(names->names + names->first[c], names->first[c + 1] - names->first[c],
                           &in->declared[c], &status);
        if (labels && *labels[c])
            in->declared[c].label = copy_string(labels[c], &status);
        in->declared[c].is_nominal = ordered && ordered[c] == 0;
    }
    free_strings(labels, n);
    free(ordered);
    return status;
}

typedef struct {
    h5_file file;
    hid_t ids, values;
    size_t n_ids, n_sides;
    size_t row, first_held, held;
    char **id;
    double *value;
    char **level_name; /* [side column][level] */
    size_t n_level_names;
    cell *cells;
} extra_reader;

static void release(void *reader) {
    extra_reader *r = reader;
    if (r->ids > 0)
        (void)H5Dclose(r->ids);
    if (r->values > 0)
        (void)H5Dclose(r->values);
    h5_close(&r->file);
    free_strings(r->id, r->held * r->n_ids);
    free_strings(r->level_name, r->n_level_names);
    free(r->value);
    free(r->cells);
    free(r);
}

static mfgmix_status seek(source *in, size_t row) {
    ((extra_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static size_t block_rows(const extra_reader *r) {
    return min_size(BLOCK_ROWS, BLOCK_VALUES / (r->n_sides + 1) + 1);
}

static mfgmix_status load_block(const source *in, extra_reader *r) {
    free_strings(r->id, r->held * r->n_ids);
    r->id = NULL;
    r->first_held = r->row;
    r->held = min_size(block_rows(r), in->n_rows - r->row);
    mfgmix_status status = MFGMIX_OK;
    if (r->n_ids)
        status = failed_in_dataset(h5_read_string_rows(r->ids, r->row, r->held, &r->id), &r->file,
                                   "sample_id");
    if (!status && r->n_sides)
        status =
            failed_in_dataset(h5_read_rows(r->values, H5T_NATIVE_DOUBLE, r->row, r->held, r->value),
                              &r->file, "side_value");
    return status;
}

static mfgmix_status next(source *in, const cell **row) {
    extra_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = r->row - r->first_held < r->held ? MFGMIX_OK : load_block(in, r);
    if (status)
        return status;
    size_t n = r->row++ - r->first_held, most = r->n_level_names / max_size(r->n_sides, 1);
    for (size_t c = 0; c < r->n_ids; c++) {
        const char *id = r->id[n * r->n_ids + c];
        r->cells[c] = (cell){.text = id, .length = strlen(id)};
    }
    for (size_t c = 0; c < r->n_sides; c++) {
        double value = r->value[n * r->n_sides + c];
        char *const *levels = most ? r->level_name + c * most : NULL;
        bool is_factor = levels && **levels;
        if (is_factor && (value < 0 || value >= (double)most))
            return bad_input("%s: dataset 'side_value', row %zu (from 0): the level %g has no name",
                             in->path, r->row - 1, value);
        const char *word = !is_factor ? NULL : isnan(value) ? "" : levels[(size_t)value];
        r->cells[r->n_ids + c] =
            word ? (cell){.text = word, .length = strlen(word)} : (cell){.number = value};
    }
    *row = r->cells;
    return MFGMIX_OK;
}

/* Opens a dataset with a row for each sample, if there is one, and gives its columns. */
static mfgmix_status open_columns(const h5_file *file, const char *name, size_t n_rows,
                                  hid_t *dataset, size_t *n_columns) {
    h5_shape shape;
    if (!h5_has_dataset(file, name))
        return MFGMIX_OK;
    mfgmix_status status = open_for_reading(file, name, dataset, &shape);
    if (!status && (shape.rank == 0 || shape.sizes[0] != n_rows))
        return bad_input("%s: dataset '%s' does not have %zu rows", file->path, name, n_rows);
    *n_columns = status ? 0 : shape.count / n_rows;
    return status;
}

static mfgmix_status name_columns(const h5_file *file, const char *dataset, size_t count,
                                  char **names) {
    char **read = NULL;
    mfgmix_status status =
        count ? read_word_list(file, dataset, count, 0, count, &read) : MFGMIX_OK;
    for (size_t c = 0; !status && c < count; c++)
        names[c] = copy_string(read[c], &status);
    free_strings(read, count);
    return status;
}

/* `declared` starts at the first side column. */
static mfgmix_status declare_numeric(const extra_reader *r, column_declaration *declared) {
    char **labels = NULL;
    double *kinds = NULL;
    const size_t n = r->n_sides;
    mfgmix_status status = read_number_list(&r->file, "side_feature", n, 0, n, &kinds);
    if (!status)
        status = read_word_list(&r->file, "side_label", n, 0, n, &labels);
    for (size_t c = 0; !status && c < n; c++)
        if (kinds[c] > 0) {
            declared[c].role = kinds[c] == 1 + KIND_COUNT ? COLUMN_COUNT : COLUMN_CONTINUOUS;
            declared[c].label = copy_string(labels[c], &status);
        }
    free_strings(labels, n);
    free(kinds);
    return status;
}

/* The waves are among the ids, which have no order of their own. */
static mfgmix_status declare_waves(const extra_reader *r, source *extra) {
    char **names = NULL, *column = h5_text(&r->file, "wave_column");
    size_t count = 0;
    mfgmix_status status = h5_read_strings(&r->file, "wave_name", &names, &count);
    for (size_t c = 0; !status && column && c < r->n_ids; c++)
        if (!strcmp(extra->column_name[c], column))
            declare_values(names, count, &extra->declared[c], &status);
    free_strings(names, count);
    free(column);
    return status;
}

static mfgmix_status describe_columns(extra_reader *r, source *extra) {
    mfgmix_status status = MFGMIX_OK;
    extra->n_columns = r->n_ids + r->n_sides;
    extra->column_name = allocate(extra->n_columns, sizeof(char *), &status);
    extra->declared = allocate(extra->n_columns, sizeof *extra->declared, &status);
    if (!status)
        status = name_columns(&r->file, "id_name", r->n_ids, extra->column_name);
    if (!status)
        status = name_columns(&r->file, "side_name", r->n_sides, extra->column_name + r->n_ids);
    if (!status && h5_has_dataset(&r->file, "side_level_name"))
        status = h5_read_strings(&r->file, "side_level_name", &r->level_name, &r->n_level_names);
    size_t most = r->n_level_names / max_size(r->n_sides, 1);
    for (size_t c = 0; !status && c < extra->n_columns; c++) {
        extra->declared[c].role = c < r->n_ids ? COLUMN_ID : COLUMN_ASIDE;
        if (c >= r->n_ids && most)
            declare_values(r->level_name + (c - r->n_ids) * most, most, &extra->declared[c],
                           &status);
    }
    if (!status && h5_has_dataset(&r->file, "wave_name"))
        status = declare_waves(r, extra);
    return !status && h5_has_dataset(&r->file, "side_feature")
               ? declare_numeric(r, extra->declared + r->n_ids)
               : status;
}

mfgmix_status open_converted_columns(const h5_file *file, size_t n_rows, source *extra) {
    mfgmix_status status = MFGMIX_OK;
    extra_reader *r = allocate(1, sizeof *r, &status);
    if (status)
        return status;
    char *kind = h5_text(file, "weight_kind");
    *extra = (source){.path = file->path,
                      .format = "HDF5",
                      .kind = VALUES_DOUBLES,
                      .n_rows = n_rows,
                      .weight_kind = kind && !strcmp(kind, "frequency")  ? WEIGHTS_FREQUENCY
                                     : kind && !strcmp(kind, "sampling") ? WEIGHTS_SAMPLING
                                                                         : WEIGHTS_UNSTATED,
                      .may_be_missing = true,
                      .is_converted = true,
                      .seek = seek,
                      .next = next,
                      .release = release,
                      .reader = r};
    free(kind);
    status = h5_open(file->path, &r->file);
    if (!status)
        status = open_columns(&r->file, "sample_id", n_rows, &r->ids, &r->n_ids);
    if (!status)
        status = open_columns(&r->file, "side_value", n_rows, &r->values, &r->n_sides);
    r->value = allocate(r->n_sides, block_rows(r) * sizeof(double), &status);
    r->cells = allocate(r->n_ids + r->n_sides + 1, sizeof(cell), &status);
    return status ? status : describe_columns(r, extra);
}

mfgmix_status append_converted_columns(source *extra, source *in) {
    mfgmix_status status = MFGMIX_OK;
    size_t n = in->n_columns, total = n + extra->n_columns, room[2] = {n, n};
    in->weight_kind = extra->weight_kind;
    if (total == n)
        return MFGMIX_OK;
    if (!in->column_name)
        return bad_input("%s: lacks the names of its features", in->path);
    in->column_name = reserve(in->column_name, &room[0], total, sizeof(char *), &status);
    in->declared = reserve(in->declared, &room[1], total, sizeof *in->declared, &status);
    for (size_t c = 0; !status && c < extra->n_columns; c++) {
        in->column_name[in->n_columns] = extra->column_name[c];
        in->declared[in->n_columns++] = extra->declared[c];
        extra->column_name[c] = NULL;
        extra->declared[c] = (column_declaration){0};
    }
    return status;
}
