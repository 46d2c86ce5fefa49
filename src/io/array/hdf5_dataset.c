/* An HDF5 dataset as a source. A rank reads only the rows that it asks for, in blocks. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/array/arrays.h"
#include "io/hdf5/formats.h"

enum { BLOCK_CELLS = 1 << 17, MOST_BLOCK_CELLS = 1 << 23, CHUNK_CACHE_BYTES = 1 << 25 };

typedef struct {
    h5_file file;
    char *name;
    hid_t dataset;
    h5_shape shape;
    size_t row, block_rows, first_held, held;
    double *numbers;
    char **strings;
    cell *cells;
    double fill_value;
    /* Names for the numbers: an enum's members, or each column's states in a converted file. */
    char **names;
    size_t n_names, names_per_column;
    double *member_value;
} dataset_reader;

static void release(void *reader) {
    dataset_reader *r = reader;
    if (r->dataset > 0)
        (void)H5Dclose(r->dataset);
    h5_close(&r->file);
    free_strings(r->strings, r->held * (r->shape.count / max_size(r->shape.sizes[0], 1)));
    free_strings(r->names, r->n_names);
    free(r->name);
    free(r->numbers);
    free(r->cells);
    free(r->member_value);
    free(r);
}

static mfgmix_status seek(source *in, size_t row) {
    ((dataset_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status load_block(const source *in, dataset_reader *r) {
    free_strings(r->strings, r->held * in->n_columns);
    r->strings = NULL;
    r->first_held = r->row;
    r->held = min_size(r->block_rows - r->row % r->block_rows, in->n_rows - r->row);
    mfgmix_status status =
        r->shape.type == H5T_STRING
            ? h5_read_string_rows(r->dataset, r->row, r->held, &r->strings)
            : h5_read_rows(r->dataset, H5T_NATIVE_DOUBLE, r->row, r->held, r->numbers);
    if (status)
        set_failure_message("%s: dataset '%s': %s", in->path, r->name, failure_message());
    return status;
}

static const char *name_of(const dataset_reader *r, size_t column, double value) {
    if (isnan(value))
        return "";
    for (size_t i = 0; r->member_value && i < r->n_names; i++)
        if (r->member_value[i] == value)
            return r->names[i];
    bool listed = value >= 0 && value < (double)r->names_per_column;
    return listed ? r->names[column * r->names_per_column + (size_t)value] : NULL;
}

static mfgmix_status next(source *in, const cell **row) {
    dataset_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    if (r->row < r->first_held || r->row >= r->first_held + r->held) {
        mfgmix_status status = load_block(in, r);
        if (status)
            return status;
    }
    size_t first = (r->row++ - r->first_held) * in->n_columns;
    for (size_t column = 0; column < in->n_columns; column++) {
        double value = r->numbers[first + column];
        value = value == r->fill_value ? NAN : value;
        if (in->kind != VALUES_TEXT) {
            r->cells[column].number = value;
            continue;
        }
        const char *word = r->strings ? r->strings[first + column] : name_of(r, column, value);
        if (!word)
            return bad_input("%s: dataset '%s', row %zu: the value %g has no name", in->path,
                             r->name, r->row - 1, value);
        r->cells[column] = (cell){.text = word, .length = strlen(word)};
    }
    *row = r->cells;
    return MFGMIX_OK;
}

/* The datasets that suit best: the wanted kind, else a single column for data, else any. */
typedef struct {
    const h5_file *file;
    bool single_column;
    int suitability;
    size_t count;
    text names;
} candidates;

static void consider(const char *name, void *context) {
    candidates *found = context;
    h5_shape shape;
    if (h5_shape_of(found->file, name, &shape) || shape.is_scale)
        return;
    bool is_list = shape.rank > 0 && shape.count == shape.sizes[0];
    bool numeric = shape.type == H5T_INTEGER || shape.type == H5T_FLOAT || shape.type == H5T_ENUM;
    int suitability = found->single_column ? is_list : numeric && shape.rank > 1 ? 2 - is_list : 0;
    if (suitability > found->suitability) {
        found->suitability = suitability;
        found->count = found->names.length = 0;
    }
    if (suitability == found->suitability)
        text_print(&found->names, "%s%s", found->count++ ? ", " : "", name);
}

static mfgmix_status choose_dataset(const source *in, const source_options *options,
                                    dataset_reader *r) {
    mfgmix_status status = MFGMIX_OK;
    const char *given = options->dataset;
    if (!given && in->is_converted && !options->single_column)
        given = "data";
    if (given && h5_has_dataset(&r->file, given)) {
        r->name = copy_string(given, &status);
        return status;
    }
    candidates found = {.file = &r->file, .single_column = options->single_column};
    status = h5_each_dataset(&r->file, consider, &found);
    if (!status)
        status = found.names.status;
    const char *names = found.count ? text_string(&found.names) : "no dataset";
    if (!status && given)
        status = bad_input("%s: has no dataset '%s'; it has %s", in->path, given, names);
    else if (!status && (found.count != 1 || !found.suitability))
        status = bad_input("%s: needs one dataset of %s; it has %s", in->path,
                           options->single_column ? "N values"
                                                  : "NxD or NxHxW numbers, or --dataset to choose",
                           names);
    r->name = copy_string(names, &status);
    text_free(&found.names);
    return status;
}

/* An enum reads as the names of its members, except the FALSE and TRUE of h5py's booleans. */
static mfgmix_status read_members(hid_t type, dataset_reader *r) {
    int count = H5Tget_nmembers(type);
    if (count == 2 && H5Tget_member_index(type, "FALSE") >= 0 &&
        H5Tget_member_index(type, "TRUE") >= 0)
        return MFGMIX_OK;
    hid_t base = H5Tget_super(type);
    mfgmix_status status = MFGMIX_OK;
    if (count < 0 || base < 0 || H5Tget_size(base) > sizeof(double))
        status = bad_input("%s: the enum of dataset '%s' cannot be read", r->file.path, r->name);
    r->names = allocate((size_t)count, sizeof *r->names, &status);
    r->member_value = allocate((size_t)count, sizeof(double), &status);
    for (unsigned i = 0; !status && i < (unsigned)count; i++) {
        char *member = H5Tget_member_name(type, i);
        double *value = &r->member_value[i];
        if (!member || H5Tget_member_value(type, i, value) < 0 ||
            H5Tconvert(base, H5T_NATIVE_DOUBLE, 1, value, NULL, H5P_DEFAULT) < 0)
            status =
                bad_input("%s: the enum of dataset '%s' cannot be read", r->file.path, r->name);
        else
            r->names[r->n_names++] = copy_string(member, &status);
        (void)H5free_memory(member);
    }
    if (base >= 0)
        (void)H5Tclose(base);
    return status;
}

static mfgmix_status read_type(source *in, dataset_reader *r) {
    const h5_shape *shape = &r->shape;
    if (shape->type == H5T_FLOAT)
        in->kind = shape->item_size <= 4 ? VALUES_SINGLES : VALUES_DOUBLES;
    else if (shape->type == H5T_INTEGER || shape->type == H5T_ENUM)
        in->kind = shape->item_size == 1 && shape->is_unsigned ? VALUES_BYTES : VALUES_INTEGERS;
    else if (shape->type == H5T_STRING)
        in->kind = VALUES_TEXT;
    else
        return bad_input("%s: dataset '%s' does not hold integers, floats, booleans, enums or text",
                         in->path, r->name);
    if (shape->type != H5T_ENUM)
        return MFGMIX_OK;
    hid_t type = H5Dget_type(r->dataset);
    mfgmix_status status = read_members(type, r);
    (void)H5Tclose(type);
    return status;
}

static mfgmix_status read_converted(source *in, dataset_reader *r) {
    const h5_file *file = &r->file;
    bool is_data = !strcmp(r->name, "data");
    if (!is_data && strcmp(r->name, "labels") != 0)
        return MFGMIX_OK;
    stored_image image = {0};
    mfgmix_status status = is_data ? read_image_attributes(file, in->n_columns, &image) : MFGMIX_OK;
    in->height = image.height;
    in->width = image.width;
    in->levels = image.levels;
    in->scale = image.scale;
    if (status || in->levels)
        return status;
    status = h5_read_strings(file, is_data ? "state_name" : "label_name", &r->names, &r->n_names);
    r->names_per_column = r->n_names / in->n_columns;
    return status;
}

static mfgmix_status read_names(source *in, dataset_reader *r) {
    const h5_file *file = &r->file;
    mfgmix_status status = in->is_converted ? read_converted(in, r) : MFGMIX_OK;
    h5_shape names;
    if (!status && r->shape.rank > 1 && h5_number(file, ".", "named_features", 1) != 0 &&
        h5_has_dataset(file, "feature_name") && !h5_shape_of(file, "feature_name", &names) &&
        names.type == H5T_STRING && names.count == in->n_columns)
        status = h5_read_strings(file, "feature_name", &in->column_name, &names.count);
    if (r->names)
        in->kind = VALUES_TEXT;
    return status;
}

/* A block is a whole number of chunks where that fits, so that no chunk is inflated twice. */
static size_t rows_per_block(const source *in, hid_t dataset) {
    size_t rows = max_size(BLOCK_CELLS / in->n_columns, 1);
    hsize_t chunk[H5S_MAX_RANK] = {0};
    hid_t creation = H5Dget_create_plist(dataset);
    if (H5Pget_layout(creation) == H5D_CHUNKED && H5Pget_chunk(creation, H5S_MAX_RANK, chunk) > 0)
        rows = min_size(round_up(rows, max_size(chunk[0], 1)),
                        max_size(MOST_BLOCK_CELLS / in->n_columns, 1));
    (void)H5Pclose(creation);
    return min_size(rows, in->n_rows);
}

static mfgmix_status open_dataset(source *in, dataset_reader *r) {
    mfgmix_status status = h5_shape_of(&r->file, r->name, &r->shape);
    if (!status)
        status = source_set_shape(in, r->shape.sizes, r->shape.rank);
    if (status)
        return status;
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    if (H5Pset_chunk_cache(access, 10007, CHUNK_CACHE_BYTES, 1) >= 0)
        r->dataset = H5Dopen2(r->file.id, r->name, access);
    (void)H5Pclose(access);
    if (r->dataset <= 0)
        return bad_input("%s: dataset '%s' cannot be opened", in->path, r->name);
    r->fill_value = h5_number(&r->file, r->name, "_FillValue", NAN);
    r->block_rows = rows_per_block(in, r->dataset);
    r->numbers = allocate(r->block_rows, in->n_columns * sizeof(double), &status);
    r->cells = allocate(in->n_columns, sizeof(cell), &status);
    return status;
}

mfgmix_status open_hdf5(source *in, const source_options *options) {
    mfgmix_status status = MFGMIX_OK;
    dataset_reader *r = allocate(1, sizeof *r, &status);
    *in = (source){.path = in->path,
                   .format = "HDF5",
                   .seek = seek,
                   .next = next,
                   .release = release,
                   .reader = r};
    if (!status)
        status = h5_open(in->path, &r->file);
    if (!status)
        status = check_format_version(&r->file);
    if (!status) {
        in->is_converted = h5_has_format(&r->file, FORMAT_DATA);
        status = choose_dataset(in, options, r);
    }
    if (!status)
        status = open_dataset(in, r);
    if (!status)
        status = read_type(in, r);
    if (!status)
        status = read_names(in, r);
    if (!status)
        in->may_be_missing = in->kind > VALUES_INTEGERS || !isnan(r->fill_value);
    return status;
}
