#include "io/sparse/hdf5_entries.h"

#include <math.h>

#include "base/text.h"
#include "io/array/hdf5_objects.h"
#include "io/source/stop.h"

enum { BLOCK = 1 << 16, LARGEST_BLOCK = 1 << 22 };

typedef struct {
    char *name;
    hid_t id;
    h5_shape shape;
} list;

typedef struct {
    const h5_file *file;
    list pointers, indices, values;
    range lines;       /* the rows or columns to read */
    size_t n_indexed;  /* the size of the other axis */
    int64_t *start;    /* per such line, and one past the last */
    double *numbers;   /* a block of values */
    double fill_value; /* which means missing, or NaN */
} compressed;

static mfgmix_status open_list(const h5_file *file, const char *group, const char *name,
                               bool of_integers, list *out) {
    mfgmix_status status = MFGMIX_OK;
    out->name = format_string(&status, "%s%s%s", group, *group ? "/" : "", name);
    if (!status)
        status = open_for_reading(file, out->name, &out->id, &out->shape);
    H5T_class_t type = out->shape.type;
    bool numeric = type == H5T_INTEGER || (!of_integers && (type == H5T_FLOAT || type == H5T_ENUM));
    if (!status && (out->shape.rank != 1 || !numeric))
        return bad_input("%s: dataset '%s' is not a list of %s", file->path, out->name,
                         of_integers ? "integers" : "numbers");
    return status;
}

static void close_list(list *l) {
    if (l->id > 0)
        (void)H5Dclose(l->id);
    free(l->name);
}

static mfgmix_status read_part(const compressed *c, const list *l, hid_t type, size_t first,
                               size_t count, void *values) {
    return failed_in_dataset(h5_read_rows(l->id, type, first, count, values), c->file, l->name);
}

static mfgmix_status read_pointers(compressed *c, size_t n_lines) {
    const char *path = c->file->path, *name = c->pointers.name;
    size_t total = c->indices.shape.count;
    if (c->pointers.shape.count != n_lines + 1)
        return bad_input("%s: dataset '%s' has %zu values, but the shape calls for %zu", path, name,
                         c->pointers.shape.count, n_lines + 1);
    if (c->values.shape.count != total)
        return bad_input("%s: dataset '%s' has %zu values, but '%s' has %zu", path, c->values.name,
                         c->values.shape.count, c->indices.name, total);
    mfgmix_status status = MFGMIX_OK;
    c->start = allocate(c->lines.count + 1, sizeof *c->start, &status);
    if (!status)
        status = read_part(c, &c->pointers, H5T_NATIVE_INT64, c->lines.first, c->lines.count + 1,
                           c->start);
    for (size_t i = 0; !status && i <= c->lines.count; i++) {
        size_t at = c->lines.first + i, start = (size_t)c->start[i];
        if (start > total || (i && c->start[i] < c->start[i - 1]) || (at == 0 && start != 0) ||
            (at == n_lines && start != total))
            return bad_input("%s: dataset '%s': value %zu (from 0) is %lld; the values must rise "
                             "from 0 to the number of entries, which is %zu",
                             path, name, at, (long long)c->start[i], total);
    }
    return status;
}

/* HDF5 clips what does not fit 32 bits, so that too is out of range. */
static mfgmix_status read_entries(const compressed *c, size_t first, size_t count, int32_t *index) {
    mfgmix_status status = check_stop();
    if (!status)
        status = read_part(c, &c->indices, H5T_NATIVE_INT32, first, count, index);
    uint32_t highest = 0;
    for (size_t i = 0; !status && i < count; i++)
        highest = (uint32_t)index[i] > highest ? (uint32_t)index[i] : highest;
    for (size_t i = 0; highest >= c->n_indexed && i < count; i++)
        if (index[i] < 0 || (size_t)index[i] >= c->n_indexed)
            return bad_input("%s: dataset '%s', entry %zu (from 0): the index %d is out of range; "
                             "the shape allows 0 to %zu",
                             c->file->path, c->indices.name, first + i, index[i], c->n_indexed - 1);
    if (!status)
        status = read_part(c, &c->values, H5T_NATIVE_DOUBLE, first, count, c->numbers);
    for (size_t i = 0; !status && !isnan(c->fill_value) && i < count; i++)
        c->numbers[i] = c->numbers[i] == c->fill_value ? NAN : c->numbers[i];
    return status;
}

static mfgmix_status bad_value(mfgmix_status status, const compressed *c, size_t entry) {
    set_failure_message("%s: dataset '%s', entry %zu (from 0): %s", c->file->path, c->values.name,
                        entry, failure_message());
    return status;
}

static mfgmix_status read_by_row(const compressed *c, sparse_matrix *m) {
    size_t offset = (size_t)c->start[0], total = (size_t)c->start[m->own.count] - offset;
    for (size_t n = 0; n < m->own.count; n++)
        m->first_entry[n + 1] = (size_t)(c->start[n + 1] - c->start[n]);
    mfgmix_status status = matrix_reserve(m, total);
    for (size_t first = 0; !status && first < total; first += BLOCK) {
        size_t count = min_size(BLOCK, total - first), at = first;
        status = read_entries(c, offset + first, count, m->column + first);
        if (!status && (status = matrix_set_values(m, &at, count, c->numbers)))
            return bad_value(status, c, offset + at);
    }
    return status;
}

static mfgmix_status read_by_column(const compressed *c, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    int32_t *row = allocate(BLOCK, sizeof *row, &status);
    size_t total = c->indices.shape.count, column = 0;
    for (size_t first = 0; !status && first < total; first += BLOCK) {
        size_t count = min_size(BLOCK, total - first);
        status = read_entries(c, first, count, row);
        for (size_t i = 0; !status && i < count; i++) {
            while ((size_t)c->start[column + 1] <= first + i)
                column++;
            if ((status = matrix_add(m, (size_t)row[i], column, c->numbers[i])))
                status = bad_value(status, c, first + i);
        }
    }
    free(row);
    return status;
}

mfgmix_status read_compressed(const h5_file *file, const char *group, bool by_row,
                              sparse_matrix *m) {
    compressed c = {.file = file,
                    .lines = by_row ? m->own : (range){0, m->n_columns},
                    .n_indexed = by_row ? m->n_columns : m->n_rows};
    mfgmix_status status = open_list(file, group, "indptr", true, &c.pointers);
    if (!status && c.n_indexed > INT32_MAX)
        status = bad_input("%s: has more than %d rows, so it must be stored by row (CSR)",
                           file->path, INT32_MAX);
    if (!status)
        status = open_list(file, group, "indices", true, &c.indices);
    /* In our own files, `data` is the dense table. */
    if (!status)
        status = open_list(file, group, *group ? "data" : "values", false, &c.values);
    if (!status)
        status = read_pointers(&c, by_row ? m->n_rows : m->n_columns);
    c.fill_value = status ? NAN : h5_number(file, c.values.name, "_FillValue", NAN);
    c.numbers = allocate(BLOCK, sizeof *c.numbers, &status);
    if (!status)
        status = by_row ? read_by_row(&c, m) : read_by_column(&c, m);
    close_list(&c.pointers);
    close_list(&c.indices);
    close_list(&c.values);
    free(c.start);
    free(c.numbers);
    return status;
}

/* Whole chunks where they fit, so that none is inflated twice. */
static size_t rows_per_block(hid_t dataset, size_t row_axis, size_t n_columns) {
    hsize_t chunk[2] = {1, 1};
    hid_t creation = H5Dget_create_plist(dataset);
    if (H5Pget_layout(creation) != H5D_CHUNKED || H5Pget_chunk(creation, 2, chunk) != 2)
        chunk[row_axis] = row_axis ? 1024 : 1;
    (void)H5Pclose(creation);
    size_t rows = round_up(BLOCK / n_columns + 1, max_size(chunk[row_axis], 1));
    return max_size(min_size(rows, LARGEST_BLOCK / n_columns), 1);
}

static mfgmix_status add_block(const double *block, range rows, size_t row_axis, sparse_matrix *m) {
    size_t row_step = row_axis ? 1 : m->n_columns, column_step = row_axis ? rows.count : 1;
    for (size_t n = 0; n < rows.count; n++)
        for (size_t d = 0; d < m->n_columns; d++) {
            double number = block[n * row_step + d * column_step];
            mfgmix_status status =
                number == 0 ? MFGMIX_OK : matrix_add(m, rows.first + n, d, number);
            if (status) {
                set_failure_message("row %zu, feature %zu (from 0): %s", rows.first + n, d,
                                    failure_message());
                return status;
            }
        }
    return MFGMIX_OK;
}

mfgmix_status read_dense(const h5_file *file, const char *name, size_t row_axis, sparse_matrix *m) {
    hid_t dataset = 0;
    h5_shape shape;
    mfgmix_status status = open_for_reading(file, name, &dataset, &shape);
    if (!status && shape.rank != 2)
        status = bad_input("%s: dataset '%s' has %zu axes, not 2", file->path, name, shape.rank);
    if (!status)
        status = matrix_begin(m, shape.sizes[row_axis], shape.sizes[!row_axis]);
    size_t step = status ? 1 : rows_per_block(dataset, row_axis, m->n_columns);
    size_t end = m->own.first + m->own.count;
    double *block = allocate(step, m->n_columns * sizeof *block, &status);
    for (range rows = {m->own.first, 0}; !status && rows.first < end; rows.first += rows.count) {
        rows.count = min_size(step - rows.first % step, end - rows.first);
        size_t first[2] = {0, 0}, count[2] = {m->n_columns, m->n_columns};
        first[row_axis] = rows.first;
        count[row_axis] = rows.count;
        status = read_block(dataset, first, count, block);
        status =
            failed_in_dataset(status ? status : add_block(block, rows, row_axis, m), file, name);
        status = status ? status : check_stop();
    }
    free(block);
    if (dataset > 0)
        (void)H5Dclose(dataset);
    return status;
}
