/* Which dataset of an HDF5 file is the table, and saying so. */
#ifndef MFGMIX_IO_ARRAY_HDF5_CHOICE_H
#define MFGMIX_IO_ARRAY_HDF5_CHOICE_H

#include "io/hdf5/read.h"
#include "io/source/source.h"

/* Gives a new string. Refuses the layouts in which one dataset is only a part of the table. */
mfgmix_status choose_dataset(const h5_file *file, const source_options *options, char **name);

/* A note of the dataset that an open source reads, and of the axis along which its rows lie. */
void note_dataset(const source *in, hid_t dataset, const char *name, size_t rank);

#endif
