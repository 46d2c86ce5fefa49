/* Sums, draws and matchings that the fit relies on. */
/* Ranks: 1 3 */
#include <math.h>
#include <string.h>

#include "base/exact.h"
#include "data/patterns.h"
#include "io/hdf5/checksum.h"
#include "problem.h"
#include "stats/matching.h"

static void an_exact_sum_keeps_what_doubles_would_lose(void) {
    const double terms[] = {1e16, 1, -1e16, 1, 0.25, -3};
    communicator world = communicator_of(MPI_COMM_WORLD);
    range own = partition(COUNT(terms), world.rank, world.size);
    CU_ASSERT(exact_sum(world, terms + own.first, own.count) == -0.75);
}

/* The terms span the range of a double, and cancel but for the smallest. */
static void a_long_sum_is_exact_at_any_size(void) {
    const double terms[] = {1e300, -3e-310, -1e300, 0.1, 5e-310, 1e-5, -0.1, -1e-5};
    communicator world = communicator_of(MPI_COMM_WORLD);
    range own = partition(COUNT(terms), world.rank, world.size);
    long_sum sums[3] = {{{0}}};
    for (size_t i = own.first; i < own.first + own.count; i++) {
        long_sum_add(&sums[0], terms[i]);
        long_sum_add(&sums[1], -0.375 * (double)(i + 1));
        long_sum_add(&sums[2], i == 2 ? INFINITY : 1);
    }
    double found[3];
    long_sums_collect(world, sums, 3, found);
    CU_ASSERT(found[0] == 5e-310 - 3e-310 && found[1] == -13.5 && isinf(found[2]));
}

static void any_range_is_fetched_from_the_ranks_that_hold_it(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const range held = partition(10, world.size - 1 - world.rank, world.size),
                wanted = {(size_t)world.rank * 2, world.rank == 1 ? 0 : 6};
    double from[10], to[7] = {0};
    for (size_t i = 0; i < held.count; i++)
        from[i] = (double)(100 + held.first + i);
    comm_fetch(world, held, from, wanted, to);
    for (size_t i = 0; i < COUNT(to); i++)
        CU_ASSERT_EQUAL(to[i], i < wanted.count ? (double)(100 + wanted.first + i) : 0);
}

static void joined_digests_give_the_standard_check_value(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    range own = partition(9, world.rank, world.size);
    digest part = {0, 0};
    digest_add(&part, &"123456789"[own.first], own.count);
    CU_ASSERT_EQUAL(digest_join(world, part).crc, 0xcbf43926);
}

static void a_failure_on_the_last_rank_reaches_all(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    mfgmix_status status = world.rank == world.size - 1 ? bad_input("line %d", 7) : MFGMIX_OK;
    CU_ASSERT_EQUAL(agree(world, status), MFGMIX_BAD_INPUT);
    CU_ASSERT_STRING_EQUAL(failure_message(), "line 7");
}

static void an_overflowing_size_is_not_allocated(void) {
    mfgmix_status status = MFGMIX_OK;
    CU_ASSERT_PTR_NULL(allocate_vectors(SIZE_MAX / 4 + 2, 4, &status));
    CU_ASSERT_EQUAL(status, MFGMIX_FAILURE);
}

static void rows_unpack_to_what_was_packed(void) {
    problem p;
    shard rows;
    problem_create((problem_shape){5000, 24, {2, 3, 1, 255, 256, 1024}, 0.1, false, 1}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    state_index states[24];
    bool same = true;
    for (size_t n = 0; n < rows.n_rows; n++) {
        shard_states(&rows, n, states);
        same = same && same_bits(states, p.states + (rows.first_row + n) * 24, sizeof states);
    }
    CU_ASSERT(same);
    shard_free(&rows);
    problem_free(&p);
}

static void equal_rows_become_one_case_and_split_into_two_parts(void) {
    problem p;
    shard rows;
    patterns data;
    problem_create((problem_shape){5000, 3, {2}, 0, false, 1}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    MUST(patterns_create(&rows, &data));
    CU_ASSERT(data.total_count == 8 && data.total_weight == 5000);
    random_stream stream = {1, RANDOM_HOLD_OUT, 0};
    patterns_weigh(&data, WEIGH_HELD_OUT, stream);
    double held = data.total_weight;
    patterns_weigh(&data, WEIGH_TRAINING, stream);
    CU_ASSERT(held + data.total_weight == 5000 && fabs(held - 1000) < 120);
    patterns_free(&data);
    shard_free(&rows);
    problem_free(&p);
}

static void poisson_draws_have_their_mean_and_variance(void) {
    enum { DRAWS = 20000 };
    const int64_t means[] = {1, 40, 500, 100000, 1 << 30, 1000000000000};
    for (size_t i = 0; i < COUNT(means); i++) {
        double sum = 0, square = 0;
        for (uint64_t draw = 0; draw < DRAWS; draw++) {
            int64_t count =
                random_poisson((random_stream){5, RANDOM_RESAMPLE, i}, draw, (double)means[i]);
            double score = (double)(count - means[i]) / sqrt((double)means[i]);
            sum += score / DRAWS;
            square += score * score / DRAWS;
        }
        CU_ASSERT(fabs(sum) < 0.03 && fabs(square - 1) < 0.05);
    }
}

/* The best total over all ways to give each row a column of its own, or none. */
static double best_by_enumeration(const double *gain, size_t n_rows, size_t n_columns) {
    double best = 0;
    for (size_t choice = 0; choice < (size_t)pow((double)n_columns + 1, (double)n_rows); choice++) {
        double total = 0;
        unsigned taken = 0;
        for (size_t row = 0, rest = choice; row < n_rows; row++, rest /= n_columns + 1) {
            size_t column = rest % (n_columns + 1);
            if (column < n_columns && !(taken >> column & 1))
                total += gain[row * n_columns + column];
            taken |= 1U << column;
        }
        best = fmax(best, total);
    }
    return best;
}

static void a_matching_is_as_good_as_any(void) {
    uint64_t random = 1;
    for (size_t draw = 0; draw < 200; draw++) {
        size_t n_rows = 1 + draw % 5, n_columns = 1 + draw / 5 % 5, matched = 0;
        double gain[25] = {0}, total = 0;
        int32_t match[5];
        unsigned taken = 0;
        for (size_t i = 0; i < n_rows * n_columns; i++)
            gain[i] = floor(6 * next_uniform(&random));
        MUST(best_matching(gain, n_rows, n_columns, match));
        for (size_t row = 0; row < n_rows; row++)
            if (match[row] >= 0 && !(taken >> match[row] & 1)) {
                total += gain[row * n_columns + (size_t)match[row]];
                taken |= 1U << match[row];
                matched++;
            }
        CU_ASSERT(matched == min_size(n_rows, n_columns));
        CU_ASSERT(total == best_by_enumeration(gain, n_rows, n_columns));
    }
}

CU_TestInfo TESTS[] = {TEST(an_exact_sum_keeps_what_doubles_would_lose),
                       TEST(a_long_sum_is_exact_at_any_size),
                       TEST(any_range_is_fetched_from_the_ranks_that_hold_it),
                       TEST(joined_digests_give_the_standard_check_value),
                       TEST(a_failure_on_the_last_rank_reaches_all),
                       TEST(an_overflowing_size_is_not_allocated),
                       TEST(rows_unpack_to_what_was_packed),
                       TEST(equal_rows_become_one_case_and_split_into_two_parts),
                       TEST(poisson_draws_have_their_mean_and_variance),
                       TEST(a_matching_is_as_good_as_any),
                       CU_TEST_INFO_NULL};
