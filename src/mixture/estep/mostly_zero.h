/* Shares arrays of integers that are mostly 0, as contributions are: a long row soon belongs to one
   component. Only the other values travel, with a bit for each place. */
#ifndef MFGMIX_MIXTURE_ESTEP_MOSTLY_ZERO_H
#define MFGMIX_MIXTURE_ESTEP_MOSTLY_ZERO_H

#include "base/communicator.h"

/* Starts zeroed. */
typedef struct {
    communicator ranks;
    uint64_t *own, *all;  /* the arrays as they travel */
    int *sizes, *offsets; /* per rank, of those */
} mostly_zero;

/* For up to `most` values on each rank. Free it even on failure. */
mfgmix_status mostly_zero_create(communicator ranks, size_t most, mostly_zero *z);
void mostly_zero_free(mostly_zero *z);

/* Collective. Gives every rank the `count` values of each. */
void mostly_zero_allgather(mostly_zero *z, const void *values, size_t count);
/* Writes the values of one rank, of which there were `count`. */
void mostly_zero_unpack(const mostly_zero *z, int rank, size_t count, void *values);

#endif
