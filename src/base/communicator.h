/* The ranks that work together, and how they agree. Every function that takes a communicator is
   collective. MPI's own errors are fatal, as its default handler makes them. For a rank alone,
   these functions make no MPI call, so a prediction can run in a process that never starts MPI. */
#ifndef MFGMIX_BASE_COMMUNICATOR_H
#define MFGMIX_BASE_COMMUNICATOR_H

#include <mpi.h>

#include "base/memory.h"

typedef struct {
    MPI_Comm comm;
    int rank, size;
} communicator;

typedef struct {
    size_t first, count;
} range;

communicator communicator_of(MPI_Comm comm);

/* For a collective function that one rank calls by itself. */
static inline communicator this_rank_alone(void) {
    return (communicator){MPI_COMM_SELF, 0, 1};
}

/* Part `part` of n items dealt into `parts` contiguous, nearly equal ranges. */
range partition(size_t n, int part, int parts);

/* What two ranges have in common. */
static inline range overlap(range a, range b) {
    size_t first = max_size(a.first, b.first), end = min_size(a.first + a.count, b.first + b.count);
    return (range){first, end > first ? end - first : 0};
}

/* MPI_Allreduce, in place. */
void comm_reduce(communicator ranks, void *values, size_t count, MPI_Datatype type, MPI_Op op);

/* Gives every rank the status and message of the first rank that failed. */
mfgmix_status first_failure(communicator ranks, mfgmix_status status);

/* first_failure(), in a form that shows a static analyser that a local failure stays one. */
static inline mfgmix_status agree(communicator ranks, mfgmix_status status) {
    mfgmix_status first = first_failure(ranks, status);
    return first ? first : status;
}

/* Modulo 2^64, so only the total needs to be in range. */
void comm_sum_in_place(communicator ranks, int64_t *values, size_t count);
/* For reals whose every partial sum is exact, so that the order of the ranks cannot matter. */
void comm_sum_exact_reals(communicator ranks, double *values, size_t count);
size_t comm_count(communicator ranks, size_t local);
size_t comm_count_before(communicator ranks, size_t local);
double comm_max(communicator ranks, double local);
bool comm_any(communicator ranks, bool local);
/* Sets each flag that is set on any rank. There may be up to INT_MAX. */
void comm_any_in_place(communicator ranks, bool *flags, size_t count);
/* Whether every rank has the same value. */
bool comm_alike(communicator ranks, uint64_t value);
void comm_broadcast(communicator ranks, void *bytes, size_t size, int root);

/* Not collective. Sets the offsets of an all-to-all exchange, and returns its total. */
size_t comm_lay_out(communicator ranks, const int *counts, int *offsets);

/* A list of reals lies spread over the ranks, each of which has the range `held` of it in `from`.
   Gives each rank its range `wanted` in `to`. The held ranges must not overlap. */
void comm_fetch(communicator ranks, range held, const double *from, range wanted, double *to);

/* Refuses when the ranks of one node, taking `bytes` each, would exceed its memory or their own
   address-space limit. `what` names the thing for the message. */
mfgmix_status comm_check_memory(communicator ranks, double bytes, const char *what);
/* Likewise, where a rank reserves more than it uses. That counts against its own limit alone. */
mfgmix_status comm_check_reserved(communicator ranks, double used, double reserved,
                                  const char *what);

#endif
