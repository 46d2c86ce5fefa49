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
#ifdef __linux__
#include <linux/mman.h>
#endif

#include "base/memory.h"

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

static size_t in_pages(size_t bytes) {
    return round_up(bytes, suits_huge_pages(bytes) ? HUGE_PAGE : (size_t)sysconf(_SC_PAGESIZE));
}

/* Shared memory seldom gets huge pages unless it is collapsed into them. It works without. */
static void use_huge_pages(void *start, size_t bytes) {
#ifdef MADV_COLLAPSE
    if (bytes >= HUGE_PAGE)
        (void)madvise(start, bytes, MADV_COLLAPSE);
#endif
    (void)start;
    (void)bytes;
}

/* Leaves c->common NULL on failure. Otherwise it starts on a huge page. */
static void map_object(int descriptor, size_t bytes, shm_group *c) {
    char *room = mmap(NULL, bytes + HUGE_PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return;
    *c = (shm_group){.mapping = room, .mapped = bytes + HUGE_PAGE};
    void *start = mmap(room + -(uintptr_t)room % HUGE_PAGE, bytes, PROT_READ | PROT_WRITE,
                       MAP_SHARED | MAP_FIXED, descriptor, 0);
    c->common = start == MAP_FAILED ? NULL : start;
}

/* The common part lies before that of the first member, which reserves both. */
static void map_together(communicator members, size_t common, uint64_t bytes, size_t node_bytes,
                         shm_group *c) {
    uint64_t sizes[SHM_GROUP_SIZE] = {0};
    MPI_Allgather(&bytes, 1, MPI_UINT64_T, sizes, 1, MPI_UINT64_T, members.comm);
    const size_t size = (size_t)members.size, own = (size_t)members.rank;
    size_t offset[SHM_GROUP_SIZE] = {0}, total = common;
    for (size_t member = 0; member < size; member++) {
        offset[member] = sizes[member] >= HUGE_PAGE ? round_up(total, HUGE_PAGE) : total;
        total = offset[member] + sizes[member];
    }
    int descriptor = open_together(members);
    bool usable = !comm_any(members, descriptor < 0 || !has_room(descriptor, total, node_bytes));

    /* Each rank reserves its own pages, so they lie near it and touching them cannot fail. */
    const size_t first = own ? offset[own] : 0, length = offset[own] + bytes - first;
    if (usable && posix_fallocate(descriptor, (off_t)first, (off_t)length) == 0)
        map_object(descriptor, total, c);
    if (descriptor >= 0)
        (void)close(descriptor);
    if (c->common)
        use_huge_pages((char *)c->common + first, length);
    if (comm_any(members, !c->common)) {
        shm_group_free(c);
        return;
    }
    use_huge_pages(c->common, common);
    c->size = size;
    c->member = own;
    for (size_t i = 0; i < size; i++)
        c->part[i] = (char *)c->common + offset[(own + i) % size];
}

void shm_group_create(communicator ranks, size_t common_bytes, size_t own_bytes, shm_group *c) {
    *c = (shm_group){0};
    size_t common = in_pages(common_bytes), own = in_pages(max_size(own_bytes, 1));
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
    if (c->mapping)
        (void)munmap(c->mapping, c->mapped);
    *c = (shm_group){0};
}

double node_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
