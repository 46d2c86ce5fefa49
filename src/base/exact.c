#include "base/exact.h"

#include <math.h>

#include "base/memory.h"

/* Several running maxima spare each comparison the wait for the one before. */
static double largest_size(const double *values, size_t count) {
    enum { RUNS = 4 };
    double largest[RUNS] = {0};
    for (size_t first = 0; first < count; first += RUNS)
        for (size_t run = 0; run < RUNS; run++) {
            const double size = fabs(values[min_size(first + run, count - 1)]);
            largest[run] = size > largest[run] ? size : largest[run];
        }
    return fmax(fmax(largest[0], largest[1]), fmax(largest[2], largest[3]));
}

double exact_sum(communicator ranks, const double *values, size_t count) {
    const double largest = comm_max(ranks, largest_size(values, count));
    if (largest == 0 || isinf(largest))
        return largest;

    /* Three words of 21 bits leave room for 2^42 terms. */
    const int64_t word = (int64_t)1 << 21;
    const double scale = 2 * fixed_point_scale(largest);
    int64_t sums[3] = {0};
    for (size_t i = 0; i < count; i++) {
        int64_t term = (int64_t)(values[i] * scale);
        sums[0] += term % word;
        sums[1] += term / word % word;
        sums[2] += term / word / word;
    }
    comm_sum_in_place(ranks, sums, 3);
    return ((double)sums[2] * 0x1p42 + (double)sums[1] * 0x1p21 + (double)sums[0]) / scale;
}

double fixed_point_scale(double total) {
    int exponent = 0;
    (void)frexp(total, &exponent);
    return ldexp(1, exponent < -960 ? 1021 : 61 - exponent);
}

void exact_collect(communicator ranks, exact_total *totals, size_t count, double factor,
                   double *out) {
    comm_sum_in_place(ranks, (int64_t *)totals, 2 * count);
    for (size_t i = 0; i < count; i++) {
        exact_add(&totals[i], 0);
        out[i] = ((double)(int64_t)totals[i].whole + (double)totals[i].fraction * 0x1p-44) * factor;
        totals[i] = (exact_total){0};
    }
}
