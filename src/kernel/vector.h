/* The widest vector of the instruction set being compiled, and elementary functions on it. */
#ifndef MFGMIX_KERNEL_VECTOR_H
#define MFGMIX_KERNEL_VECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "kernel/kernel.h"

#if defined(__AVX512F__)
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_LANES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_LANES 4, 12, 5, 13, 6, 14, 7, 15
#define EACH_LANE(f, run)                                                                          \
    f(0, run), f(1, run), f(2, run), f(3, run), f(4, run), f(5, run), f(6, run), f(7, run)
#elif defined(__AVX2__)
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_LANES 0, 4, 1, 5
#define HIGH_LANES 2, 6, 3, 7
#define EACH_LANE(f, run) f(0, run), f(1, run), f(2, run), f(3, run)
#else
#define LANES 2
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_LANES 0, 2
#define HIGH_LANES 1, 3
#define EACH_LANE(f, run) f(0, run), f(1, run)
#endif

/* Vectors may lie at any double's address and alias anything. */
#define VECTOR_OF(lanes) __attribute__((vector_size(8 * (lanes)), aligned(8), may_alias))
#define INLINE static inline __attribute__((always_inline))
#ifdef MFGMIX_SANITIZE
#define UNROLL /* which would make its build take minutes */
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif

typedef double reals VECTOR_OF(LANES);
typedef int64_t integers VECTOR_OF(LANES);
typedef uint64_t words VECTOR_OF(LANES);

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (integers){__VA_ARGS__})
#endif

/* Hides how a value was made, so that the compiler keeps it in a register and scales it in the
   address of a load, where it would otherwise recompute it for each scale. */
INLINE size_t opaque(size_t value) {
    __asm__("" : "+r"(value));
    return value;
}

INLINE reals splat(double x) {
    return x - (reals){0};
}

INLINE reals blend(integers mask, reals yes, reals no) {
    return (reals)((mask & (integers)yes) | (~mask & (integers)no));
}

/* The x86 instruction has exactly the meaning of the general form, which compilers do not see. */
INLINE reals larger(reals a, reals b) {
#if defined(__AVX512F__)
    return _mm512_max_pd(a, b);
#elif defined(__AVX2__)
    return _mm256_max_pd(a, b);
#else
    return blend(a > b, a, b);
#endif
}

INLINE reals smaller(reals a, reals b) {
#if defined(__AVX512F__)
    return _mm512_min_pd(a, b);
#elif defined(__AVX2__)
    return _mm256_min_pd(a, b);
#else
    return blend(a < b, a, b);
#endif
}

/* A bit for each word of a vector of 2, 4 or 8 that is not 0. */
INLINE unsigned nonzero_lanes(const void *vector, size_t lanes) {
#if defined(__AVX512F__)
    if (lanes == 8)
        return _mm512_cmpneq_epi64_mask(_mm512_loadu_si512(vector), _mm512_setzero_si512());
#endif
#if defined(__AVX2__)
    if (lanes == 4)
        return 15 ^ (unsigned)_mm256_movemask_pd(
                        (__m256d)_mm256_cmpeq_epi64(_mm256_loadu_si256(vector), (__m256i){0}));
#endif
    const uint64_t *word = vector;
    unsigned bits = 0;
    for (size_t lane = 0; lane < lanes; lane++)
        bits |= (unsigned)(word[lane] != 0) << lane;
    return bits;
}

INLINE integers nearest_integer(reals x) {
    return (integers)(x + ROUNDER) - (integers)splat(ROUNDER);
}

INLINE reals with_last_bit(reals x) {
    return (reals)((words)x | 1);
}

/* Adds the integer nearest to the exact product to a `total` that stays within 2^51 of ROUNDER. If
   either factor is normal and has its last bit set, no product lies halfway between two integers.
   So the order of the terms does not matter, and the result is the same without a fused
   multiply-add. */
INLINE reals add_rounded_product(reals total, reals a, reals b) {
#if defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, total);
#elif defined(__AVX2__)
    return _mm256_fmadd_pd(a, b, total);
#else
    const reals rounded = a * b + ROUNDER - ROUNDER, rest = a * b - rounded;
    const integers halfway = rest * rest == 0.25;
    if (__builtin_expect(halfway[0] | halfway[1], 0))
        return (reals){__builtin_fma(a[0], b[0], total[0]), __builtin_fma(a[1], b[1], total[1])};
    return total + rounded;
#endif
}

/* The nearest double to each count. Without an instruction for it, the two halves become doubles
   exactly, and their sum rounds once. */
#if defined(__AVX512F__)
#define COUNTS_AS(real_type, word_type, counts) __builtin_convertvector(counts, real_type)
#else
#define COUNTS_AS(real_type, word_type, counts)                                                    \
    (((real_type)((word_type)(counts) >> 32 | 0x4530000000000000) - (0x1p84 + 0x1p52)) +           \
     (real_type)(((word_type)(counts)&0xffffffff) | 0x4330000000000000))
#endif

INLINE reals count_to_reals(integers counts) {
    return COUNTS_AS(reals, words, counts);
}

/* ln 2 in two parts; the first times any exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* The elementary functions take up to WAYS vectors in place, and do each step for all of them
   before the next. One vector alone would leave the processor waiting for each result. */
enum { WAYS = 4 };
#define EACH_WAY(count) UNROLL for (size_t w = 0; w < (count); w++)

/* exp(x) for x in [-700, 700], as 2^n exp(r) with |r| <= ln(2) / 2. The polynomial is a weighted
   least-squares fit with a relative error of 2e-14, which is below the rounding of the scores. */
INLINE void vector_exp(size_t ways, reals *x) {
    reals rounded[WAYS], r[WAYS], r2[WAYS], low[WAYS], high[WAYS];
    EACH_WAY(ways) rounded[w] = x[w] * 0x1.71547652b82fep0 + ROUNDER;
    EACH_WAY(ways) r[w] = x[w] - (rounded[w] - ROUNDER) * (LN2_HIGH + LN2_LOW);
    EACH_WAY(ways) r2[w] = r[w] * r[w];
    EACH_WAY(ways) {
        high[w] = (0x1.6c1633b35288cp-10 + r[w] * 0x1.a0198a88b38acp-13) +
                  r2[w] * (0x1.a176bb6ad6815p-16 + r[w] * 0x1.72ebf9b25bcefp-19);
        low[w] = (0x1.ffffffffedbe9p-2 + r[w] * 0x1.555555555028cp-3) +
                 r2[w] * (0x1.55555582d472cp-5 + r[w] * 0x1.111111269426ap-7);
    }
    EACH_WAY(ways) low[w] += r2[w] * r2[w] * high[w];
    EACH_WAY(ways) x[w] = (1 + r[w]) + r2[w] * low[w];
    EACH_WAY(ways) x[w] = (reals)((words)x[w] + ((words)rounded[w] << 52));
}

/* For normal x > 0, x / 2^shift = 2^n m with m within sqrt(2) of 1. Returns s = (m - 1) / (m + 1),
   for which log m = 2 atanh(s). */
INLINE reals reduce_for_log(reals x, int shift, reals *n) {
    const words one = (words)splat(1);
    words exponent = ((words)x + (one - (words)splat(0x1.6a09e667f3bcdp-1))) >> 52;
    reals m = (reals)((words)x - (exponent << 52) + one);
    *n = (reals)(exponent + (words)splat(ROUNDER)) - (ROUNDER + 1023 + shift);
    return (m - 1) / (m + 1);
}

/* log(x / 2^shift), by the series to s^19. */
INLINE void scaled_log(size_t ways, reals *x, int shift) {
    reals n[WAYS], s[WAYS], z[WAYS], z2[WAYS], low[WAYS], high[WAYS];
    EACH_WAY(ways) s[w] = reduce_for_log(x[w], shift, &n[w]);
    EACH_WAY(ways) z[w] = s[w] * s[w];
    EACH_WAY(ways) z2[w] = z[w] * z[w];
    EACH_WAY(ways) high[w] = (2. / 11 + z[w] * (2. / 13)) + z2[w] * (2. / 15 + z[w] * (2. / 17));
    EACH_WAY(ways) low[w] = (2. / 3 + z[w] * (2. / 5)) + z2[w] * (2. / 7 + z[w] * (2. / 9));
    EACH_WAY(ways) z2[w] *= z2[w];
    EACH_WAY(ways) high[w] += z2[w] * (2. / 19);
    EACH_WAY(ways) low[w] += z2[w] * high[w];
    EACH_WAY(ways) low[w] = s[w] * z[w] * low[w] + n[w] * LN2_LOW;
    EACH_WAY(ways) x[w] = n[w] * LN2_HIGH + ((s[w] + s[w]) + low[w]);
}

INLINE void vector_log(size_t ways, reals *x) {
    scaled_log(ways, x, 0);
}

#endif
