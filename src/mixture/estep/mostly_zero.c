#include "mixture/estep/mostly_zero.h"

#include <string.h>

/* Each run of this many values becomes a word of flags, followed by those that are not 0. */
enum { RUN = 64 };

mfgmix_status mostly_zero_create(communicator ranks, size_t most, mostly_zero *z) {
    *z = (mostly_zero){.ranks = ranks};
    const size_t bytes = (most + most / RUN + 2) * sizeof(uint64_t);
    mfgmix_status status = MFGMIX_OK;
    z->own = allocate(1, bytes, &status);
    z->all = allocate((size_t)ranks.size, bytes, &status);
    z->sizes = allocate((size_t)ranks.size, sizeof *z->sizes, &status);
    z->offsets = allocate((size_t)ranks.size, sizeof *z->offsets, &status);
    return status;
}

void mostly_zero_free(mostly_zero *z) {
    free(z->own);
    free(z->all);
    free(z->sizes);
    free(z->offsets);
    *z = (mostly_zero){0};
}

void mostly_zero_allgather(mostly_zero *z, const void *values, size_t count) {
    uint64_t *next = z->own;
    for (size_t first = 0; first < count; first += RUN) {
        uint64_t *head = next++, flags = 0;
        for (size_t i = 0; i < min_size(RUN, count - first); i++) {
            memcpy(next, (const uint64_t *)values + first + i, sizeof *next);
            flags |= (uint64_t)(*next != 0) << i;
            next += *next != 0;
        }
        *head = flags;
    }
    const int size = (int)(next - z->own);
    MPI_Allgather(&size, 1, MPI_INT, z->sizes, 1, MPI_INT, z->ranks.comm);
    for (int rank = 1; rank < z->ranks.size; rank++)
        z->offsets[rank] = z->offsets[rank - 1] + z->sizes[rank - 1];
    MPI_Allgatherv(z->own, size, MPI_UINT64_T, z->all, z->sizes, z->offsets, MPI_UINT64_T,
                   z->ranks.comm);
}

void mostly_zero_unpack(const mostly_zero *z, int rank, size_t count, void *values) {
    const uint64_t *next = z->all + z->offsets[rank];
    memset(values, 0, count * sizeof *next);
    for (size_t first = 0; first < count; first += RUN)
        for (uint64_t flags = *next++; flags; flags &= flags - 1)
            memcpy((uint64_t *)values + first + __builtin_ctzll(flags), next++, sizeof *next);
}
