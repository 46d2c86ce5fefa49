/* The widest vector of the instruction set being compiled, and elementary functions on it. */
#ifndef MFGMIX_KERNEL_VECTOR_H
#define MFGMIX_KERNEL_VECTOR_H

#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_LANES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_LANES 4, 12, 5, 13, 6, 14, 7, 15
#elif defined(__AVX2__)
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_LANES 0, 4, 1, 5
#define HIGH_LANES 2, 6, 3, 7
#else
#define LANES 2
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_LANES 0, 2
#define HIGH_LANES 1, 3
#endif

/* Vectors may lie at any double's address and alias anything. */
#define VECTOR_OF(lanes) __attribute__((vector_size(8 * (lanes)), aligned(8), may_alias))
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 8")

typedef double reals VECTOR_OF(LANES);
typedef int64_t integers VECTOR_OF(LANES);
typedef uint64_t words VECTOR_OF(LANES);

#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (integers){lanes})
#endif

/* Adding this rounds a value below 2^51 to an integer, which is then in the low bits. */
#define ROUNDER 0x1.8p52

INLINE reals splat(double x) {
    return x - (reals){0};
}

INLINE reals blend(integers mask, reals yes, reals no) {
    return (reals)((mask & (integers)yes) | (~mask & (integers)no));
}

INLINE reals larger(reals a, reals b) {
    return blend(a > b, a, b);
}

INLINE reals smaller(reals a, reals b) {
    return blend(a < b, a, b);
}

INLINE integers nearest_integer(reals x) {
    return (integers)(x + ROUNDER) - (integers)splat(ROUNDER);
}

/* ln 2 in two parts; the first times any exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* exp(x) for x in [-700, 700]: 2^n exp(r) with |r| <= ln(2) / 2, and Taylor's series to r^12. */
INLINE reals vector_exp(reals x) {
    reals rounded = x * 0x1.71547652b82fep0 + ROUNDER, n = rounded - ROUNDER;
    reals r = x - n * LN2_HIGH - n * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    reals low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    reals middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    reals high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600);
    reals series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return (reals)((words)series + ((words)rounded << 52));
}

/* log(x) for normal x > 0: x = 2^n m with m within sqrt(2) of 1, and the series of
   log m = 2 atanh(s), s = (m - 1) / (m + 1), to s^19. */
INLINE reals vector_log(reals x) {
    const words one = (words)splat(1);
    words exponent = ((words)x + (one - (words)splat(0x1.6a09e667f3bcdp-1))) >> 52;
    reals m = (reals)((words)x - (exponent << 52) + one);
    reals n = (reals)(exponent + (words)splat(ROUNDER)) - (ROUNDER + 1023);
    reals s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    reals low = (2. / 3 + z * (2. / 5)) + z2 * (2. / 7 + z * (2. / 9));
    reals high = (2. / 11 + z * (2. / 13)) + z2 * (2. / 15 + z * (2. / 17));
    reals tail = s * z * (low + z4 * (high + z4 * (2. / 19)));
    return n * LN2_HIGH + ((s + s) + (tail + n * LN2_LOW));
}

#endif
