#include "io/hdf5/checksum.h"

#include <string.h>
#include <sys/stat.h>

#include "base/random.h"
#include "base/text.h"
#include "io/hdf5/formats.h"

enum { BLOCK_BYTES = 1 << 22 };

uint64_t checksum_term(const char *name, const size_t *sizes, size_t rank, digest values) {
    uint64_t hash = hash_bytes(values.length, name, strlen(name));
    for (size_t axis = 0; axis < rank; axis++)
        hash = scramble(hash + sizes[axis]);
    return scramble(hash + values.crc);
}

/* The first axis along which one position fits in a block. Text is read by whole rows. */
static size_t axis_of_runs(const h5_shape *shape) {
    size_t axis = 0;
    while (shape->type != H5T_STRING && shape->count && axis + 1 < shape->rank &&
           product(h5_values_after(shape, axis), shape->item_size) > BLOCK_BYTES)
        axis++;
    return axis;
}

/* The digest of this rank's share of a dataset. */
static mfgmix_status digest_dataset(communicator ranks, const h5_file *file, const char *name,
                                    const h5_shape *shape, digest *sum) {
    /* Each string that is read takes an allocation of its own. */
    enum { BYTES_OF_A_STRING = 64 };
    size_t axis = axis_of_runs(shape), along = shape->sizes[axis];
    size_t per_row = h5_values_after(shape, axis);
    range part = partition(shape->count / max_size(per_row, 1), ranks.rank, ranks.size);
    size_t item_size = shape->type == H5T_STRING ? BYTES_OF_A_STRING : shape->item_size;
    size_t row_bytes = max_size(product(per_row, item_size), 1);
    size_t block = min_size(max_size(BLOCK_BYTES / row_bytes, 1), part.count);
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT), type = H5Dget_type(dataset);
    mfgmix_status status = MFGMIX_OK;
    void *values = allocate(shape->type == H5T_STRING ? 0 : block, row_bytes, &status);
    for (size_t done = 0, count = 0; !status && done < part.count; done += count) {
        size_t first = part.first + done;
        count = min_size(min_size(block, part.count - done), along - first % along);
        char **strings = NULL;
        if (shape->type == H5T_STRING)
            status = h5_read_string_rows(dataset, first, count, &strings);
        else
            status = h5_read_run(dataset, type, (h5_run){axis, first, count}, values);
        if (!status && strings)
            digest_strings(sum, (const char *const *)strings, count * per_row);
        else if (!status)
            digest_add(sum, values, count * per_row * shape->item_size);
        free_strings(strings, count * per_row);
    }
    free(values);
    (void)H5Tclose(type);
    (void)H5Dclose(dataset);
    return failed_at(status, file->path);
}

static void list_name(const char *name, void *names) {
    text_append(names, name, strlen(name) + 1);
}

static mfgmix_status add_datasets(communicator ranks, const h5_file *file, uint64_t *sum) {
    text names = {0};
    mfgmix_status status = h5_each_dataset(file, list_name, &names);
    status = agree(ranks, status ? status : names.status);
    for (size_t at = 0; !status && at < names.length; at += strlen(names.bytes + at) + 1) {
        const char *name = names.bytes + at;
        h5_shape shape;
        digest part = {0, 0};
        status = h5_shape_of(file, name, &shape);
        if (!status && !shape.is_scale)
            status = digest_dataset(ranks, file, name, &shape, &part);
        status = agree(ranks, status);
        if (!status && !shape.is_scale)
            *sum += checksum_term(name, shape.sizes, shape.rank, digest_join(ranks, part));
    }
    text_free(&names);
    return status;
}

typedef struct {
    const h5_file *file;
    uint64_t sum;
} attribute_walk;

static herr_t add_attribute(hid_t root, const char *name, const H5A_info_t *info, void *context) {
    attribute_walk *walk = context;
    if (!strcmp(name, "checksum"))
        return 0;
    digest values = {0, 0};
    char *string = h5_text(walk->file, name);
    if (string) {
        digest_add(&values, string, strlen(string) + 1);
    } else {
        uint64_t numbers[2];
        hid_t attribute = H5Aopen(root, name, H5P_DEFAULT), type = H5Aget_type(attribute);
        bool ours = H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT;
        if (ours && info->data_size <= sizeof numbers && H5Aread(attribute, type, numbers) >= 0)
            digest_add(&values, numbers, info->data_size);
        (void)H5Tclose(type);
        (void)H5Aclose(attribute);
    }
    free(string);
    walk->sum += checksum_term(name, NULL, 0, values);
    return 0;
}

static mfgmix_status read_against_checksum(communicator ranks, const char *path,
                                           bool *has_checksum) {
    h5_file file;
    mfgmix_status status = h5_open(path, &file);
    uint64_t stored = 0;
    bool found = !status && h5_has_format(&file, FORMAT_PREFIX) &&
                 h5_attribute(&file, ".", "checksum", H5T_NATIVE_INT64, 1, &stored);
    status = agree(ranks, status);
    *has_checksum = comm_any(ranks, found);
    attribute_walk walk = {&file, 0};
    if (!status && *has_checksum) {
        status = add_datasets(ranks, &file, &walk.sum);
        if (!status &&
            (H5Aiterate2(file.id, H5_INDEX_NAME, H5_ITER_INC, NULL, add_attribute, &walk) < 0 ||
             walk.sum != stored))
            status = bad_input("%s: the contents do not match their checksum, so the file is "
                               "damaged; if you edited it on purpose, delete its attribute "
                               "'checksum'",
                               path);
        status = agree(ranks, status);
    }
    h5_close(&file);
    return status;
}

mfgmix_status verify_checksum(communicator ranks, const char *path, bool *has_checksum) {
    struct stat facts = {0};
    int readers = count_readers(
        ranks, ranks.rank == 0 && stat(path, &facts) == 0 ? (size_t)facts.st_size : 0);
    comm_broadcast(ranks, &readers, sizeof readers, 0);
    if (readers >= ranks.size)
        return read_against_checksum(ranks, path, has_checksum);
    MPI_Comm reading = MPI_COMM_NULL;
    MPI_Comm_split(ranks.comm, ranks.rank < readers ? 0 : MPI_UNDEFINED, ranks.rank, &reading);
    mfgmix_status status = MFGMIX_OK;
    *has_checksum = false;
    if (reading != MPI_COMM_NULL) {
        status = read_against_checksum(communicator_of(reading), path, has_checksum);
        MPI_Comm_free(&reading);
    }
    *has_checksum = comm_any(ranks, *has_checksum);
    return agree(ranks, status);
}

mfgmix_status verify_file(communicator ranks, const char *path, bool thorough, bool *verified) {
    bool has_trailer = false;
    mfgmix_status status = verify_trailer(ranks, path, &has_trailer);
    *verified = has_trailer;
    if (status)
        return status;
    if (ranks.rank == 0) {
        h5_file file;
        status = h5_open(path, &file);
        status = status ? status : check_format_version(&file);
        h5_close(&file);
    }
    status = agree(ranks, status);
    return status || (has_trailer && !thorough) ? status : verify_checksum(ranks, path, verified);
}
