/* The serial part of writing: metadata, text, and the room for the numbers. */
#include <errno.h>
#include <fcntl.h>
#include <hdf5_hl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "io/hdf5/layout.h"
#include "io/hdf5/padded_write.h"

/* An upper bound on the size of the file. */
static size_t size_bound(const document *doc) {
    enum { PER_FILE = 16384, PER_OBJECT = 1536, PER_ATTRIBUTE = 256, PER_STRING = 48 };
    double bytes = PER_FILE + (double)(doc->n_items + doc->n_dimensions) * PER_OBJECT;
    for (size_t i = 0; i < doc->n_attributes; i++)
        bytes += PER_ATTRIBUTE +
                 (doc->attributes[i].type == OF_TEXT ? (double)strlen(doc->attributes[i].text) : 0);
    for (size_t i = 0; i < doc->n_items; i++) {
        const document_item *item = &doc->items[i];
        size_t count = count_stored_values(item);
        bytes += (double)count * (double)element_size(item->type);
        if (item->type != OF_TEXT)
            continue;
        bytes += (double)count * PER_STRING;
        const char *const *strings = item->values;
        size_t n_strings = item->is_by_feature ? item->first_category[item->sizes[0]] : count;
        for (size_t j = 0; j < n_strings; j++)
            bytes += strings[j] ? 1.5 * (double)strlen(strings[j]) : 0;
    }
    return bytes < 0x1p62 ? (size_t)bytes : (size_t)1 << 62;
}

/* Where blocks cannot be claimed, the free space is all there is to go by. */
static int check_free_space(int file, size_t size) {
    struct statvfs disk;
    struct stat facts;
    if (fstatvfs(file, &disk) != 0 || disk.f_blocks == 0 || fstat(file, &facts) != 0)
        return 0;
    double room = (double)disk.f_bfree * (double)disk.f_frsize + 512 * (double)facts.st_blocks;
    return room < (double)size ? ENOSPC : 0;
}

/* On a full disk, parallel HDF5 can report success for data that it lost, or hang, so the blocks
   are claimed beforehand. A file system that cannot do that is left to the read-back: there
   posix_fallocate would write a byte to every block. */
static mfgmix_status reserve_space(const char *path, size_t size) {
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    int cause = file < 0 ? errno : EINTR;
    while (cause == EINTR)
        cause = fallocate(file, 0, 0, (off_t)size) != 0 ? errno : 0;
    if (cause == EOPNOTSUPP || cause == ENOSYS || cause == EINVAL)
        cause = check_free_space(file, size);
    if (file >= 0 && close(file) != 0 && !cause)
        cause = errno;
    if (cause)
        return failure("%s (it needs %.2f MiB)", strerror(cause), (double)size / 0x1p20);
    return MFGMIX_OK;
}

static bool write_attribute(hid_t object, const char *name, hid_t type, hid_t memory_type,
                            hsize_t count, const void *values) {
    hid_t space = count == 1 ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &count, NULL);
    hid_t attribute = H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    bool written = H5Awrite(attribute, memory_type, values) >= 0;
    return (H5Aclose(attribute) | H5Sclose(space)) >= 0 && written;
}

/* Uses and closes the properties `creation`. */
static hid_t create_dataset(hid_t file, const char *name, hid_t type, size_t rank,
                            const size_t *sizes, hid_t creation) {
    hsize_t extent[MOST_AXES];
    for (size_t axis = 0; axis < rank; axis++)
        extent[axis] = sizes[axis];
    hid_t space = H5Screate_simple((int)rank, extent, NULL);
    hid_t dataset = H5I_INVALID_HID;
    if (H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED) >= 0 &&
        H5Pset_obj_track_times(creation, false) >= 0)
        dataset = H5Dcreate2(file, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    (void)H5Pclose(creation);
    (void)H5Sclose(space);
    return dataset;
}

/* netCDF knows a dimension without coordinates by this wording. It takes no room in the file. */
static bool write_dimension(hid_t file, const dimension *axis) {
    char label[128];
    (void)snprintf(label, sizeof label,
                   "This is a netCDF dimension but not a netCDF variable.%10zu", axis->size);
    hid_t scale = create_dataset(file, axis->name, H5T_NATIVE_INT32, 1, &axis->size,
                                 H5Pcreate(H5P_DATASET_CREATE));
    bool written = H5DSset_scale(scale, label) >= 0;
    return H5Dclose(scale) >= 0 && written;
}

/* Numbers that the ranks will write get their room at once, and it is not filled. */
static bool set_storage(hid_t creation, const document_item *item) {
    if (is_compressed(item))
        return set_compression(creation, item);
    return item->type == OF_TEXT || (H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY) >= 0 &&
                                     H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER) >= 0);
}

static bool write_strings(hid_t dataset, hid_t type, const document_item *item) {
    if (item->is_by_feature)
        return write_padded_names(dataset, type, item);
    size_t count = product(item->sizes[0], row_length(item));
    mfgmix_status status = MFGMIX_OK;
    const char *const *given = item->values;
    const char **strings = allocate(count, sizeof *strings, &status);
    for (size_t i = 0; !status && i < count; i++)
        strings[i] = given[i] ? given[i] : "";
    bool written = !status && H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, strings) >= 0;
    free((void *)strings);
    return written;
}

static bool write_item(hid_t file, hid_t text_type, const document *doc,
                       const document_item *item) {
    bool is_text = item->type == OF_TEXT;
    hid_t type = is_text ? text_type : native_type(item->type);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    bool written = set_storage(creation, item);
    hid_t dataset = create_dataset(file, item->name, type, item->rank, item->sizes, creation);
    written = written && dataset >= 0 && (!is_text || write_strings(dataset, type, item));
    if (written && item->has_fill_value)
        written =
            write_attribute(dataset, "_FillValue", type, H5T_NATIVE_INT64, 1, &item->fill_value);
    for (unsigned axis = 0; written && axis < item->rank && item->axes[axis] >= 0; axis++) {
        hid_t scale = H5Dopen2(file, doc->dimensions[item->axes[axis]].name, H5P_DEFAULT);
        written = H5DSattach_scale(dataset, scale, axis) >= 0;
        written = H5Dclose(scale) >= 0 && written;
    }
    return H5Dclose(dataset) >= 0 && written;
}

static bool write_metadata(hid_t file, const document *doc) {
    hid_t text_type = h5_string_type();
    bool written = text_type >= 0;
    for (size_t i = 0; written && i < doc->n_attributes; i++) {
        const document_attribute *a = &doc->attributes[i];
        hid_t type = a->type == OF_TEXT ? text_type : native_type(a->type);
        written = write_attribute(file, a->name, type, type, a->count, a->integers);
    }
    for (size_t i = 0; written && i < doc->n_dimensions; i++)
        written = write_dimension(file, &doc->dimensions[i]);
    for (size_t i = 0; written && i < doc->n_items; i++)
        written = write_item(file, text_type, doc, &doc->items[i]);
    return H5Tclose(text_type) >= 0 && written;
}

static hid_t create_file(const char *path) {
    const unsigned ordered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;
    hid_t access = h5_access_properties(), creation = H5Pcreate(H5P_FILE_CREATE);
    hid_t file = H5I_INVALID_HID;
    if (H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18) >= 0 &&
        H5Pset_link_creation_order(creation, ordered) >= 0 &&
        H5Pset_attr_creation_order(creation, ordered) >= 0)
        file = H5Fcreate(path, H5F_ACC_TRUNC, creation, access);
    (void)H5Pclose(access);
    (void)H5Pclose(creation);
    return file;
}

static mfgmix_status begin_file(const document *doc, const char *path, hid_t *file) {
    /* HDF5 truncates the file that it creates. The first reservation finds a full disk while HDF5
       is not yet involved, and the second holds the space. */
    size_t bound = size_bound(doc);
    mfgmix_status status = reserve_space(path, bound);
    if (status)
        return status;
    *file = create_file(path);
    if (*file < 0)
        return h5_failure();
    status = reserve_space(path, bound);
    return status || write_metadata(*file, doc) ? status : h5_failure();
}

static mfgmix_status finish_file(hid_t file, const char *path, mfgmix_status status) {
    hsize_t size = 0;
    if (!status && (H5Fflush(file, H5F_SCOPE_LOCAL) < 0 || H5Fget_filesize(file, &size) < 0))
        status = h5_failure();
    status = h5_close_written(file, status);
    if (!status && truncate(path, (off_t)size) != 0)
        status = failure("%s", strerror(errno));
    return status ? status : reserve_space(path, size);
}

mfgmix_status lay_out_file(const document *doc, const char *path) {
    communicator ranks = doc->ranks;
    hid_t file = H5I_INVALID_HID;
    mfgmix_status status = agree(ranks, ranks.rank == 0 ? begin_file(doc, path, &file) : MFGMIX_OK);
    for (size_t i = 0; !status && i < doc->n_items; i++)
        if (doc->items[i].type != OF_TEXT && is_compressed(&doc->items[i]))
            status = write_compressed(ranks, file, &doc->items[i]);
    return agree(ranks, file < 0 ? status : finish_file(file, path, status));
}
