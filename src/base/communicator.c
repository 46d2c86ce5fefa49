#include "base/communicator.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "base/machine.h"

/* MPI counts are int, so long transfers go in pieces. */
static const size_t PIECE_BYTES = (size_t)1 << 30;

communicator communicator_of(MPI_Comm comm) {
    communicator ranks = {.comm = comm};
    MPI_Comm_rank(comm, &ranks.rank);
    MPI_Comm_size(comm, &ranks.size);
    return ranks;
}

range partition(size_t n, int part, int parts) {
    size_t share = n / (size_t)parts, extra = n % (size_t)parts, index = (size_t)part;
    return (range){index * share + min_size(index, extra), share + (index < extra)};
}

void comm_reduce(communicator ranks, void *values, size_t count, MPI_Datatype type, MPI_Op op) {
    if (ranks.size > 1)
        MPI_Allreduce(MPI_IN_PLACE, values, (int)count, type, op, ranks.comm);
}

mfgmix_status first_failure(communicator ranks, mfgmix_status status) {
    int first = status ? ranks.rank : ranks.size;
    comm_reduce(ranks, &first, 1, MPI_INT, MPI_MIN);
    if (first == ranks.size)
        return MFGMIX_OK;
    struct {
        mfgmix_status status;
        char message[MESSAGE_SIZE];
    } report = {status, ""};
    (void)snprintf(report.message, sizeof report.message, "%s", failure_message());
    comm_broadcast(ranks, &report, sizeof report, first);
    set_failure_message("%s", report.message);
    return report.status;
}

void comm_sum_in_place(communicator ranks, int64_t *values, size_t count) {
    const size_t piece = PIECE_BYTES / sizeof *values;
    for (size_t done = 0; ranks.size > 1 && done < count; done += piece)
        MPI_Allreduce(MPI_IN_PLACE, values + done, (int)min_size(piece, count - done), MPI_UINT64_T,
                      MPI_SUM, ranks.comm);
}

void comm_sum_exact_reals(communicator ranks, double *values, size_t count) {
    comm_reduce(ranks, values, count, MPI_DOUBLE, MPI_SUM);
}

size_t comm_lay_out(communicator ranks, const int *counts, int *offsets) {
    size_t total = 0;
    for (int rank = 0; rank < ranks.size; rank++) {
        offsets[rank] = (int)min_size(total, INT32_MAX);
        total += (size_t)counts[rank];
    }
    return total;
}

size_t comm_count(communicator ranks, size_t local) {
    int64_t count = (int64_t)local;
    comm_sum_in_place(ranks, &count, 1);
    return (size_t)count;
}

size_t comm_count_before(communicator ranks, size_t local) {
    uint64_t count = local;
    if (ranks.size > 1)
        MPI_Scan(MPI_IN_PLACE, &count, 1, MPI_UINT64_T, MPI_SUM, ranks.comm);
    return count - local;
}

double comm_max(communicator ranks, double local) {
    comm_reduce(ranks, &local, 1, MPI_DOUBLE, MPI_MAX);
    return local;
}

bool comm_any(communicator ranks, bool local) {
    return comm_count(ranks, local) > 0;
}

void comm_any_in_place(communicator ranks, bool *flags, size_t count) {
    comm_reduce(ranks, flags, count, MPI_C_BOOL, MPI_LOR);
}

bool comm_alike(communicator ranks, uint64_t value) {
    uint64_t first = value;
    comm_broadcast(ranks, &first, sizeof first, 0);
    return !comm_any(ranks, value != first);
}

void comm_broadcast(communicator ranks, void *bytes, size_t size, int root) {
    for (size_t done = 0; ranks.size > 1 && done < size; done += PIECE_BYTES)
        MPI_Bcast((char *)bytes + done, (int)min_size(PIECE_BYTES, size - done), MPI_BYTE, root,
                  ranks.comm);
}

/* In step s a rank sends to the one s places after it, so no list of all ranks is needed. */
void comm_fetch(communicator ranks, range held, const double *from, range wanted, double *to) {
    enum { TAG = 7, MOST = 1 << 27 };
    const range own = overlap(held, wanted);
    if (own.count)
        memcpy(to + (own.first - wanted.first), from + (own.first - held.first),
               own.count * sizeof *to);
    for (int step = 1; step < ranks.size; step++) {
        const int next = (ranks.rank + step) % ranks.size,
                  previous = (ranks.rank + ranks.size - step) % ranks.size;
        range asked = {0, 0}, offered = {0, 0};
        MPI_Sendrecv(&wanted, sizeof wanted, MPI_BYTE, previous, TAG, &asked, sizeof asked,
                     MPI_BYTE, next, TAG, ranks.comm, MPI_STATUS_IGNORE);
        MPI_Sendrecv(&held, sizeof held, MPI_BYTE, next, TAG, &offered, sizeof offered, MPI_BYTE,
                     previous, TAG, ranks.comm, MPI_STATUS_IGNORE);
        range out = overlap(held, asked), in = overlap(offered, wanted);
        while (out.count || in.count) {
            const size_t sent = min_size(out.count, MOST), received = min_size(in.count, MOST);
            MPI_Sendrecv(sent ? from + (out.first - held.first) : NULL, (int)sent, MPI_DOUBLE,
                         sent ? next : MPI_PROC_NULL, TAG,
                         received ? to + (in.first - wanted.first) : NULL, (int)received,
                         MPI_DOUBLE, received ? previous : MPI_PROC_NULL, TAG, ranks.comm,
                         MPI_STATUS_IGNORE);
            out = (range){out.first + sent, out.count - sent};
            in = (range){in.first + received, in.count - received};
        }
    }
}

mfgmix_status comm_check_memory(communicator ranks, double bytes, const char *what) {
    return comm_check_reserved(ranks, bytes, bytes, what);
}

mfgmix_status comm_check_reserved(communicator ranks, double used, double reserved,
                                  const char *what) {
    int neighbours = 1;
    if (ranks.size > 1) {
        MPI_Comm node = MPI_COMM_NULL;
        MPI_Comm_split_type(ranks.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
        neighbours = communicator_of(node).size;
        MPI_Comm_free(&node);
    }

    double own_limit = INFINITY;
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0)
        own_limit = fmin(own_limit, (double)limit.rlim_cur);
    if (getrlimit(RLIMIT_DATA, &limit) == 0)
        own_limit = fmin(own_limit, (double)limit.rlim_cur);
    const bool is_limited = reserved > own_limit;
    const double bytes = is_limited ? reserved : used,
                 available = is_limited ? own_limit : node_memory() / neighbours;
    mfgmix_status status = MFGMIX_OK;
    if (available > 0 && bytes > available)
        status = bad_input("%s needs %.1f GiB of memory on each rank, and %.1f GiB are available; "
                           "make it smaller, or run fewer ranks on each node",
                           what, bytes / 0x1p30, available / 0x1p30);
    return agree(ranks, status);
}
