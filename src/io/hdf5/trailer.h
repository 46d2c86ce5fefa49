/* The trailer is 24 bytes after the end of the HDF5 data, with the length and CRC of all that comes
   before. It is checked before HDF5 parses anything, because HDF5 can crash or hang on damaged
   metadata. HDF5 ignores the trailer, and drops it when a file is edited. Both calls are
   collective. */
#ifndef MFGMIX_IO_HDF5_TRAILER_H
#define MFGMIX_IO_HDF5_TRAILER_H

#include "base/communicator.h"

mfgmix_status append_trailer(communicator ranks, const char *path);
/* A file without a trailer, or one that cannot be opened, passes. */
mfgmix_status verify_trailer(communicator ranks, const char *path, bool *has_trailer);

#endif
