/* An HDF5 dataset as a source. A rank reads only the rows that it asks for, in blocks. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/array/arrays.h"
#include "io/array/converted.h"
#include "io/array/hdf5_choice.h"
#include "io/array/hdf5_objects.h"
#include "io/hdf5/formats.h"

enum { BLOCK_CELLS = 1 << 17, MOST_BLOCK_CELLS = 1 << 23, MOST_FILL_VALUES = 9 };

typedef struct {
    h5_file file;
    char *name;
    hid_t dataset;
    h5_shape shape;
    size_t width; /* the dataset's columns, which those of `extra` follow */
    size_t row, block_rows, first_held, held;
    /* The block is in one of these. */
    double *numbers;
    uint8_t *bytes;
    char **strings;
    bool has_signed_bytes;
    cell *cells;
    double fill_value[MOST_FILL_VALUES];
    size_t n_fill_values;
    double scale, offset; /* a stored number x stands for x * scale + offset */
    /* Names for the numbers: an enum's members, or each column's states in a converted file. */
    char **names;
    size_t n_names;
    name_lists states; /* of each column of a converted file */
    double *member_value;
    source extra; /* the ids and side columns of a converted file */
} dataset_reader;

static void release(void *reader) {
    dataset_reader *r = reader;
    if (r->dataset > 0)
        (void)H5Dclose(r->dataset);
    source_close(&r->extra);
    h5_close(&r->file);
    free_strings(r->strings, r->held * r->width);
    free_strings(r->names, r->n_names);
    name_lists_free(&r->states);
    free(r->name);
    free(r->numbers);
    free(r->bytes);
    free(r->cells);
    free(r->member_value);
    free(r);
}

static mfgmix_status seek(source *in, size_t row) {
    dataset_reader *r = in->reader;
    r->row = row;
    return r->extra.n_columns ? r->extra.seek(&r->extra, row) : MFGMIX_OK;
}

static mfgmix_status read_bytes(const dataset_reader *r) {
    hid_t type = H5Dget_type(r->dataset);
    mfgmix_status status = h5_read_rows(r->dataset, type, r->row, r->held, r->bytes);
    (void)H5Tclose(type);
    return status;
}

/* Makes the block hold the next row. */
static mfgmix_status load_block(const source *in, dataset_reader *r) {
    if (r->row - r->first_held < r->held)
        return MFGMIX_OK;
    free_strings(r->strings, r->held * r->width);
    r->strings = NULL;
    r->first_held = r->row;
    r->held = min_size(r->block_rows - r->row % r->block_rows, in->n_rows - r->row);
    mfgmix_status status =
        r->bytes      ? read_bytes(r)
        : !r->numbers ? h5_read_string_rows(r->dataset, r->row, r->held, &r->strings)
        : in->is_transposed
            ? read_block(r->dataset, (size_t[]){0, r->row}, (size_t[]){r->width, r->held},
                         r->numbers)
            : h5_read_rows(r->dataset, H5T_NATIVE_DOUBLE, r->row, r->held, r->numbers);
    return failed_in_dataset(status, &r->file, r->name);
}

static bool has_names(const dataset_reader *r) {
    return r->names || r->states.n_lists;
}

static const char *name_of(const dataset_reader *r, size_t column, double value) {
    if (isnan(value))
        return "";
    for (size_t i = 0; r->member_value && i < r->n_names; i++)
        if (r->member_value[i] == value)
            return r->names[i];
    bool listed = value >= 0 && value < (double)r->states.width;
    return listed ? listed_name(&r->states, column, (size_t)value) : NULL;
}

static inline mfgmix_status number_cell(const source *in, size_t column, double value, cell *out) {
    const dataset_reader *r = in->reader;
    for (size_t i = 0; i < r->n_fill_values; i++)
        value = value == r->fill_value[i] ? NAN : value;
    const char *word = has_names(r) ? name_of(r, column, value) : NULL;
    if (has_names(r) && !word)
        return bad_input("%s: dataset '%s', column %zu (from 0): the value %g has no name",
                         in->path, r->name, column, value);
    *out = word ? (cell){.text = word, .length = strlen(word)}
                : (cell){.number = value * r->scale + r->offset};
    return MFGMIX_OK;
}

static mfgmix_status byte_cell(const source *in, size_t column, uint8_t byte, cell *out) {
    bool negative = byte > 127 && ((const dataset_reader *)in->reader)->has_signed_bytes;
    return number_cell(in, column, negative ? byte - 256 : byte, out);
}

static mfgmix_status next(source *in, const cell **row) {
    dataset_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = load_block(in, r);
    size_t n = r->row++ - r->first_held, step = in->is_transposed ? r->held : 1;
    size_t at = in->is_transposed ? n : n * r->width;
    for (size_t column = 0; !status && column < r->width; column++, at += step)
        if (r->bytes)
            status = byte_cell(in, column, r->bytes[at], &r->cells[column]);
        else if (r->numbers)
            status = number_cell(in, column, r->numbers[at], &r->cells[column]);
        else
            r->cells[column] = (cell){.text = r->strings[at], .length = strlen(r->strings[at])};
    const cell *extra = NULL;
    if (!status && r->extra.n_columns)
        status = r->extra.next(&r->extra, &extra);
    if (extra)
        memcpy(r->cells + r->width, extra, r->extra.n_columns * sizeof *extra);
    *row = status ? NULL : r->cells;
    return status;
}

static mfgmix_status next_bytes(source *in, size_t most, const uint8_t **rows, size_t *count) {
    dataset_reader *r = in->reader;
    *count = 0;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = load_block(in, r);
    if (status)
        return status;
    *rows = r->bytes + (r->row - r->first_held) * r->width;
    *count = min_size(most, r->first_held + r->held - r->row);
    r->row += *count;
    return MFGMIX_OK;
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
    else if (shape->type == H5T_COMPOUND)
        return bad_input("%s: dataset '%s' holds records of a compound type; save them with "
                         "pandas.DataFrame(h5py.File(FILE)['%s'][:]).to_csv(OUT, index=False)",
                         in->path, r->name, r->name);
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

/* What netCDF leaves in a cell that was never written. It assumes none for unsigned bytes. */
static double default_fill_value(const h5_shape *shape) {
    if (shape->type == H5T_FLOAT)
        return 0x1.ep122;
    if (shape->type != H5T_INTEGER || shape->item_size > 8 ||
        (shape->is_unsigned && shape->item_size == 1))
        return NAN;
    int bits = 8 * (int)shape->item_size;
    return shape->is_unsigned ? ldexp(1, bits) - 1 : 1 - ldexp(1, bits - 1);
}

static void read_fill_values(dataset_reader *r) {
    const h5_file *file = &r->file;
    bool is_netcdf = has_attribute(file, ".", "_NCProperties") ||
                     has_attribute(file, ".", "_nc3_strict") ||
                     has_attribute(file, r->name, "_Netcdf4Coordinates") ||
                     has_attribute(file, r->name, "_Netcdf4Dimid");
    r->fill_value[0] =
        h5_number(file, r->name, "_FillValue", is_netcdf ? default_fill_value(&r->shape) : NAN);
    if (!isnan(r->fill_value[0]))
        r->n_fill_values++;
    bool listed = false;
    for (size_t count = 1; !listed && count < MOST_FILL_VALUES; count++) {
        listed = h5_attribute(file, r->name, "missing_value", H5T_NATIVE_DOUBLE, count,
                              r->fill_value + r->n_fill_values);
        r->n_fill_values += listed ? count : 0;
    }
}

static mfgmix_status read_converted(source *in, dataset_reader *r) {
    const h5_file *file = &r->file;
    bool is_data = !strcmp(r->name, "data");
    if (!is_data && strcmp(r->name, "labels") != 0)
        return MFGMIX_OK;
    stored_image image = {0};
    mfgmix_status status = is_data ? read_image_attributes(file, r->width, &image) : MFGMIX_OK;
    in->height = image.height;
    in->width = image.width;
    in->levels = image.levels;
    in->scale = image.scale;
    const char *names = is_data ? "state_name" : "label_name";
    if (!status && !in->levels)
        status = read_name_lists(file, names, &r->states);
    if (!status && !in->levels && r->states.n_lists != r->width)
        status = bad_input("%s: %s does not match the columns of '%s'", file->path, names, r->name);
    if (!status)
        status = declare_converted_states(file, is_data, &r->states, in);
    return status || !is_data ? status : open_converted_columns(file, in->n_rows, &r->extra);
}

static mfgmix_status read_names(source *in, dataset_reader *r) {
    const h5_file *file = &r->file;
    mfgmix_status status = in->is_converted ? read_converted(in, r) : MFGMIX_OK;
    h5_shape names;
    if (!status && r->shape.rank > 1 &&
        (r->extra.n_columns || h5_number(file, ".", "named_features", 1) != 0) &&
        h5_has_dataset(file, "feature_name") && !h5_shape_of(file, "feature_name", &names) &&
        names.type == H5T_STRING && names.count == r->width)
        status = h5_read_strings(file, "feature_name", &in->column_name, &names.count);
    if (has_names(r))
        in->kind = VALUES_TEXT;
    return status || !r->extra.reader ? status : append_converted_columns(&r->extra, in);
}

/* A block is a whole number of chunks where that fits, so that no chunk is inflated twice. */
static size_t rows_per_block(const source *in, const dataset_reader *r) {
    size_t rows = max_size((in->is_transposed ? MOST_BLOCK_CELLS / 8 : BLOCK_CELLS) / r->width, 1);
    hsize_t chunk[H5S_MAX_RANK] = {0};
    hid_t creation = H5Dget_create_plist(r->dataset);
    if (H5Pget_layout(creation) == H5D_CHUNKED && H5Pget_chunk(creation, H5S_MAX_RANK, chunk) > 0)
        rows = min_size(round_up(rows, max_size(chunk[in->is_transposed], 1)),
                        max_size(MOST_BLOCK_CELLS / r->width, 1));
    (void)H5Pclose(creation);
    return min_size(rows, in->n_rows);
}

static mfgmix_status open_dataset(source *in, const source_options *options, dataset_reader *r) {
    mfgmix_status status = open_for_reading(&r->file, r->name, &r->dataset, &r->shape);
    const size_t *sizes = r->shape.sizes;
    if (!status && options->transpose && in->is_converted && !options->model)
        return bad_input("%s: was written by mfgmix with a row for each sample, so --transpose "
                         "does not apply",
                         in->path);
    in->is_transposed = options->transpose && !in->is_converted && r->shape.rank == 2 &&
                        r->shape.type != H5T_STRING;
    if (!status)
        status = source_set_shape(in, in->is_transposed ? (size_t[]){sizes[1], sizes[0]} : sizes,
                                  r->shape.rank);
    r->width = in->n_columns;
    if (!status)
        status = read_type(in, r);
    if (!status && !(options->single_column && options->dataset))
        note_dataset(in, r->dataset, r->name, r->shape.rank);
    return status;
}

static mfgmix_status prepare_blocks(source *in, dataset_reader *r) {
    mfgmix_status status = MFGMIX_OK;
    read_fill_values(r);
    r->scale = h5_number(&r->file, r->name, "scale_factor", 1);
    r->offset = h5_number(&r->file, r->name, "add_offset", 0);
    bool is_packed = r->scale != 1 || r->offset != 0;
    if (is_packed && in->kind != VALUES_TEXT)
        in->kind = VALUES_DOUBLES;
    in->may_be_missing = in->kind > VALUES_INTEGERS || r->n_fill_values;
    r->block_rows = rows_per_block(in, r);
    r->cells = allocate(in->n_columns, sizeof(cell), &status);
    if (r->shape.type == H5T_STRING)
        return status;
    if (r->shape.item_size > 1 || r->shape.type == H5T_FLOAT || in->is_transposed || is_packed) {
        r->numbers = allocate(r->block_rows, r->width * sizeof(double), &status);
        return status;
    }
    r->bytes = allocate(r->block_rows, r->width, &status);
    hid_t type = H5Dget_type(r->dataset);
    r->has_signed_bytes = H5Tget_sign(type) == H5T_SGN_2;
    (void)H5Tclose(type);
    in->next_bytes = r->extra.n_columns ? NULL : next_bytes;
    in->byte_cell = has_names(r) || r->n_fill_values || r->has_signed_bytes ? byte_cell : NULL;
    return status;
}

/* A converted file whose features are all numeric has nothing but the columns beside its data. */
static mfgmix_status open_numbers_alone(source *in, dataset_reader *r) {
    h5_shape shape;
    source own = {0};
    mfgmix_status status = h5_shape_of(&r->file, "side_value", &shape);
    if (!status && shape.count == 0)
        status = bad_input("%s: dataset 'side_value' is empty", in->path);
    if (!status)
        status = open_converted_columns(&r->file, shape.sizes[0], &own);
    source_close(in);
    *in = own;
    return status;
}

mfgmix_status open_hdf5_dataset(source *in, const source_options *options) {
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
    in->is_converted = !status && h5_has_format(&r->file, FORMAT_DATA);
    if (in->is_converted && !options->dataset && !h5_has_dataset(&r->file, "data") &&
        h5_has_dataset(&r->file, "side_feature"))
        return open_numbers_alone(in, r);
    if (!status)
        status = choose_dataset(&r->file, options, &r->name);
    if (!status)
        status = open_dataset(in, options, r);
    if (!status)
        status = read_names(in, r);
    return status ? status : prepare_blocks(in, r);
}
