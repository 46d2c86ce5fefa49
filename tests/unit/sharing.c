/* Ranks that take over the blocks of a slow one get the bits that one rank gets alone. */
/* Ranks: 2 5 */
#include <math.h>
#include <sys/resource.h>
#include <time.h>

#include "kernel/products.h"
#include "problem.h"
#include "search/run.h"

/* A kernel that holds one rank in its first block of a pass until all others have finished. */
static struct {
    const kernel *real;
    int slow_rank;
    size_t patterns_scored;
    bool shares_table, shares_histograms;
} held;

static bool is_slow(void) {
    return communicator_of(MPI_COMM_WORLD).rank == held.slow_rank;
}

static void tabulate_together(const code_layout *layout, size_t components, const double *pi,
                              const double *alpha, double quantum, size_t first, size_t end,
                              double *scratch, double *kept, double *table, double *base) {
    MPI_Barrier(MPI_COMM_WORLD);
    held.patterns_scored = 0;
    held.shares_table = end - first < layout->n_columns;
    held.real->tabulate(layout, components, pi, alpha, quantum, first, end, scratch, kept, table,
                        base);
}

static void hold(code_block block) {
    if (is_slow() && held.patterns_scored == 0)
        MPI_Barrier(MPI_COMM_WORLD);
    held.patterns_scored += block.count;
}

static void multiply_together(const code_layout *layout, size_t components, const double *pi,
                              double first, double *table) {
    MPI_Barrier(MPI_COMM_WORLD);
    held.patterns_scored = 0;
    held.shares_table = false;
    held.real->products->tabulate(layout, components, pi, first, table);
}

static void add_late(const code_layout *layout, size_t components, bool as_odds,
                     const double *table, code_block block, const double *weight, double unit,
                     double *scratch, uint64_t *sums, fixed_sum *log_likelihood) {
    hold(block);
    held.real->products->add_block(layout, components, as_odds, table, block, weight, unit, scratch,
                                   sums, log_likelihood);
}

static void score_late(const code_layout *layout, size_t components, const double *table,
                       const double *base, code_block block, double *scores) {
    hold(block);
    held.real->score(layout, components, table, base, block, scores);
}

static void fold_and_release(const code_layout *layout, size_t components, uint64_t *const *sums,
                             size_t n_sums, size_t first, size_t end, int64_t *counts) {
    if (!is_slow())
        MPI_Barrier(MPI_COMM_WORLD);
    held.real->fold(layout, components, sums, n_sums, first, end, counts);
}

/* Iterates while the slow rank, the weights and the number of components change. Returns a hash of
   every result, and counts the passes in which this rank was spared some of its patterns. */
static uint64_t iterate(const problem *p, communicator ranks, const kernel *chosen,
                        size_t *spared) {
    const game_rules rules = {.costs.coupling_scale = 0.5};
    timing clock = {0};
    shard rows;
    engine e;
    model models[2];
    problem_shard(p, ranks, &rows);
    random_model(&p->features, 10, 1, &models[0]);
    random_model(&p->features, 3, 2, &models[1]);
    MUST(engine_create(chosen, &rows, &rules, 10, &clock, &e));
    uint64_t hash = 0;
    for (int pass = 0; pass < 15; pass++) {
        model *m = &models[pass >= 6 && pass < 12];
        double results[2];
        held.slow_rank = pass % ranks.size;
        if (pass == 4 || pass == 10)
            patterns_weigh(&e.data, WEIGH_RESAMPLED, (random_stream){.seed = (uint64_t)pass});
        MUST(engine_iterate(&e, 0, m, &results[0], &results[1]));
        hash = hash_bytes(hash, results, sizeof results);
        hash = hash_bytes(hash, m->pi, model_size(m) * sizeof *m->pi);
        *spared += is_slow() && held.patterns_scored < e.data.count;
    }
    engine_free(&e);
    model_free(&models[0]);
    model_free(&models[1]);
    shard_free(&rows);
    return hash;
}

static void check(size_t rows_per_rank, problem_shape shape, bool may_share) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    kernel holding = *(held.real = default_settings().kernel);
    holding.tabulate = tabulate_together;
    holding.score = score_late;
    holding.products = &(product_kernel){.tabulate = multiply_together, .add_block = add_late};
    holding.fold = fold_and_release;
    problem p;
    shape.n_rows = rows_per_rank * (size_t)world.size;
    problem_create(shape, &p);

    size_t spared = 0;
    uint64_t hash = iterate(&p, world, &holding, &spared);
    bool has_group = world.size % SHM_GROUP_SIZE != 1 || world.rank < world.size - 1;
    CU_ASSERT_EQUAL(spared,
                    may_share && has_group ? partition(15, world.rank, world.size).count : 0);
    CU_ASSERT_EQUAL(held.shares_table, may_share && has_group && shape.state_counts[0] > 100);
    CU_ASSERT(comm_alike(world, hash));
    if (world.rank == 0)
        CU_ASSERT_EQUAL(iterate(&p, communicator_of(MPI_COMM_SELF), held.real, &spared), hash);
    problem_free(&p);
}

static void short_rows_are_taken_over(void) {
    check(6203, (problem_shape){0, 14, {4, 7}, 0.1, true, 1}, true);
}

static void long_rows_are_taken_over_with_their_remembered_contributions(void) {
    check(6203, (problem_shape){0, 63, {17}, 0, false, 2}, true);
}

static void a_large_table_is_built_together(void) {
    check(12301, (problem_shape){0, 31, {600, 250}, 0.05, false, 4}, true);
}

static void fold_late(const code_layout *layout, size_t components, uint64_t *const *sums,
                      size_t n_sums, size_t first, size_t end, int64_t *counts) {
    if (is_slow())
        (void)nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
    held.shares_histograms = n_sums > 1;
    held.real->fold(layout, components, sums, n_sums, first, end, counts);
}

static void a_late_rank_still_finds_the_histograms_of_the_others(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    kernel holding = *(held.real = default_settings().kernel);
    holding.fold = fold_late;
    problem p;
    size_t spared = 0;
    problem_create((problem_shape){5100, 130, {60}, 0.02, true, 6}, &p);
    uint64_t hash = iterate(&p, world, &holding, &spared);
    CU_ASSERT_EQUAL(held.shares_histograms, world.size <= SHM_GROUP_SIZE);
    CU_ASSERT(comm_alike(world, hash));
    if (world.rank == 0)
        CU_ASSERT_EQUAL(iterate(&p, communicator_of(MPI_COMM_SELF), held.real, &spared), hash);
    problem_free(&p);
}

static void ranks_work_alone_if_one_may_not_have_shared_memory(void) {
    struct rlimit before, small;
    CU_ASSERT_EQUAL_FATAL(getrlimit(RLIMIT_FSIZE, &before), 0);
    small = (struct rlimit){4096, before.rlim_max};
    if (communicator_of(MPI_COMM_WORLD).rank == 1)
        CU_ASSERT_EQUAL(setrlimit(RLIMIT_FSIZE, &small), 0);
    check(2003, (problem_shape){0, 15, {1000}, 0, false, 3}, false);
    check(6203, (problem_shape){0, 14, {4, 7}, 0, false, 3}, false);
    CU_ASSERT_EQUAL(setrlimit(RLIMIT_FSIZE, &before), 0);
}

static void ranks_divide_the_columns_of_few_long_rows(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const game_rules rules = {.costs.coupling_scale = 0.5};
    problem p;
    shard rows;
    engine e;
    problem_create((problem_shape){43, 1100, {3, 30, 2}, 0.05, true, 5}, &p);
    problem_shard(&p, world, &rows);
    MUST(engine_create(default_settings().kernel, &rows, &rules, 2, &(timing){0}, &e));
    size_t own = e.expectation.dense.scorer.layout->n_categories, spared = 0;
    CU_ASSERT_EQUAL(comm_count(world, own), p.features.n_categories);
    engine_free(&e);
    shard_free(&rows);
    uint64_t hash = iterate(&p, world, default_settings().kernel, &spared);
    CU_ASSERT(comm_alike(world, hash));
    if (world.rank == 0)
        CU_ASSERT_EQUAL(
            iterate(&p, communicator_of(MPI_COMM_SELF), default_settings().kernel, &spared), hash);
    problem_free(&p);
}

/* What a rank does not own is spoilt before each pass, and must never be read. */
static void check_division(problem_shape shape, double epsilon, bool gathers_pi) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const game_rules rules = {.costs.coupling_scale = 0.5};
    problem p;
    shard rows;
    engine e;
    model m, expected;
    problem_create(shape, &p);
    problem_shard(&p, world, &rows);
    random_model(&p.features, 2, 1, &m);
    random_model(&p.features, 2, 1, &expected);
    MUST(engine_create(default_settings().kernel, &rows, &rules, 9, &(timing){0}, &e));
    CU_ASSERT_EQUAL(e.expectation.dense.reads_own_part, !gathers_pi);
    range own = e.division.own[0].rows;
    CU_ASSERT_EQUAL(comm_count(world, own.count), p.features.n_categories);
    CU_ASSERT(own.count * (size_t)world.size < 2 * p.features.n_categories);
    for (int pass = 0; pass < 4; pass++) {
        double log_likelihood = 0, residual = 0, own_epsilon = pass == 2 ? epsilon : 0;
        double right = plain_iteration(&p, own_epsilon, &expected);
        MUST(engine_iterate_divided(&e, own_epsilon, &m, &log_likelihood, &residual));
        CU_ASSERT_DOUBLE_EQUAL(log_likelihood / right, 1, 1e-9);
        CU_ASSERT_EQUAL(m.is_divided, own_epsilon == 0);
        for (size_t i = 0; m.is_divided && i < theta_size(&m); i++)
            if (i / 2 < own.first || i / 2 >= own.first + own.count)
                m.pi[i] = m.theta[i] = NAN;
    }
    division_complete(&e.division, &m);
    CU_ASSERT(largest_gap(m.pi, expected.pi, model_size(&m)) < 1e-7);
    CU_ASSERT(largest_gap(m.theta, expected.pi, theta_size(&m)) < 1e-7);
    engine_free(&e);
    model_free(&m);
    model_free(&expected);
    shard_free(&rows);
    problem_free(&p);
}

/* With the first rows the ranks divide the columns. With the second a few share their table and
 * histograms. */
static void each_rank_needs_only_its_part_of_a_wide_model(void) {
    bool too_many = communicator_of(MPI_COMM_WORLD).size > SHM_GROUP_SIZE;
    check_division((problem_shape){43, 1100, {3, 30, 2}, 0.05, true, 5}, 0.02, false);
    check_division((problem_shape){1100, 130, {110}, 0, false, 6}, 0, too_many);
    check_division((problem_shape){700, 600, {2, 7, 3}, 0.1, false, 7}, 0.02, true);
}

/* Six binary features share a column and 40 a piece, so a part ends at a multiple of 120. */
static void parts_of_a_model_end_as_near_to_even_shares_as_the_columns_allow(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const size_t of_two[] = {360, 424}, of_five[] = {120, 240, 120, 120, 184};
    problem p;
    shard rows;
    division d;
    problem_create((problem_shape){2500, 784, {2}, 0, false, 1}, &p);
    problem_shard(&p, world, &rows);
    MUST(division_create(&rows, 20, &d));
    CU_ASSERT_EQUAL(d.own[0].distributions.count, (world.size == 2 ? of_two : of_five)[world.rank]);
    division_free(&d);
    shard_free(&rows);
    problem_free(&p);
}

static void every_rank_has_the_whole_model_after_an_extrapolation_is_refused(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const game_rules rules = {.costs.coupling_scale = 0.5};
    problem p;
    shard rows;
    engine e;
    run r;
    problem_create((problem_shape){400, 130, {26}, 0.96, false, 3}, &p);
    problem_shard(&p, world, &rows);
    MUST(engine_create(default_settings().kernel, &rows, &rules, 6, &(timing){0}, &e));
    MUST(run_create(&p.features, 6, &r));
    model start, *m = &r.now.model;
    random_model(&p.features, 3, 1, &start);
    model_copy(m, &start);
    run_begin(&r);
    size_t refused = 0;
    for (uint64_t pass = 0, before = 0; pass < 60; pass++) {
        MUST(run_step(&r, &e, 1e-4, true));
        uint64_t hash = hash_bytes(0, m->pi, model_size(m) * sizeof *m->pi);
        hash = hash_bytes(hash, m->theta, theta_size(m) * sizeof *m->pi);
        CU_ASSERT(comm_alike(world, hash));
        refused += hash == before && r.extrapolation.step > 1.05;
        before = hash;
    }
    CU_ASSERT(is_shared_out(&e.division) && refused > 0);
    run_free(&r);
    engine_free(&e);
    model_free(&start);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(every_rank_has_the_whole_model_after_an_extrapolation_is_refused),
                       TEST(parts_of_a_model_end_as_near_to_even_shares_as_the_columns_allow),
                       TEST(each_rank_needs_only_its_part_of_a_wide_model),
                       TEST(ranks_divide_the_columns_of_few_long_rows),
                       TEST(short_rows_are_taken_over),
                       TEST(long_rows_are_taken_over_with_their_remembered_contributions),
                       TEST(a_large_table_is_built_together),
                       TEST(a_late_rank_still_finds_the_histograms_of_the_others),
                       TEST(ranks_work_alone_if_one_may_not_have_shared_memory),
                       CU_TEST_INFO_NULL};
