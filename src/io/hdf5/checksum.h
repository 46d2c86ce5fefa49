/* Two checks on each HDF5 file that we write, neither of which depends on the number of ranks.

   The root attribute `checksum` covers the values of every dataset and root attribute. It is taken
   from memory, so reading back shows whether a write was lost, and it survives h5repack.

   The seal is 24 bytes after the end of the HDF5 data, with the length and CRC of all that comes
   before. It is checked before HDF5 parses anything, because HDF5 can crash or hang on damaged
   metadata. HDF5 ignores the seal, and drops it when a file is edited. */
#ifndef MFGMIX_IO_HDF5_CHECKSUM_H
#define MFGMIX_IO_HDF5_CHECKSUM_H

#include "base/team.h"

/* The CRC-32 of some bytes. Starts zeroed. */
typedef struct {
    uint64_t crc, length;
} digest;

void digest_add(digest *sum, const void *bytes, size_t size);
/* Each string with its NUL. */
void digest_strings(digest *sum, const char *const *strings, size_t count);
/* Collective. The digest of the ranks' bytes, laid end to end. */
digest digest_join(team ranks, digest local);

/* A file's checksum is the sum of one such term for each dataset and attribute. */
uint64_t checksum_term(const char *name, const size_t *sizes, size_t rank, digest values);

/* The rest are collective. */

mfgmix_status append_seal(team ranks, const char *path);
/* A file without a seal, or one that cannot be opened, passes. */
mfgmix_status verify_seal(team ranks, const char *path, bool *sealed);
/* A file without the attribute passes. */
mfgmix_status verify_checksum(team ranks, const char *path, bool *has_checksum);

/* Passes a sealed file on its seal alone, unless `thorough`, and others on their checksum. Refuses
   a format newer than this program. */
mfgmix_status verify_file(team ranks, const char *path, bool thorough, bool *verified);

#endif
