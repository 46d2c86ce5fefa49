#include "base/exact.h"

#include <math.h>
#include <string.h>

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

void long_sum_add(long_sum *sum, double term) {
    uint64_t bits = 0;
    memcpy(&bits, &term, sizeof bits);
    /* The term is mantissa * 2^(place - 1075). */
    const uint64_t leading = (uint64_t)1 << 52, exponent = bits >> 52 & 0x7ff;
    const uint64_t mantissa = (bits & (leading - 1)) | (exponent ? leading : 0);
    const uint64_t place = exponent ? exponent : 1, upper = mantissa >> (32 - place % 32);
    const int64_t sign = bits >> 63 ? -1 : 1;
    int64_t *digit = sum->digit + place / 32;
    digit[0] += sign * (int64_t)(mantissa << place % 32 & UINT32_MAX);
    digit[1] += sign * (int64_t)(upper & UINT32_MAX);
    digit[2] += sign * (int64_t)(upper >> 32);
}

/* Carrying leaves digits of either sign below 2^31, so the top four hold all that a double can. */
static double long_sum_value(long_sum *sum) {
    const int64_t base = (int64_t)1 << 32;
    int64_t *digit = sum->digit;
    int top = 0;
    for (int i = 0; i + 1 < LONG_SUM_DIGITS; i++) {
        const int64_t rest = ((digit[i] + base / 2) & (base - 1)) - base / 2;
        digit[i + 1] += (digit[i] - rest) / base;
        digit[i] = rest;
        top = digit[i + 1] ? i + 1 : rest ? i : top;
    }
    double value = 0;
    for (int i = top < 3 ? 0 : top - 3; i <= top; i++)
        value = value * 0x1p-32 + (double)digit[i];
    return ldexp(value, 32 * top - 1075);
}

void long_sums_collect(communicator ranks, long_sum *sums, size_t count, double *out) {
    comm_sum_in_place(ranks, (int64_t *)sums, count * LONG_SUM_DIGITS);
    for (size_t i = 0; i < count; i++)
        out[i] = long_sum_value(&sums[i]);
}
