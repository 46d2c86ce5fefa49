/* This uses POSIX shared memory rather than an MPI window, which cannot be freed by one rank alone
   and cannot be declined when the node has no room for it. */
#include "base/shm_group.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

/* Collective. A descriptor of one new object, or -1. Its name is gone before it has any size, so a
   killed run leaves no memory behind. */
static int open_together(communicator members) {
    char name[64] = "";
    int descriptor = -1;
    struct timespec now;
    if (members.rank == 0 && clock_gettime(CLOCK_REALTIME, &now) == 0) {
        (void)snprintf(name, sizeof name, "/mfgmix-%ld-%ld", (long)getpid(), now.tv_nsec);
        descriptor = shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
    }
    if (descriptor < 0)
        name[0] = '\0';
    comm_broadcast(members, name, sizeof name, 0);
    if (members.rank > 0 && name[0])
        descriptor = shm_open(name, O_RDWR, 0);
    MPI_Barrier(members.comm);
    if (members.rank == 0 && name[0])
        (void)shm_unlink(name);
    return descriptor;
}

/* MPI needs shared memory too, and the fit needs address space, so most of both is left alone. */
static bool has_room(int descriptor, size_t group_bytes, size_t node_bytes) {
    struct statvfs space;
    struct rlimit file_size, addresses;
    if (fstatvfs(descriptor, &space) != 0 || getrlimit(RLIMIT_FSIZE, &file_size) != 0 ||
        getrlimit(RLIMIT_AS, &addresses) != 0)
        return false;
    return 2 * (double)node_bytes <= (double)space.f_bavail * (double)space.f_frsize &&
           group_bytes <= file_size.rlim_cur && group_bytes <= addresses.rlim_cur / 16;
}

/* The common part lies before that of the first member, which reserves both. */
static void map_together(communicator members, size_t common, uint64_t bytes, size_t node_bytes,
                         shm_group *c) {
    uint64_t offset[SHM_GROUP_SIZE + 1] = {common};
    MPI_Allgather(&bytes, 1, MPI_UINT64_T, offset + 1, 1, MPI_UINT64_T, members.comm);
    for (int member = 0; member < members.size; member++)
        offset[member + 1] += offset[member];
    size_t total = offset[members.size], own = (size_t)members.rank;
    int descriptor = open_together(members);
    bool usable = !comm_any(members, descriptor < 0 || !has_room(descriptor, total, node_bytes));

    /* Each rank reserves its own pages, so they lie near it and touching them cannot fail. */
    size_t first = own ? offset[own] : 0;
    if (usable &&
        posix_fallocate(descriptor, (off_t)first, (off_t)(offset[own + 1] - first)) == 0) {
        void *mapping = mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
        if (mapping != MAP_FAILED)
            *c = (shm_group){(size_t)members.size, own, mapping, .mapped = total};
    }
    if (descriptor >= 0)
        (void)close(descriptor);
    if (comm_any(members, c->size == 0))
        shm_group_free(c);
    for (size_t i = 0; i < c->size; i++)
        c->part[i] = (char *)c->common + offset[(own + i) % c->size];
}

void shm_group_create(communicator ranks, size_t common_bytes, size_t own_bytes, shm_group *c) {
    *c = (shm_group){0};
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t common = round_up(common_bytes, page), own = round_up(max_size(own_bytes, 1), page);
    MPI_Comm on_node = MPI_COMM_NULL, in_group = MPI_COMM_NULL;
    MPI_Comm_split_type(ranks.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &on_node);
    communicator node = communicator_of(on_node);
    MPI_Comm_split(on_node, node.rank / SHM_GROUP_SIZE, 0, &in_group);
    communicator members = communicator_of(in_group);
    size_t node_bytes = comm_count(node, own + (members.rank == 0 ? common : 0));
    if (members.size > 1)
        map_together(members, common, own, node_bytes, c);
    MPI_Comm_free(&in_group);
    MPI_Comm_free(&on_node);
}

void shm_group_free(shm_group *c) {
    if (c->common)
        (void)munmap(c->common, c->mapped);
    *c = (shm_group){0};
}

double node_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
