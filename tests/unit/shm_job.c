/* The ranks of a shared-memory group do each item of a job once between them. */
/* Ranks: 1 3 */
#include <time.h>

#include "base/shm_job.h"
#include "problem.h"

enum { MOST_ITEMS = 100 };

typedef struct {
    shm_job job;
    atomic_ulong visits[MOST_ITEMS];
} ledger;

/* The first item is slow, so that the other ranks run out of parts before it is done. */
static void visit(void *context, range items) {
    ledger *l = context;
    CU_ASSERT(items.count > 0);
    if (items.first == 0)
        (void)nanosleep(&(struct timespec){.tv_nsec = 3000000}, NULL);
    for (size_t i = items.first; i < items.first + items.count; i++)
        atomic_fetch_add(&l->visits[i], 1);
}

/* In turn t, the ranks whose bits are set in t need the result. */
static void check(size_t count) {
    const communicator world = communicator_of(MPI_COMM_WORLD);
    shm_group node;
    shm_group_create(world, sizeof(ledger), 0, &node);
    CU_ASSERT_EQUAL_FATAL(node.size, world.size > 1 ? (size_t)world.size : 0);
    ledger own = {0}, *l = node.size ? node.common : &own;
    for (unsigned long turn = 1, n_needed = 0; turn <= 16; turn++) {
        const bool needs = turn >> world.rank & 1;
        n_needed += comm_any(world, needs);
        if (needs)
            shm_job_complete(&l->job, &node, turn, count, visit, l);
        for (size_t i = 0; needs && i < MOST_ITEMS; i++)
            CU_ASSERT_EQUAL(atomic_load(&l->visits[i]), i < count ? n_needed : 0);
    }
    shm_group_free(&node);
}

static void whichever_ranks_need_the_result_find_it_whole(void) {
    check(MOST_ITEMS - 1);
}

static void there_may_be_fewer_items_than_parts(void) {
    check(2);
}

CU_TestInfo TESTS[] = {TEST(whichever_ranks_need_the_result_find_it_whole),
                       TEST(there_may_be_fewer_items_than_parts), CU_TEST_INFO_NULL};
