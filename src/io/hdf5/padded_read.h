/* Reading the datasets that are padded to the most states of any feature, without ever holding
   their padding. Failures are bad input, and their messages name the file. */
#ifndef MFGMIX_IO_HDF5_PADDED_READ_H
#define MFGMIX_IO_HDF5_PADDED_READ_H

#include "io/hdf5/read.h"

/* A chunk of a compressed dataset spans this many features and states of one component. */
enum { CHUNK_FEATURES = 128, CHUNK_STATES = 32 };

/* A dataset whose last axes are the features and, except for counts, their states. */
typedef struct {
    const h5_file *file;
    const char *name;
    size_t feature_axis, n_features;
    const size_t *first_category; /* per feature, and one past the last */
} padded_dataset;

/* Reads one row, counted over all the axes before the features. Category c goes to
   out[c * stride]. */
mfgmix_status read_padded_row(const padded_dataset *from, size_t row, double *out, size_t stride);

/* The rows of a dataset of text, each without the empty names that end it. Starts zeroed. */
typedef struct {
    size_t n_lists, width;
    size_t *first; /* per list, and one past the last: a position in `names` */
    char **names;
    size_t n_names, room;
} name_lists;

/* A dataset with one axis is one list. Free the result even on failure. */
mfgmix_status read_name_lists(const h5_file *file, const char *name, name_lists *out);
void name_lists_free(name_lists *lists);

/* The name is empty beyond the end of the list. */
static inline const char *listed_name(const name_lists *lists, size_t list, size_t i) {
    size_t at = lists->first[list] + i;
    return at < lists->first[list + 1] ? lists->names[at] : "";
}

#endif
