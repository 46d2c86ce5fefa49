#include "io/hdf5/read.h"

#include <errno.h>
#include <hdf5_hl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static _Thread_local char reason[256];

static herr_t keep_innermost(unsigned depth, const H5E_error2_t *error, void *context) {
    (void)context;
    if (depth == 0 && error->desc)
        (void)snprintf(reason, sizeof reason, "%s", error->desc);
    return 0;
}

/* Runs when a call fails, before the next call clears HDF5's record of it. */
static herr_t remember_failure(hid_t stack, void *context) {
    return H5Ewalk2(stack, H5E_WALK_UPWARD, keep_innermost, context);
}

const char *h5_reason(void) {
    return *reason ? reason : "no cause was given";
}

hid_t h5_access_properties(void) {
    (void)H5Eset_auto2(H5E_DEFAULT, remember_failure, NULL);
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
    (void)H5Pset_file_locking(access, false, true);
#endif
    return access;
}

bool h5_is_hdf5(const char *path) {
    struct stat facts;
    (void)H5Eset_auto2(H5E_DEFAULT, remember_failure, NULL);
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode))
        return false;
#if H5_VERSION_GE(1, 12, 0)
    hid_t access = h5_access_properties();
    bool found = H5Fis_accessible(path, access) > 0;
    (void)H5Pclose(access);
    return found;
#else
    return H5Fis_hdf5(path) > 0;
#endif
}

mfgmix_status h5_open(const char *path, h5_file *file) {
    *file = (h5_file){0, path};
    if (access(path, R_OK) != 0)
        return bad_input("%s: cannot be read: %s", path, strerror(errno));
    if (!h5_is_hdf5(path))
        return bad_input("%s: is not an HDF5 file", path);
    hid_t properties = h5_access_properties();
    file->id = H5Fopen(path, H5F_ACC_RDONLY, properties);
    (void)H5Pclose(properties);
    if (file->id < 0)
        return bad_input("%s: the HDF5 file is damaged or truncated (%s)", path, h5_reason());
    return MFGMIX_OK;
}

void h5_close(h5_file *file) {
    if (file->id > 0)
        (void)H5Fclose(file->id);
    file->id = 0;
}

bool h5_has_dataset(const h5_file *file, const char *name) {
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    return dataset >= 0 && H5Dclose(dataset) >= 0;
}

static bool describe(hid_t dataset, h5_shape *shape) {
    hsize_t sizes[H5S_MAX_RANK] = {0};
    hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    int rank = H5Sget_simple_extent_dims(space, sizes, NULL);
    *shape = (h5_shape){.rank = rank < 0 ? 0 : (size_t)rank,
                        .count = H5Sget_simple_extent_type(space) != H5S_NULL,
                        .type = H5Tget_class(type),
                        .item_size = H5Tget_size(type),
                        .is_scale = H5DSis_scale(dataset) > 0};
    shape->sizes[0] = shape->count; /* a scalar is one row */
    shape->is_unsigned = shape->type == H5T_INTEGER && H5Tget_sign(type) == H5T_SGN_NONE;
    for (size_t axis = 0; axis < shape->rank; axis++)
        shape->count = product(shape->count, shape->sizes[axis] = sizes[axis]);
    (void)H5Sclose(space);
    (void)H5Tclose(type);
    return rank >= 0 && shape->type != H5T_NO_CLASS;
}

size_t h5_values_after(const h5_shape *shape, size_t axis) {
    size_t values = 1;
    while (++axis < shape->rank)
        values = product(values, shape->sizes[axis]);
    return values;
}

mfgmix_status h5_shape_of(const h5_file *file, const char *name, h5_shape *shape) {
    *shape = (h5_shape){0};
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    bool described = dataset >= 0 && describe(dataset, shape);
    if (dataset >= 0)
        (void)H5Dclose(dataset);
    return described ? MFGMIX_OK : bad_input("%s: has no dataset '%s'", file->path, name);
}

typedef struct {
    const h5_file *file;
    void (*visit)(const char *, void *);
    void *context;
} visitor;

static herr_t visit_link(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    (void)group;
    const visitor *v = context;
    if (link->type == H5L_TYPE_HARD && h5_has_dataset(v->file, name))
        v->visit(name, v->context);
    return 0;
}

mfgmix_status h5_each_dataset(const h5_file *file, void (*visit)(const char *name, void *context),
                              void *context) {
    visitor v = {file, visit, context};
    if (H5Lvisit(file->id, H5_INDEX_NAME, H5_ITER_INC, visit_link, &v) < 0)
        return bad_input("%s: the HDF5 file is damaged (%s)", file->path, h5_reason());
    return MFGMIX_OK;
}

static size_t select_run(hid_t dataset, h5_run run, hid_t *in_file, hid_t *in_memory) {
    hsize_t start[H5S_MAX_RANK] = {0}, sizes[H5S_MAX_RANK] = {0};
    *in_file = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_dims(*in_file, sizes, NULL);
    start[0] = run.first;
    for (size_t axis = run.axis; axis > 0 && sizes[axis]; axis--) {
        start[axis] = start[0] % sizes[axis];
        start[0] /= sizes[axis];
    }
    for (size_t axis = 0; axis <= run.axis; axis++)
        sizes[axis] = axis < run.axis ? 1 : run.count;
    size_t values = sizes[0];
    for (int axis = 1; axis < rank; axis++)
        values = product(values, sizes[axis]);
    *in_memory = rank > 0 ? H5Screate_simple(rank, sizes, NULL) : H5Screate(H5S_SCALAR);
    bool selected =
        values == 0 ? H5Sselect_none(*in_file) >= 0 && H5Sselect_none(*in_memory) >= 0
        : rank == 0 ? true
                    : H5Sselect_hyperslab(*in_file, H5S_SELECT_SET, start, NULL, sizes, NULL) >= 0;
    if (!selected) {
        /* The transfer then fails, and reports it. */
        (void)H5Sclose(*in_memory);
        *in_memory = H5I_INVALID_HID;
    }
    return values;
}

size_t h5_select_rows(hid_t dataset, size_t first, size_t count, hid_t *in_file, hid_t *in_memory) {
    return select_run(dataset, (h5_run){0, first, count}, in_file, in_memory);
}

mfgmix_status h5_read_run(hid_t dataset, hid_t type, h5_run run, void *values) {
    hid_t in_file = 0, in_memory = 0;
    select_run(dataset, run, &in_file, &in_memory);
    mfgmix_status status = MFGMIX_OK;
    if (H5Dread(dataset, type, in_memory, in_file, H5P_DEFAULT, values) < 0)
        status = bad_input("rows %zu to %zu cannot be read (%s)", run.first,
                           run.first + run.count - 1, h5_reason());
    (void)H5Sclose(in_file);
    (void)H5Sclose(in_memory);
    return status;
}

mfgmix_status h5_read_rows(hid_t dataset, hid_t type, size_t first, size_t count, void *values) {
    return h5_read_run(dataset, type, (h5_run){0, first, count}, values);
}

hid_t h5_string_type(void) {
    hid_t type = H5Tcopy(H5T_C_S1);
    if (H5Tset_size(type, H5T_VARIABLE) < 0 || H5Tset_cset(type, H5T_CSET_UTF8) < 0) {
        (void)H5Tclose(type);
        return H5I_INVALID_HID;
    }
    return type;
}

/* Makes our own copies of strings as HDF5 delivered them, and releases HDF5's. */
static void adopt_strings(hid_t type, void *raw, size_t count, char **strings,
                          mfgmix_status *status) {
    size_t size = H5Tget_size(type);
    bool variable = H5Tis_variable_str(type) > 0;
    for (size_t i = 0; i < count; i++) {
        char *at = variable ? ((char **)raw)[i] : (char *)raw + i * size;
        size_t length = at ? strnlen(at, variable ? SIZE_MAX / 2 : size) : 0;
        strings[i] = allocate(length + 1, 1, status);
        if (strings[i] && length)
            memcpy(strings[i], at, length);
        if (variable)
            (void)H5free_memory(at);
    }
}

mfgmix_status h5_read_string_rows(hid_t dataset, size_t first, size_t count, char ***strings) {
    h5_shape shape;
    if (!describe(dataset, &shape) || shape.type != H5T_STRING)
        return bad_input("it does not hold text");
    size_t total = product(count, shape.count / max_size(shape.sizes[0], 1));
    hid_t type = H5Dget_type(dataset);
    mfgmix_status status = MFGMIX_OK;
    void *raw = allocate(total, shape.item_size, &status);
    *strings = allocate(total, sizeof **strings, &status);
    if (!status)
        status = h5_read_rows(dataset, type, first, count, raw);
    if (!status)
        adopt_strings(type, raw, total, *strings, &status);
    free(raw);
    (void)H5Tclose(type);
    return status;
}

static mfgmix_status read_whole(const h5_file *file, const char *name, size_t n_rows, double *reals,
                                char ***strings) {
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    mfgmix_status status = strings ? h5_read_string_rows(dataset, 0, n_rows, strings)
                                   : h5_read_rows(dataset, H5T_NATIVE_DOUBLE, 0, n_rows, reals);
    (void)H5Dclose(dataset);
    if (status)
        set_failure_message("%s: dataset '%s': %s", file->path, name, failure_message());
    return status;
}

mfgmix_status h5_read_reals(const h5_file *file, const char *name, size_t count, double *values) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    if (!status && shape.count != count)
        return bad_input("%s: dataset '%s' has %zu values where %zu are needed", file->path, name,
                         shape.count, count);
    return status ? status : read_whole(file, name, shape.sizes[0], values, NULL);
}

mfgmix_status h5_read_all(const h5_file *file, const char *name, double **values, size_t *count) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    *values = allocate(shape.count, sizeof **values, &status);
    *count = shape.count;
    return status ? status : h5_read_reals(file, name, shape.count, *values);
}

mfgmix_status h5_read_strings(const h5_file *file, const char *name, char ***strings,
                              size_t *count) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    *strings = NULL;
    *count = shape.count;
    return status ? status : read_whole(file, name, shape.sizes[0], NULL, strings);
}

/* Opens an attribute if it has exactly `count` values. */
static hid_t open_attribute(const h5_file *file, const char *object, const char *name,
                            size_t count) {
    hid_t attribute = H5Aopen_by_name(file->id, object, name, H5P_DEFAULT, H5P_DEFAULT);
    if (attribute < 0)
        return attribute;
    hid_t space = H5Aget_space(attribute);
    bool fits = H5Sget_simple_extent_npoints(space) == (hssize_t)count;
    (void)H5Sclose(space);
    if (!fits)
        (void)H5Aclose(attribute);
    return fits ? attribute : H5I_INVALID_HID;
}

bool h5_attribute(const h5_file *file, const char *object, const char *name, hid_t type,
                  size_t count, void *values) {
    hid_t attribute = open_attribute(file, object, name, count);
    if (attribute < 0)
        return false;
    bool read = H5Aread(attribute, type, values) >= 0;
    return H5Aclose(attribute) >= 0 && read;
}

double h5_number(const h5_file *file, const char *object, const char *name, double otherwise) {
    double value = 0;
    return h5_attribute(file, object, name, H5T_NATIVE_DOUBLE, 1, &value) ? value : otherwise;
}

char *h5_text(const h5_file *file, const char *name) {
    hid_t attribute = open_attribute(file, ".", name, 1);
    if (attribute < 0)
        return NULL;
    hid_t type = H5Aget_type(attribute);
    mfgmix_status status = MFGMIX_OK;
    char *string = NULL;
    void *raw = allocate(H5Tget_size(type), 1, &status);
    if (raw && H5Tget_class(type) == H5T_STRING && H5Aread(attribute, type, raw) >= 0)
        adopt_strings(type, raw, 1, &string, &status);
    free(raw);
    (void)H5Tclose(type);
    (void)H5Aclose(attribute);
    return string;
}
