/* The memory that ranks share, and the blocks that they lend each other there. */
/* Ranks: 2 3 */
#include <string.h>

#include "data/packed_rows.h"
#include "mixture/dense/work_queue.h"
#include "problem.h"

static size_t count_unlike(const char *bytes, size_t count, char value) {
    size_t unlike = 0;
    for (size_t i = 0; i < count; i++)
        unlike += bytes[i] != value;
    return unlike;
}

static void parts_on_small_and_huge_pages_do_not_overlap(void) {
    const communicator world = communicator_of(MPI_COMM_WORLD);
    const size_t sizes[] = {5000, HUGE_PAGE - 9000, HUGE_PAGE + 9000}, own = (size_t)world.rank;
    for (size_t turn = 0; turn < COUNT(sizes); turn++) {
        shm_group c;
        shm_group_create(world, sizes[turn], sizes[(turn + own + 1) % 3], &c);
        CU_ASSERT_EQUAL_FATAL(c.size, (size_t)world.size);
        CU_ASSERT_EQUAL(count_unlike(c.part[0], sizes[(turn + own + 1) % 3], 0), 0);
        memset(c.part[0], world.rank + 1, sizes[(turn + own + 1) % 3]);
        if (own == 1)
            memset(c.common, 9, sizes[turn]);
        MPI_Barrier(world.comm);
        CU_ASSERT_EQUAL(count_unlike(c.common, sizes[turn], 9), 0);
        for (size_t i = 0; i < c.size; i++) {
            size_t member = (own + i) % c.size;
            CU_ASSERT_EQUAL(
                count_unlike(c.part[i], sizes[(turn + member + 1) % 3], (char)(member + 1)), 0);
        }
        shm_group_free(&c);
    }
}

/* Each rank takes the blocks that it keeps, and the debtor then takes all that are lent. The debts
 * are so long that the speed of the machine plays no part. */
static void only_the_rank_with_a_large_debt_is_late(void) {
    const communicator world = communicator_of(MPI_COMM_WORLD);
    problem p;
    shard rows;
    patterns data;
    work_queue queue;
    problem_create((problem_shape){9001 * (size_t)world.size, 70, {17}, 0, false, 1}, &p);
    problem_shard(&p, world, &rows);
    MUST(patterns_create(&rows, &data));
    const work_queue_shape shape = {
        .length = 4096, .lends = true, .layout = &rows.packed->packing.layout};
    MUST(work_queue_create(&data, shape, &queue));
    for (int debtor = 0; debtor < world.size; debtor++) {
        const bool is_debtor = world.rank == debtor;
        const double debt = is_debtor ? 1e12 : 1e6;
        pattern_block block = {0};
        size_t taken = 0;
        work_queue_open(&queue, true);
        for (; taken < queue.segments[0].n_patterns; taken += block.n_patterns) {
            CU_ASSERT_FALSE(work_queue_is_late(&queue, taken ? debt : 0));
            CU_ASSERT_FATAL(work_queue_take(&queue, &block));
        }
        for (int after = 1; after <= world.size; after++) {
            MPI_Barrier(world.comm);
            if (world.rank == (debtor + after) % world.size)
                CU_ASSERT_EQUAL(work_queue_is_late(&queue, debt), is_debtor);
        }
        for (; is_debtor && work_queue_take(&queue, &block); taken += block.n_patterns)
            CU_ASSERT(block.n_patterns <= 1000);
        CU_ASSERT(!is_debtor || block.n_patterns <= 512);
        CU_ASSERT_EQUAL(comm_count(world, taken), data.total_count);
        CU_ASSERT_FALSE(work_queue_take(&queue, &block));
        MPI_Barrier(world.comm);
    }
    work_queue_free(&queue);
    patterns_free(&data);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(parts_on_small_and_huge_pages_do_not_overlap),
                       TEST(only_the_rank_with_a_large_debt_is_late), CU_TEST_INFO_NULL};
