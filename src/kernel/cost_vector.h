/* Saturating arithmetic on the 16-bit lanes of kernel/screen.h. Vectors that may be wider than the
   machine's are passed by address, which keeps one calling convention. */
#ifndef MFGMIX_KERNEL_COST_VECTOR_H
#define MFGMIX_KERNEL_COST_VECTOR_H

#include "kernel/vector.h"

enum { COST_LANES = 16 };
typedef uint16_t costs16 __attribute__((vector_size(2 * COST_LANES), aligned(2), may_alias));
typedef uint16_t costs8 __attribute__((vector_size(COST_LANES), aligned(2), may_alias));

INLINE void add_costs(costs16 *sum, const costs16 *term) {
#ifdef __AVX2__
    *sum = (costs16)_mm256_adds_epu16((__m256i)*sum, (__m256i)*term);
#else
    for (size_t half = 0; half < 2; half++) {
        costs8 own = ((const costs8 *)term)[half], total = ((costs8 *)sum)[half] + own;
        ((costs8 *)sum)[half] = total | (costs8)(total < own);
    }
#endif
}

/* A row of a panel of one or two `parts`, in registers. With AVX-512, two parts are one. */
typedef struct {
    costs16 part[2];
#if LANES == 8
    __m512i whole;
#endif
} cost_row;

INLINE void load_cost_row(size_t parts, const costs16 *from, cost_row *row) {
#if LANES == 8
    if (parts == 2) {
        row->whole = _mm512_loadu_si512(from);
        return;
    }
#endif
    UNROLL for (size_t i = 0; i < parts; i++) row->part[i] = from[i];
}

INLINE void add_cost_row(size_t parts, cost_row *sum, const cost_row *term) {
#if LANES == 8
    if (parts == 2) {
        sum->whole = _mm512_adds_epu16(sum->whole, term->whole);
        return;
    }
#endif
    UNROLL for (size_t i = 0; i < parts; i++) add_costs(&sum->part[i], &term->part[i]);
}

INLINE void store_cost_row(size_t parts, const cost_row *row, costs16 *to) {
#if LANES == 8
    if (parts == 2) {
        _mm512_storeu_si512(to, row->whole);
        return;
    }
#endif
    UNROLL for (size_t i = 0; i < parts; i++) to[i] = row->part[i];
}

INLINE void subtract_costs(costs16 *rest, const costs16 *term) {
#ifdef __AVX2__
    *rest = (costs16)_mm256_subs_epu16((__m256i)*rest, (__m256i)*term);
#else
    for (size_t half = 0; half < 2; half++) {
        costs8 own = ((const costs8 *)term)[half], before = ((costs8 *)rest)[half];
        ((costs8 *)rest)[half] = (before - own) & (costs8)(before > own);
    }
#endif
}

INLINE unsigned least_cost(const costs16 *costs) {
#ifdef __AVX2__
    __m128i half = _mm_min_epu16(_mm256_castsi256_si128((__m256i)*costs),
                                 _mm256_extracti128_si256((__m256i)*costs, 1));
    return (uint16_t)_mm_cvtsi128_si32(_mm_minpos_epu16(half));
#else
    unsigned least = UINT16_MAX;
    for (size_t lane = 0; lane < COST_LANES; lane++)
        least = (*costs)[lane] < least ? (*costs)[lane] : least;
    return least;
#endif
}

/* Saturates `mask` in the lanes that hold 0, and returns two bits for each of them. */
INLINE uint32_t find_zeros(const costs16 *costs, costs16 *mask) {
#ifdef __AVX2__
    *mask = (costs16)(*costs == 0);
    return (uint32_t)_mm256_movemask_epi8((__m256i)*mask);
#else
    uint32_t bits = 0;
    for (size_t lane = 0; lane < COST_LANES; lane++) {
        (*mask)[lane] = (*costs)[lane] ? 0 : UINT16_MAX;
        bits |= ((*mask)[lane] & 3U) << 2 * lane;
    }
    return bits;
#endif
}

#endif
