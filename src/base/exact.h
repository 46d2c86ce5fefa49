/* Sums of reals that do not depend on the order of their terms or on the partition. */
#ifndef MFGMIX_BASE_EXACT_H
#define MFGMIX_BASE_EXACT_H

#include <math.h>

#include "base/communicator.h"

/* Collective. The sum over all ranks, with each term rounded to 2^-62 of the largest. */
double exact_sum(communicator ranks, const double *values, size_t count);

/* The power of two that scales `total` to just under 2^61, so that its parts add up in int64. */
double fixed_point_scale(double total);

/* A running sum of terms that are mostly near 1 or below: whole + fraction / 2^44. Starts zeroed.
 */
typedef struct {
    uint64_t whole, fraction;
} exact_total;

/* A term beyond 2^40, or NaN, counts as 2^40 with its sign. */
static inline void exact_add(exact_total *total, double term) {
    const uint64_t one = (uint64_t)1 << 44;
    term = fabs(term) < 0x1p40 ? term : copysign(0x1p40, term);
    int64_t whole = (int64_t)term;
    /* Borrowing 1 keeps the fraction positive, so that the cast rounds it to the nearest. */
    total->fraction += (uint64_t)(int64_t)((term - (double)whole) * 0x1p44 + (0x1p44 + 0.5));
    total->whole += (uint64_t)whole - 1 + total->fraction / one;
    total->fraction %= one;
}

/* Collective. Writes the sums over all ranks, times `factor`, and zeroes the totals. */
void exact_collect(communicator ranks, exact_total *totals, size_t count, double factor,
                   double *out);

/* A running sum of reals of any size, without rounding: a number in fixed point that spans the
   whole range of a double, in digits of 32 bits. It takes up to 2^30 terms, and starts zeroed. */
enum { LONG_SUM_DIGITS = 67 };
typedef struct {
    int64_t digit[LONG_SUM_DIGITS];
} long_sum;

/* An infinite term, or NaN, makes the sum infinite. */
void long_sum_add(long_sum *sum, double term);
/* Collective. Writes the sums over all ranks, and spoils `sums`. */
void long_sums_collect(communicator ranks, long_sum *sums, size_t count, double *out);

#endif
