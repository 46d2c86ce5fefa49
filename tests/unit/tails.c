/* The tails behind p-values, and the running sums of inference. */
/* Ranks: 1 3 */
#include <math.h>

#include "base/exact.h"
#include "harness.h"
#include "inference/distributions.h"

static bool is_close(double value, double expected, double tolerance) {
    return fabs(value / expected - 1) < tolerance;
}

/* Two chi-squares of weight a make an exponential of mean 2a. With another such of weight b, the
   tail is a exp(-x / 2a) / (a - b), and for b > 0 that plus the same with a and b exchanged. */
static void weighted_tails_match_sums_of_exponentials(void) {
    uint64_t state = 1;
    for (int trial = 0; trial < 60; trial++) {
        double a = exp(6 * next_uniform(&state) - 3), b = a * (4 * next_uniform(&state) - 3.1);
        double x = trial ? a * exp(9 * next_uniform(&state) - 3) : 0;
        double expected = (a * exp(-x / (2 * a)) - (b > 0 ? b * exp(-x / (2 * b)) : 0)) / (a - b);
        CU_ASSERT(is_close(weighted_chi_square_tail(x, (double[]){a, b, b, a}, 4), expected, 1e-5));
    }
    CU_ASSERT(is_close(weighted_chi_square_tail(8, (double[]){2}, 1), erfc(sqrt(2)), 1e-5));
    CU_ASSERT(weighted_chi_square_tail(1, (double[]){-1, 0}, 2) == 0);
}

/* With 2n degrees of freedom, the tail is the chance that a Poisson count of mean x / 2 is below n.
 */
static double poisson_below(int n, double mean) {
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += exp(i * log(mean) - mean - lgamma(i + 1));
    return sum;
}

static void tails_hold_for_many_degrees_of_freedom(void) {
    double ones[600];
    for (size_t i = 0; i < COUNT(ones); i++)
        ones[i] = 1;
    for (int x = 400; x <= 1000; x += 200)
        CU_ASSERT(
            is_close(weighted_chi_square_tail(x, ones, 600), poisson_below(300, x / 2.), 1e-5));
    for (int n = 3; n < 100000; n *= 8) {
        double x = 2 * n + 4 * sqrt(n);
        CU_ASSERT(is_close(chi_square_tail(x, 2 * n), poisson_below(n, x / 2), 1e-4));
    }
    CU_ASSERT(chi_square_tail(1e4, 1e30) == 1 && chi_square_tail(1e30, 5) == 0);
    CU_ASSERT(isnan(chi_square_tail(1, 0)));
}

static void running_sums_keep_small_terms_beside_large_ones(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    exact_total total = {0};
    for (int i = world.rank; i < 3000; i += world.size)
        exact_add(&total, i % 3 == 0 ? 1e11 + 0.25 : i % 3 == 1 ? -0x1p-40 : -1e11 - 0.5);
    double sum = 0;
    exact_collect(world, &total, 1, 2, &sum);
    CU_ASSERT(sum == 2000 * (-0.25 - 0x1p-40));
}

CU_TestInfo TESTS[] = {TEST(weighted_tails_match_sums_of_exponentials),
                       TEST(tails_hold_for_many_degrees_of_freedom),
                       TEST(running_sums_keep_small_terms_beside_large_ones), CU_TEST_INFO_NULL};
