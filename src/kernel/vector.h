/* The widest vector of the instruction set being compiled, and elementary functions on it. */
#ifndef MFGMIX_KERNEL_VECTOR_H
#define MFGMIX_KERNEL_VECTOR_H

#include <stdint.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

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
#define UNROLL _Pragma("GCC unroll 16")

typedef double reals VECTOR_OF(LANES);
typedef int64_t integers VECTOR_OF(LANES);
typedef uint64_t words VECTOR_OF(LANES);

#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (integers){lanes})
#endif

/* Hides how a value was made, so that the compiler keeps it in a register and scales it in the
   address of a load, where it would otherwise recompute it for each scale. */
INLINE size_t opaque(size_t value) {
    __asm__("" : "+r"(value));
    return value;
}

/* Adding this rounds a value below 2^51 to an integer, which is then in the low bits. */
#define ROUNDER 0x1.8p52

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
    return -larger(-a, -b);
}

INLINE integers nearest_integer(reals x) {
    return (integers)(x + ROUNDER) - (integers)splat(ROUNDER);
}

/* ln 2 in two parts; the first times any exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* exp(x) for x in [-700, 700], as 2^n exp(r) with |r| <= ln(2) / 2. The polynomial is a weighted
   least-squares fit with a relative error of 2e-14, which is below the rounding of the scores. */
INLINE reals vector_exp(reals x) {
    reals rounded = x * 0x1.71547652b82fep0 + ROUNDER;
    reals r = x - (rounded - ROUNDER) * (LN2_HIGH + LN2_LOW), r2 = r * r;
    reals low = (0x1.ffffffffedbe9p-2 + r * 0x1.555555555028cp-3) +
                r2 * (0x1.55555582d472cp-5 + r * 0x1.111111269426ap-7);
    reals high = (0x1.6c1633b35288cp-10 + r * 0x1.a0198a88b38acp-13) +
                 r2 * (0x1.a176bb6ad6815p-16 + r * 0x1.72ebf9b25bcefp-19);
    reals series = (1 + r) + r2 * (low + r2 * r2 * high);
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
