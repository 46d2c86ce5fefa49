/* A library that `run/bench scaling` preloads into every rank, so that many ranks on a few cores
   can tell how long they would take with a core each.

   MPI_Wtime returns a projected time. It advances with the rank's CPU time, except inside a
   collective call. There it moves to the time of the last rank to arrive, and then on by the price
   of the messages. Calls that are not wrapped here count as work, waiting included.

   MPI_Finalize writes the largest peak of resident memory among the ranks, in bytes, and the
   projected seconds since MPI_Init to the file that MFGMIX_PEAK_FILE names. */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

/* Fitted to MPI_Allreduce on a full 16-core Sapphire Rapids node, under Open MPI 4.1. */
static const double LATENCY = 2e-6, SECONDS_PER_BYTE = 0.7e-9;

/* The projected time less this rank's CPU time. */
static double offset;

static double cpu_seconds(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static double projected_time(void) {
    return cpu_seconds() + offset;
}

double MPI_Wtime(void) {
    return projected_time();
}

int MPI_Init(int *argc, char ***argv) {
    int outcome = PMPI_Init(argc, argv);
    offset = -cpu_seconds();
    return outcome;
}

static int count_ranks(MPI_Comm comm) {
    int ranks = 1;
    PMPI_Comm_size(comm, &ranks);
    return ranks;
}

static int own_rank(MPI_Comm comm) {
    int rank = 0;
    PMPI_Comm_rank(comm, &rank);
    return rank;
}

static double bytes_of(int count, MPI_Datatype type) {
    int size = 0;
    PMPI_Type_size(type, &size);
    return (double)count * size;
}

/* The bytes of the other ranks' blocks, when each rank has one of `count` values. */
static double equal_blocks(int count, MPI_Datatype type, MPI_Comm comm) {
    return bytes_of(count, type) * (count_ranks(comm) - 1);
}

/* Likewise, with a count for each rank. */
static double unequal_blocks(const int *counts, MPI_Datatype type, MPI_Comm comm) {
    double bytes = 0;
    for (int rank = count_ranks(comm), own = own_rank(comm); rank-- > 0;)
        bytes += rank == own ? 0 : bytes_of(counts[rank], type);
    return bytes;
}

/* Likewise, for one array that is cut into a block for each rank. */
static double split_array(int count, MPI_Datatype type, MPI_Comm comm) {
    return equal_blocks(count, type, comm) / count_ranks(comm);
}

typedef struct {
    MPI_Comm comm;
    double arrival, bytes;
} collective;

/* `bytes` is what passes through this rank's link, in the busier direction. */
static collective arrive(MPI_Comm comm, double bytes) {
    return (collective){comm, projected_time(), bytes};
}

/* All ranks leave together: after the last arrival, a tree of messages, and the busiest link. */
static int depart(collective call, int outcome) {
    double most[] = {call.arrival, call.bytes};
    PMPI_Allreduce(MPI_IN_PLACE, most, 2, MPI_DOUBLE, MPI_MAX, call.comm);
    double price = LATENCY * ceil(log2(count_ranks(call.comm))) + SECONDS_PER_BYTE * most[1];
    offset = most[0] + price - cpu_seconds();
    return outcome;
}

int MPI_Barrier(MPI_Comm comm) {
    collective call = arrive(comm, 0);
    return depart(call, PMPI_Barrier(comm));
}

int MPI_Comm_split(MPI_Comm comm, int color, int key, MPI_Comm *newcomm) {
    collective call = arrive(comm, equal_blocks(2, MPI_INT, comm));
    return depart(call, PMPI_Comm_split(comm, color, key, newcomm));
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm) {
    collective call = arrive(comm, own_rank(comm) == root ? 0 : bytes_of(count, datatype));
    return depart(call, PMPI_Bcast(buffer, count, datatype, root, comm));
}

/* A reduction is priced as a reduce-scatter followed by a gather. */
int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
    collective call = arrive(comm, 2 * split_array(count, datatype, comm));
    return depart(call, PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm));
}

int MPI_Reduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
               int root, MPI_Comm comm) {
    collective call = arrive(comm, 2 * split_array(count, datatype, comm));
    return depart(call, PMPI_Reduce(sendbuf, recvbuf, count, datatype, op, root, comm));
}

int MPI_Scan(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
             MPI_Comm comm) {
    collective call = arrive(comm, 2 * split_array(count, datatype, comm));
    return depart(call, PMPI_Scan(sendbuf, recvbuf, count, datatype, op, comm));
}

int MPI_Exscan(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
               MPI_Comm comm) {
    collective call = arrive(comm, 2 * split_array(count, datatype, comm));
    return depart(call, PMPI_Exscan(sendbuf, recvbuf, count, datatype, op, comm));
}

int MPI_Reduce_scatter(const void *sendbuf, void *recvbuf, const int recvcounts[],
                       MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
    collective call = arrive(comm, unequal_blocks(recvcounts, datatype, comm));
    return depart(call, PMPI_Reduce_scatter(sendbuf, recvbuf, recvcounts, datatype, op, comm));
}

int MPI_Reduce_scatter_block(const void *sendbuf, void *recvbuf, int recvcount,
                             MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
    collective call = arrive(comm, equal_blocks(recvcount, datatype, comm));
    return depart(call, PMPI_Reduce_scatter_block(sendbuf, recvbuf, recvcount, datatype, op, comm));
}

int MPI_Allgather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                  int recvcount, MPI_Datatype recvtype, MPI_Comm comm) {
    collective call = arrive(comm, equal_blocks(recvcount, recvtype, comm));
    return depart(call,
                  PMPI_Allgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm));
}

int MPI_Allgatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                   const int recvcounts[], const int displs[], MPI_Datatype recvtype,
                   MPI_Comm comm) {
    collective call = arrive(comm, unequal_blocks(recvcounts, recvtype, comm));
    return depart(call, PMPI_Allgatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs,
                                        recvtype, comm));
}

int MPI_Alltoall(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                 int recvcount, MPI_Datatype recvtype, MPI_Comm comm) {
    collective call = arrive(comm, equal_blocks(recvcount, recvtype, comm));
    return depart(call,
                  PMPI_Alltoall(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm));
}

int MPI_Alltoallv(const void *sendbuf, const int sendcounts[], const int sdispls[],
                  MPI_Datatype sendtype, void *recvbuf, const int recvcounts[], const int rdispls[],
                  MPI_Datatype recvtype, MPI_Comm comm) {
    double sent = sendbuf == MPI_IN_PLACE ? 0 : unequal_blocks(sendcounts, sendtype, comm);
    collective call = arrive(comm, fmax(sent, unequal_blocks(recvcounts, recvtype, comm)));
    return depart(call, PMPI_Alltoallv(sendbuf, sendcounts, sdispls, sendtype, recvbuf, recvcounts,
                                       rdispls, recvtype, comm));
}

int MPI_Gather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
               int recvcount, MPI_Datatype recvtype, int root, MPI_Comm comm) {
    collective call =
        arrive(comm, own_rank(comm) == root ? equal_blocks(recvcount, recvtype, comm) : 0);
    return depart(
        call, PMPI_Gather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, root, comm));
}

int MPI_Gatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                const int recvcounts[], const int displs[], MPI_Datatype recvtype, int root,
                MPI_Comm comm) {
    collective call =
        arrive(comm, own_rank(comm) == root ? unequal_blocks(recvcounts, recvtype, comm) : 0);
    return depart(call, PMPI_Gatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs,
                                     recvtype, root, comm));
}

int MPI_Finalize(void) {
    struct rusage usage = {0};
    (void)getrusage(RUSAGE_SELF, &usage);
    double peaks[2] = {1024 * (double)usage.ru_maxrss, projected_time()};
    PMPI_Allreduce(MPI_IN_PLACE, peaks, 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    const char *path = getenv("MFGMIX_PEAK_FILE");
    FILE *file = path && own_rank(MPI_COMM_WORLD) == 0 ? fopen(path, "w") : NULL;
    if (file) {
        (void)fprintf(file, "%.0f %.6f\n", peaks[0], peaks[1]);
        (void)fclose(file);
    }
    return PMPI_Finalize();
}
