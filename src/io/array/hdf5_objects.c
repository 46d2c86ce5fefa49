#include "io/array/hdf5_objects.h"

#include <math.h>

#include "base/text.h"

enum { CHUNK_CACHE_BYTES = 1 << 25 };

bool has_group(const h5_file *file, const char *name) {
    hid_t group = H5Gopen2(file->id, name, H5P_DEFAULT);
    return group >= 0 && H5Gclose(group) >= 0;
}

bool has_attribute(const h5_file *file, const char *object, const char *name) {
    return H5Aexists_by_name(file->id, object, name, H5P_DEFAULT) > 0;
}

char *text_attribute(const h5_file *file, const char *object, const char *name) {
    h5_file holder = {H5Oopen(file->id, object, H5P_DEFAULT), file->path};
    if (holder.id < 0)
        return NULL;
    char *value = h5_text(&holder, name);
    (void)H5Oclose(holder.id);
    return value;
}

typedef struct {
    char **names;
    size_t count, capacity;
    mfgmix_status status;
} member_list;

static herr_t add_member(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    (void)group;
    (void)link;
    member_list *list = context;
    list->names =
        reserve(list->names, &list->capacity, list->count + 1, sizeof(char *), &list->status);
    char *copy = copy_string(name, &list->status);
    if (!list->status)
        list->names[list->count++] = copy;
    return 0;
}

mfgmix_status list_members(const h5_file *file, const char *group, char ***names, size_t *count) {
    member_list list = {0};
    if (H5Literate_by_name(file->id, group, H5_INDEX_NAME, H5_ITER_INC, NULL, add_member, &list,
                           H5P_DEFAULT) < 0)
        list.status =
            bad_input("%s: the group '%s' cannot be read (%s)", file->path, group, h5_reason());
    *names = list.names;
    *count = list.count;
    return list.status;
}

/* The numbers are those of The HDF Group's register of filters. */
static const char *filter_name(H5Z_filter_t filter) {
    static const struct {
        H5Z_filter_t number;
        const char *name;
    } known[] = {{4, "szip"},      {305, "lzo"},     {307, "bzip2"},        {32000, "lzf"},
                 {32001, "blosc"}, {32004, "lz4"},   {32008, "bitshuffle"}, {32013, "zfp"},
                 {32015, "zstd"},  {32026, "blosc2"}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (known[i].number == filter)
            return known[i].name;
    return "third-party";
}

mfgmix_status check_filters(const h5_file *file, const char *name) {
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    hid_t creation = H5Dget_create_plist(dataset);
    mfgmix_status status = MFGMIX_OK;
    for (int i = 0, count = H5Pget_nfilters(creation); !status && i < count; i++) {
        H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, 0, NULL, NULL);
        if (filter >= 0 && H5Zfilter_avail(filter) <= 0)
            status = bad_input("%s: dataset '%s' is compressed with the %s filter (number %d), "
                               "which this HDF5 library lacks; save it again with gzip or no "
                               "compression, or put the filter's plugin in HDF5_PLUGIN_PATH",
                               file->path, name, filter_name(filter), filter);
    }
    (void)H5Pclose(creation);
    (void)H5Dclose(dataset);
    return status;
}

mfgmix_status open_for_reading(const h5_file *file, const char *name, hid_t *dataset,
                               h5_shape *shape) {
    *dataset = 0;
    mfgmix_status status = h5_shape_of(file, name, shape);
    if (!status)
        status = check_filters(file, name);
    if (status)
        return status;
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    if (H5Pset_chunk_cache(access, 10007, CHUNK_CACHE_BYTES, 1) >= 0)
        *dataset = H5Dopen2(file->id, name, access);
    (void)H5Pclose(access);
    return *dataset > 0 ? MFGMIX_OK
                        : bad_input("%s: dataset '%s' cannot be opened", file->path, name);
}

mfgmix_status failed_in_dataset(mfgmix_status status, const h5_file *file, const char *name) {
    if (status)
        set_failure_message("%s: dataset '%s': %s", file->path, name, failure_message());
    return status;
}

static mfgmix_status read_list(const h5_file *file, const char *name, size_t total, size_t first,
                               size_t count, double **numbers, char ***words) {
    hid_t dataset = 0;
    h5_shape shape;
    mfgmix_status status = open_for_reading(file, name, &dataset, &shape);
    if (!status && (shape.count != total || shape.sizes[0] != total))
        status = bad_input("%s: dataset '%s' has %zu values where a list of %zu is needed",
                           file->path, name, shape.count, total);
    if (!status && words && shape.type == H5T_STRING) {
        status = failed_in_dataset(h5_read_string_rows(dataset, first, count, words), file, name);
    } else {
        *numbers = allocate(count, sizeof **numbers, &status);
        if (!status && count)
            status = failed_in_dataset(
                h5_read_rows(dataset, H5T_NATIVE_DOUBLE, first, count, *numbers), file, name);
    }
    if (dataset > 0)
        (void)H5Dclose(dataset);
    return status;
}

mfgmix_status read_number_list(const h5_file *file, const char *name, size_t total, size_t first,
                               size_t count, double **numbers) {
    *numbers = NULL;
    return read_list(file, name, total, first, count, numbers, NULL);
}

mfgmix_status read_word_list(const h5_file *file, const char *name, size_t total, size_t first,
                             size_t count, char ***words) {
    double *numbers = NULL;
    *words = NULL;
    mfgmix_status status = read_list(file, name, total, first, count, &numbers, words);
    if (!*words)
        *words = allocate(count, sizeof **words, &status);
    for (size_t i = 0; !status && numbers && i < count; i++) {
        double value = numbers[i];
        if (value == floor(value) && fabs(value) >= 0x1p53)
            status = bad_input("%s: dataset '%s': the number %g is too long to serve as a name; "
                               "store it as text",
                               file->path, name, value);
        else
            (*words)[i] = value == floor(value)
                              ? format_string(&status, "%.0f", value)
                              : copy_string(isnan(value) ? "" : numeral_of(value).digits, &status);
    }
    free(numbers);
    return status;
}

mfgmix_status read_block(hid_t dataset, const size_t first[2], const size_t count[2],
                         double *values) {
    hsize_t start[2] = {first[0], first[1]}, sizes[2] = {count[0], count[1]};
    hid_t in_file = H5Dget_space(dataset), in_memory = H5Screate_simple(2, sizes, NULL);
    mfgmix_status status = MFGMIX_OK;
    if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, sizes, NULL) < 0 ||
        H5Dread(dataset, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, values) < 0)
        status = bad_input("rows %zu to %zu cannot be read (%s)", first[0], first[0] + count[0] - 1,
                           h5_reason());
    (void)H5Sclose(in_file);
    (void)H5Sclose(in_memory);
    return status;
}
