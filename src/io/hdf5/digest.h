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

/* For bytes that the ranks hold in any order. Each rank starts with a CRC of 0 and the length of
   the whole, places its stretches at their offsets, and then joins, which is collective. Every byte
   must be placed once. */
void digest_place(digest *sum, const void *bytes, size_t size, size_t offset);
void digest_join_placed(communicator ranks, digest *sum);

/* How many ranks share the reading of a file that is being verified. Opens and small reads are
   expensive on a parallel file system, so a small file is left to rank 0. */
static inline int count_readers(communicator ranks, size_t file_size) {
    enum { BYTES_FOR_A_READER = 1 << 22 };
    return (int)min_size(file_size / BYTES_FOR_A_READER + 1, (size_t)ranks.size);
}

#endif
