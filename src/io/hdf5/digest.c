#include "io/hdf5/digest.h"

#include <string.h>
#include <zlib.h>

void digest_add(digest *sum, const void *bytes, size_t size) {
    if (size > 0)
        sum->crc = crc32_z(sum->crc, bytes, size);
    sum->length += size;
}

void digest_strings(digest *sum, const char *const *strings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const char *string = strings[i] ? strings[i] : "";
        digest_add(sum, string, strlen(string) + 1);
    }
}

/* A CRC is linear: each rank shifts its own past the bytes that follow, and they are xored. */
digest digest_join(communicator ranks, digest local) {
    digest all = {0, comm_count(ranks, local.length)};
    size_t following = all.length - comm_count_before(ranks, local.length) - local.length;
    all.crc = crc32_combine(local.crc, 0, (z_off_t)following);
    digest_join_placed(ranks, &all);
    return all;
}

void digest_place(digest *sum, const void *bytes, size_t size, size_t offset) {
    sum->crc ^= crc32_combine(crc32_z(0, bytes, size), 0, (z_off_t)(sum->length - offset - size));
}

void digest_join_placed(communicator ranks, digest *sum) {
    comm_reduce(ranks, &sum->crc, 1, MPI_UINT64_T, MPI_BXOR);
}
