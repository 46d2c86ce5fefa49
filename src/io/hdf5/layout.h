/* The serial part of a write. */
#ifndef MFGMIX_IO_HDF5_LAYOUT_H
#define MFGMIX_IO_HDF5_LAYOUT_H

#include "io/hdf5/write_support.h"

/* Collective. Rank 0 creates the file with its metadata, text and compressed datasets, and reserves
 * the space of the other numbers. */
mfgmix_status lay_out_file(const document *doc, const char *path);

#endif
