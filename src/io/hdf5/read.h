/* Reading HDF5 on one rank. Failures are bad input, and their messages name the file. */
#ifndef MFGMIX_IO_HDF5_READ_H
#define MFGMIX_IO_HDF5_READ_H

#include <hdf5.h>

#include "base/memory.h"

/* Starts zeroed. */
typedef struct {
    hid_t id;
    const char *path; /* borrowed */
} h5_file;

/* File access properties without HDF5's own lock, which many cluster file systems refuse. Also
   silences HDF5's printing of errors. */
hid_t h5_access_properties(void);
/* The innermost cause of the latest HDF5 failure. */
const char *h5_reason(void);

bool h5_is_hdf5(const char *path);
mfgmix_status h5_open(const char *path, h5_file *file);
void h5_close(h5_file *file);

typedef struct {
    size_t rank, sizes[H5S_MAX_RANK], count;
    H5T_class_t type;
    size_t item_size;
    bool is_unsigned, is_scale;
} h5_shape;

/* The values at one position along `axis`: the product of the sizes of the later axes. */
size_t h5_values_after(const h5_shape *shape, size_t axis);

bool h5_has_dataset(const h5_file *file, const char *name);
mfgmix_status h5_shape_of(const h5_file *file, const char *name, h5_shape *shape);
/* Calls `visit` with the path of every dataset, in groups too. */
mfgmix_status h5_each_dataset(const h5_file *file, void (*visit)(const char *name, void *context),
                              void *context);

/* Reads a dataset that must have exactly `count` numbers. */
mfgmix_status h5_read_reals(const h5_file *file, const char *name, size_t count, double *values);
/* Reads a dataset of any size into a new array. */
mfgmix_status h5_read_all(const h5_file *file, const char *name, double **values, size_t *count);
/* Release with free_strings(). */
mfgmix_status h5_read_strings(const h5_file *file, const char *name, char ***strings,
                              size_t *count);

/* Part of an open dataset along its first axis. These messages do not name the file. */
mfgmix_status h5_read_rows(hid_t dataset, hid_t type, size_t first, size_t count, void *values);
mfgmix_status h5_read_string_rows(hid_t dataset, size_t first, size_t count, char ***strings);
/* Selects those rows. The caller closes both spaces. Returns the number of values. */
size_t h5_select_rows(hid_t dataset, size_t first, size_t count, hid_t *in_file, hid_t *in_memory);

/* Consecutive positions along one axis, each with all that lies along the later axes. `first`
   counts over that axis and the earlier ones together, and a run stays within one position of the
   earlier ones. */
typedef struct {
    size_t axis, first, count;
} h5_run;

mfgmix_status h5_read_run(hid_t dataset, hid_t type, h5_run run, void *values);

/* Attributes of `object`, which is "." for the root. Each says whether it found one that fits. */
bool h5_attribute(const h5_file *file, const char *object, const char *name, hid_t type,
                  size_t count, void *values);
double h5_number(const h5_file *file, const char *object, const char *name, double otherwise);
/* A new string, or NULL. */
char *h5_text(const h5_file *file, const char *name);

/* The type of UTF-8 strings of any length. The caller closes it. */
hid_t h5_string_type(void);

#endif
