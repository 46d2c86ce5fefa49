/* The checksum of each HDF5 file that we write. Like the trailer, it does not depend on the number
   of ranks.

   The root attribute `checksum` covers the values of every dataset and root attribute. It is taken
   from memory, so reading back shows whether a write was lost, and it survives h5repack. */
#ifndef MFGMIX_IO_HDF5_CHECKSUM_H
#define MFGMIX_IO_HDF5_CHECKSUM_H

#include "io/hdf5/digest.h"
#include "io/hdf5/trailer.h"

/* A file's checksum is the sum of one such term for each dataset and attribute. */
uint64_t checksum_term(const char *name, const size_t *sizes, size_t rank, digest values);

/* The rest are collective. */

/* A file without the attribute passes. */
mfgmix_status verify_checksum(communicator ranks, const char *path, bool *has_checksum);

/* Passes a file that has one on its trailer alone, unless `thorough`, and others on their checksum.
   Refuses a format newer than this program. */
mfgmix_status verify_file(communicator ranks, const char *path, bool thorough, bool *verified);

#endif
