/* CRC-32 over bytes that are spread across ranks. */
#ifndef MFGMIX_IO_HDF5_DIGEST_H
#define MFGMIX_IO_HDF5_DIGEST_H

#include "base/communicator.h"

/* The CRC-32 of some bytes. Starts zeroed. */
typedef struct {
    uint64_t crc, length;
} digest;

void digest_add(digest *sum, const void *bytes, size_t size);
/* Each string with its NUL. */
void digest_strings(digest *sum, const char *const *strings, size_t count);
/* Collective. The digest of the ranks' bytes, laid end to end. */
digest digest_join(communicator ranks, digest local);

#endif
