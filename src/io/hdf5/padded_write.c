#include "io/hdf5/padded_write.h"

#include <math.h>
#include <string.h>

#include "io/hdf5/padded_read.h"

enum { BLOCK_VALUES = 1 << 19 };

static size_t count_features(const document_item *item) {
    return item->sizes[item->feature_axis];
}

/* The states of a feature in the file, and the columns of a part in the file. */
static size_t padded_states(const document_item *item) {
    return item->rank > item->feature_axis + 1 ? item->sizes[item->rank - 1] : 1;
}

static size_t padded_columns(const document_item *item) {
    return item->feature_axis ? item->sizes[item->feature_axis - 1] : 1;
}

static size_t first_category(const document_item *item, size_t feature) {
    return item->first_category ? item->first_category[feature] : feature;
}

static size_t count_states(const document_item *item, size_t feature) {
    return first_category(item, feature + 1) - first_category(item, feature);
}

/* The features of the chunks that start at this one. */
static range chunk_features(const document_item *item, size_t first) {
    return (range){first, min_size(CHUNK_FEATURES, count_features(item) - first)};
}

static size_t most_states(const document_item *item, range features) {
    size_t most = 0;
    for (size_t d = features.first; d < features.first + features.count; d++)
        most = max_size(most, count_states(item, d));
    return most;
}

/* Over all parts. Names are one column. */
static size_t count_columns(const document_item *item) {
    size_t columns = item->type == OF_TEXT;
    for (size_t p = 0; p < item->n_parts; p++)
        columns += item->parts[p].columns;
    return columns;
}

static size_t count_padded_values(const document_item *item) {
    return product(item->sizes[0], row_length(item));
}

static size_t count_real_values(const document_item *item) {
    return product(count_columns(item), first_category(item, count_features(item)));
}

bool is_compressed(const document_item *item) {
    /* The index of the chunks takes as much room as about this many values. */
    enum { INDEX_VALUES = 512, MOST_PADDED_RATIO = 3 };
    return item->is_by_feature &&
           count_padded_values(item) / MOST_PADDED_RATIO > count_real_values(item) + INDEX_VALUES;
}

bool set_compression(hid_t creation, const document_item *item) {
    /* The lowest level of zlib that shortens long runs of zeros fully. */
    enum { LEVEL = 4 };
    hsize_t chunk[MOST_AXES + 1] = {1, 1, 1, 1, 1};
    chunk[item->feature_axis] = chunk_features(item, 0).count;
    chunk[item->feature_axis + 1] = min_size(CHUNK_STATES, padded_states(item));
    if (item->is_all_nan && H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN}) < 0)
        return false;
    return H5Pset_chunk(creation, (int)item->rank, chunk) >= 0 &&
           H5Pset_deflate(creation, LEVEL) >= 0 &&
           H5Pset_alloc_time(creation, H5D_ALLOC_TIME_INCR) >= 0 &&
           H5Pset_fill_time(creation, H5D_FILL_TIME_ALLOC) >= 0;
}

size_t count_stored_values(const document_item *item) {
    /* An allowance for a chunk's entry in the index and for its compressed padding. */
    enum { VALUES_PER_CHUNK = CHUNK_FEATURES };
    if (!is_compressed(item))
        return count_padded_values(item);
    size_t chunks = 0;
    for (size_t d = 0; d < count_features(item); d += CHUNK_FEATURES)
        chunks += round_up(most_states(item, chunk_features(item, d)), CHUNK_STATES) / CHUNK_STATES;
    return count_real_values(item) + (chunks * count_columns(item) + 8) * VALUES_PER_CHUNK;
}

/* A box within a dataset. In memory it is [column][feature][state]. */
typedef struct {
    size_t part;
    range columns, features;
    size_t states;
} box;

static bool write_box(hid_t dataset, hid_t type, hid_t transfer, const document_item *item, box b,
                      const void *values) {
    /* A dataset has these axes, less the first ones and perhaps the last. */
    const hsize_t start[] = {b.part, b.columns.first, b.features.first, 0};
    const hsize_t sizes[] = {1, b.columns.count, b.features.count, b.states};
    size_t absent = 2 - item->feature_axis;
    hid_t in_file = H5Dget_space(dataset);
    hid_t in_memory = H5Screate_simple((int)item->rank, sizes + absent, NULL);
    herr_t outcome = b.features.count && b.states
                         ? H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start + absent, NULL,
                                               sizes + absent, NULL)
                         : H5Sselect_none(in_file) | H5Sselect_none(in_memory);
    outcome |= H5Dwrite(dataset, type, in_memory, in_file, transfer, values);
    return (outcome | H5Sclose(in_file) | H5Sclose(in_memory)) >= 0;
}

bool write_padded_names(hid_t dataset, hid_t type, const document_item *item) {
    const char *const *names = item->values;
    bool compressed = is_compressed(item);
    /* NULL reads back as empty, and unlike "" takes no room in the file's heap. */
    const char *padding = compressed ? NULL : "";
    mfgmix_status status = MFGMIX_OK;
    const char **padded = allocate(CHUNK_FEATURES * padded_states(item), sizeof *padded, &status);
    bool written = !status;
    for (size_t first = 0; written && first < count_features(item); first += CHUNK_FEATURES) {
        box b = {.features = chunk_features(item, first)};
        b.states = compressed ? most_states(item, b.features) : padded_states(item);
        for (size_t d = first, at = 0; d < first + b.features.count; d++)
            for (size_t i = 0; i < b.states; i++)
                padded[at++] =
                    i < count_states(item, d) ? names[first_category(item, d) + i] : padding;
        written = write_box(dataset, type, H5P_DEFAULT, item, b, (const void *)padded);
    }
    free((void *)padded);
    return written;
}

digest digest_padded_names(const document_item *item) {
    static const char empty_names[256] = {0};
    const char *const *names = item->values;
    digest sum = {0, 0};
    for (size_t d = 0; d < count_features(item); d++) {
        digest_strings(&sum, names + first_category(item, d), count_states(item, d));
        for (size_t i = count_states(item, d); i < padded_states(item); i += sizeof empty_names)
            digest_add(&sum, empty_names, min_size(sizeof empty_names, padded_states(item) - i));
    }
    return sum;
}

/* Fills a box with what this rank holds of it, and with zeros elsewhere. */
static void fill_box(const document_item *item, box b, double *out) {
    const category_part *part = &item->parts[b.part];
    size_t size = b.columns.count * b.features.count * b.states;
    if (item->is_all_nan) {
        for (size_t i = 0; i < size; i++)
            out[i] = NAN;
        return;
    }
    memset(out, 0, size * sizeof *out);
    size_t end = min_size(b.features.first + b.features.count, part->own.first + part->own.count);
    size_t last_column = min_size(b.columns.first + b.columns.count, part->columns);
    for (size_t d = max_size(b.features.first, part->own.first); d < end; d++) {
        size_t held = first_category(item, d) - first_category(item, part->own.first);
        for (size_t k = b.columns.first; k < last_column; k++) {
            size_t line = (k - b.columns.first) * b.features.count + d - b.features.first;
            for (size_t i = 0; i < count_states(item, d); i++)
                out[line * b.states + i] = part->values[(held + i) * part->columns + k];
        }
    }
}

mfgmix_status write_compressed(communicator ranks, hid_t file, const document_item *item) {
    if (item->is_all_nan)
        return MFGMIX_OK; /* Its fill value stands for every chunk. */
    bool writes = ranks.rank == 0;
    mfgmix_status status = MFGMIX_OK;
    double *values = allocate(CHUNK_FEATURES * padded_states(item), sizeof *values, &status);
    status = agree(ranks, status);
    if (status) {
        free(values);
        return status;
    }
    hid_t dataset = writes ? H5Dopen2(file, item->name, H5P_DEFAULT) : H5I_INVALID_HID;
    for (size_t p = 0; p < item->n_parts; p++)
        for (size_t first = 0; first < count_features(item); first += CHUNK_FEATURES) {
            box b = {p, {0, 1}, chunk_features(item, first), 0};
            b.states = most_states(item, b.features);
            for (; b.columns.first < item->parts[p].columns; b.columns.first++) {
                fill_box(item, b, values);
                /* Each value comes from one rank, and the others give zero bits. */
                MPI_Reduce(writes ? MPI_IN_PLACE : values, writes ? values : NULL,
                           (int)(b.features.count * b.states), MPI_UINT64_T, MPI_BOR, 0,
                           ranks.comm);
                if (writes && !status &&
                    !write_box(dataset, H5T_NATIVE_DOUBLE, H5P_DEFAULT, item, b, values))
                    status = h5_failure();
            }
        }
    if (writes && H5Dclose(dataset) < 0 && !status)
        status = h5_failure();
    free(values);
    return agree(ranks, status);
}

/* The box spans all columns and states, so each of its columns is one stretch of the dataset. */
static void digest_box(const document_item *item, box b, const double *values, digest *sum) {
    size_t stretch = b.features.count * b.states;
    for (size_t k = 0; stretch && k < b.columns.count; k++) {
        size_t feature = (b.part * b.columns.count + k) * count_features(item) + b.features.first;
        digest_place(sum, values + k * stretch, stretch * sizeof *values,
                     feature * b.states * sizeof *values);
    }
}

/* Every rank makes the same number of calls, with nothing selected once its features run out. */
mfgmix_status write_own_features(communicator ranks, hid_t file, hid_t transfer,
                                 const document_item *item, digest *all) {
    bool writes = !is_compressed(item);
    size_t per_feature = max_size(padded_columns(item) * padded_states(item), 1);
    size_t block = min_size(max_size(BLOCK_VALUES / per_feature, 1), count_features(item));
    mfgmix_status status = MFGMIX_OK;
    double *values = allocate(block * per_feature, sizeof *values, &status);
    hid_t dataset = writes ? H5Dopen2(file, item->name, H5P_DEFAULT) : H5I_INVALID_HID;
    status = agree(ranks, writes && dataset < 0 ? h5_failure() : status);
    *all = (digest){0, count_padded_values(item) * sizeof *values};
    for (size_t p = 0; !status && p < item->n_parts; p++) {
        range own = item->parts[p].own;
        size_t most = (size_t)comm_max(ranks, (double)own.count);
        for (size_t done = 0; !status && done < most; done += block) {
            size_t count = done < own.count ? min_size(block, own.count - done) : 0;
            box b = {p, {0, padded_columns(item)}, {own.first + done, count}, padded_states(item)};
            fill_box(item, b, values);
            digest_box(item, b, values, all);
            if (writes) {
                bool written = write_box(dataset, H5T_NATIVE_DOUBLE, transfer, item, b, values);
                status = agree(ranks, written ? MFGMIX_OK : h5_failure());
            }
        }
    }
    digest_join_placed(ranks, all);
    if (dataset >= 0 && H5Dclose(dataset) < 0 && !status)
        status = h5_failure();
    free(values);
    return agree(ranks, status);
}
