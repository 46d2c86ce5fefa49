/* Writing a document as HDF5 that netCDF readers understand. */
#ifndef MFGMIX_IO_HDF5_WRITE_H
#define MFGMIX_IO_HDF5_WRITE_H

#include "io/hdf5/write_support.h"

/* Collective. Writes the file at `path`, reads it back against its checksum, and appends the
   trailer. Rank 0 lays the file out, with its space reserved; all ranks then write the numbers
   collectively. Messages give the cause without the path. */
mfgmix_status document_write(document *doc, const char *path);

#endif
