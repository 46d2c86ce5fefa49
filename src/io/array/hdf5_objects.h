/* What the readers of other programs' HDF5 files ask of groups, attributes and filters. */
#ifndef MFGMIX_IO_ARRAY_HDF5_OBJECTS_H
#define MFGMIX_IO_ARRAY_HDF5_OBJECTS_H

#include "io/hdf5/read.h"

bool has_group(const h5_file *file, const char *name);
bool has_attribute(const h5_file *file, const char *object, const char *name);
/* A new string, or NULL if the object has no such attribute of text. */
char *text_attribute(const h5_file *file, const char *object, const char *name);

/* The names in a group, in alphabetical order. Release with free_strings(). */
mfgmix_status list_members(const h5_file *file, const char *group, char ***names, size_t *count);

/* Refuses a dataset that needs a filter which this HDF5 library lacks, and names the filter. */
mfgmix_status check_filters(const h5_file *file, const char *name);

/* Opens a dataset whose filters are at hand, with a cache that holds its chunks while they are
   read in pieces. The caller closes it, if it is above 0. */
mfgmix_status open_for_reading(const h5_file *file, const char *name, hid_t *dataset,
                               h5_shape *shape);

/* Puts the file and the dataset before the message of a failure. */
mfgmix_status failed_in_dataset(mfgmix_status status, const h5_file *file, const char *name);

/* `count` values from `first` on, of a dataset that must be a list of `total`. A list of numbers
   serves as words too. Each array is new. */
mfgmix_status read_number_list(const h5_file *file, const char *name, size_t total, size_t first,
                               size_t count, double **numbers);
mfgmix_status read_word_list(const h5_file *file, const char *name, size_t total, size_t first,
                             size_t count, char ***words);

/* Reads a block of a dataset with two axes, as doubles in the file's order. */
mfgmix_status read_block(hid_t dataset, const size_t first[2], const size_t count[2],
                         double *values);

#endif
