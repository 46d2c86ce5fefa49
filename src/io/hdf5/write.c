#include "io/hdf5/write.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/layout.h"
#include "io/hdf5/padded_write.h"

/* Rows go out in blocks of about this size. */
enum { BLOCK_BYTES = 1 << 22 };

static bool write_rows(hid_t dataset, hid_t transfer, const document_item *item, range rows,
                       const void *values) {
    hid_t in_file = 0, in_memory = 0;
    h5_select_rows(dataset, rows.first, rows.count, &in_file, &in_memory);
    herr_t outcome =
        H5Dwrite(dataset, native_type(item->type), in_memory, in_file, transfer, values);
    return (outcome | H5Sclose(in_file) | H5Sclose(in_memory)) >= 0;
}

/* Every rank makes the same number of calls, with nothing selected once its rows have run out. */
static mfgmix_status write_numbers(const document *doc, hid_t file, hid_t transfer,
                                   const document_item *item, digest *own_digest) {
    communicator ranks = doc->ranks;
    range own = item->sharded ? item->own : partition(item->sizes[0], ranks.rank, ranks.size);
    /* HDF5 wants every rank to take part in writing a scalar, so all write the same. */
    bool counts = item->rank > 0 || ranks.rank == 0;
    own = item->rank ? own : (range){0, 1};
    size_t row_bytes = product(row_length(item), element_size(item->type));
    if (row_bytes > LONGEST_ROW)
        return failure("one row of '%s' would take more than 1 GiB", item->name);
    size_t block = max_size(BLOCK_BYTES / row_bytes, 1);
    size_t most = (size_t)comm_max(ranks, (double)own.count);
    mfgmix_status status = MFGMIX_OK;
    char *buffer = allocate(item->fill ? min_size(block, most) : 0, row_bytes, &status);
    hid_t dataset = H5Dopen2(file, item->name, H5P_DEFAULT);
    status = agree(ranks, dataset < 0 ? h5_failure() : status);

    for (size_t done = 0; !status && done < most; done += block) {
        size_t count = done < own.count ? min_size(block, own.count - done) : 0;
        size_t first = done + (item->sharded ? 0 : own.first);
        const char *values = buffer;
        if (!item->fill && count)
            values = (const char *)item->values + first * row_bytes;
        for (size_t i = 0; item->fill && i < count; i++)
            item->fill(item->context, first + i, buffer + i * row_bytes);
        digest_add(own_digest, values, counts ? count * row_bytes : 0);
        bool written =
            write_rows(dataset, transfer, item, (range){own.first + done, count}, values);
        status = agree(ranks, written ? MFGMIX_OK : h5_failure());
    }
    if (dataset >= 0 && H5Dclose(dataset) < 0 && !status)
        status = h5_failure();
    free(buffer);
    return agree(ranks, status);
}

static mfgmix_status write_items(const document *doc, hid_t file, uint64_t *checksum) {
    hid_t transfer = H5Pcreate(H5P_DATASET_XFER);
    mfgmix_status status =
        agree(doc->ranks,
              H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE) < 0 ? h5_failure() : MFGMIX_OK);
    for (size_t i = 0; !status && i < doc->n_items; i++) {
        const document_item *item = &doc->items[i];
        digest values = {0, 0};
        if (item->type == OF_TEXT) {
            if (doc->ranks.rank == 0 && item->is_by_feature)
                values = digest_padded_names(item);
            else if (doc->ranks.rank == 0)
                digest_strings(&values, item->values, item->sizes[0] * row_length(item));
        } else if (item->is_by_feature) {
            status = write_own_features(doc->ranks, file, transfer, item, &values);
        } else {
            status = write_numbers(doc, file, transfer, item, &values);
            values = digest_join(doc->ranks, values);
        }
        *checksum += checksum_term(item->name, item->sizes, item->rank, values);
    }
    (void)H5Pclose(transfer);
    return status;
}

static mfgmix_status open_and_write(const document *doc, const char *path, uint64_t *checksum) {
    hid_t access = h5_access_properties();
    bool ready = H5Pset_fapl_mpio(access, doc->ranks.comm, MPI_INFO_NULL) >= 0 &&
                 H5Pset_all_coll_metadata_ops(access, true) >= 0;
    mfgmix_status status = agree(doc->ranks, ready ? MFGMIX_OK : h5_failure());
    hid_t file = status ? H5I_INVALID_HID : H5Fopen(path, H5F_ACC_RDWR, access);
    (void)H5Pclose(access);
    if (!status)
        status = agree(doc->ranks, file < 0 ? h5_failure() : MFGMIX_OK);
    if (status) {
        /* Closing is collective, so ranks that alone hold the file can never close it. */
        if (file >= 0)
            h5_mark_broken();
        return status;
    }
    status = write_items(doc, file, checksum);
    /* Under MPI-IO this makes every rank sync what it wrote. */
    if (!status && H5Fflush(file, H5F_SCOPE_GLOBAL) < 0)
        status = h5_failure();
    return agree(doc->ranks, h5_close_written(file, status));
}

/* ROMIO reads whatever precedes a colon as the type of the file system, so a folder with one in its
   path is named by its descriptor. */
static mfgmix_status write_in_parallel(const document *doc, const char *path, uint64_t *checksum) {
    const char *name = strrchr(path, '/');
    char *detour = NULL;
    int folder = -1;
    mfgmix_status status = MFGMIX_OK;
    if (name && memchr(path, ':', (size_t)(name - path))) {
        char *place = format_string(&status, "%.*s", (int)(name - path), path);
        folder = place ? open(place, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1;
        free(place);
    }
    if (folder >= 0)
        detour = format_string(&status, "/proc/self/fd/%d%s", folder, name);
    status = agree(doc->ranks, status);
    if (!status)
        status = open_and_write(doc, detour && access(detour, F_OK) == 0 ? detour : path, checksum);
    if (folder >= 0)
        (void)close(folder);
    free(detour);
    return status;
}

/* The last attributes were laid out empty, and are now overwritten in place. */
static mfgmix_status write_last_attributes(document *doc, const char *path, uint64_t checksum,
                                           double seconds) {
    document_attribute *last = &doc->attributes[doc->n_attributes - 1];
    if (doc->timed)
        last[-1].real = seconds;
    for (const document_attribute *a = doc->attributes; a < last; a++) {
        digest values = {0, 0};
        if (a->type == OF_TEXT)
            digest_strings(&values, &a->text, 1);
        else
            digest_add(&values, a->integers, a->count * element_size(a->type));
        checksum += checksum_term(a->name, NULL, 0, values);
    }
    last->integers[0] = (int64_t)checksum;

    hid_t access = h5_access_properties(), file = H5Fopen(path, H5F_ACC_RDWR, access);
    (void)H5Pclose(access);
    if (file < 0)
        return h5_failure();
    mfgmix_status status = MFGMIX_OK;
    for (const document_attribute *a = last - doc->timed; !status && a <= last; a++) {
        hid_t attribute = H5Aopen(file, a->name, H5P_DEFAULT);
        herr_t outcome = H5Awrite(attribute, native_type(a->type), a->integers);
        if ((outcome | H5Aclose(attribute)) < 0)
            status = h5_failure();
    }
    return h5_close_written(file, status);
}

mfgmix_status document_write(document *doc, const char *path) {
    communicator ranks = doc->ranks;
    double began = MPI_Wtime();
    if (doc->timed)
        document_real(doc, "seconds_write", 0);
    document_integer(doc, "checksum", 0);
    mfgmix_status status = agree(ranks, doc->status);
    if (!status)
        status = lay_out_file(doc, path);
    uint64_t checksum = 0;
    if (!status)
        status = write_in_parallel(doc, path, &checksum);
    if (!status && ranks.rank == 0)
        status = write_last_attributes(doc, path, checksum, MPI_Wtime() - began);
    status = agree(ranks, status);
    bool has_checksum = false;
    if (!status && (verify_checksum(ranks, path, &has_checksum) || !has_checksum))
        status = failure("what was read back differs from what was written; the disk or the quota "
                         "may be full");
    if (!status)
        status = append_trailer(ranks, path);
    if (comm_any(ranks, h5_is_broken()))
        h5_mark_broken();
    return status;
}
