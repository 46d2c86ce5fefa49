/* What the files that are compiled for each instruction set share. */
#ifndef MFGMIX_KERNEL_BODY_H
#define MFGMIX_KERNEL_BODY_H

#include "kernel/kernel.h"
#include "kernel/vector.h"

#define JOIN_EXPANDED(a, b) a##_##b
#define JOIN(a, b) JOIN_EXPANDED(a, b)
#define QUOTE_EXPANDED(a) #a
#define QUOTE(a) QUOTE_EXPANDED(a)

enum { PREFETCH_WORDS = 1024 };

/* Runs `action` with `value`, which is at most TILE, as the constant `known`, so that its loops
   unroll. Narrow vectors and sanitizers gain nothing for the long build. */
/* clang-format off */
#if LANES > 2 && !defined(MFGMIX_SANITIZE)
#define CASE(n, action) case (n): { const size_t known = (n); action; } break;
#define FOUR_CASES(n, action) \
    CASE((n), action) CASE((n) + 1, action) CASE((n) + 2, action) CASE((n) + 3, action)
#define WITH_CONSTANT(value, action) do { switch (value) { \
    FOUR_CASES(0, action) FOUR_CASES(4, action) FOUR_CASES(8, action) FOUR_CASES(12, action) \
    CASE(TILE, action) default: break; } } while (0)
#else
#define WITH_CONSTANT(value, action) do { const size_t known = (value); action; } while (0)
#endif
/* clang-format on */
_Static_assert(TILE == 16, "WITH_CONSTANT lists the lengths");

/* Word j of a list, for j = 0, 1, 2, ... in turn. Loads are scarcer than shifts, so four words are
   loaded at once into `four`, and the list is read up to three words past its end. */
INLINE size_t next_word(const uint16_t *list, size_t j, uint64_t *four) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    if (j % 4 == 0)
        __builtin_memcpy(four, list + j, sizeof *four);
    else
        *four >>= 16;
    *four = opaque(*four);
    return opaque(j % 4 == 3 ? *four : (uint16_t)*four);
#else
    (void)four;
    return list[j];
#endif
}

/* For a line of a table or a histogram. */
INLINE void fetch_line(const void *at, bool to_write) {
    if (to_write)
        __builtin_prefetch(at, 1, 2);
    else
        __builtin_prefetch(at, 0, 2);
}

/* The words of a fixed_sum in each lane gain `term`. */
INLINE void add_fixed(reals term, integers *sums) {
    sums[0] += nearest_integer(term);
    sums[1] += nearest_integer((term - (term + ROUNDER - ROUNDER)) * 0x1p40);
}

INLINE void add_lanes(const integers *sums, fixed_sum *total) {
    for (size_t lane = 0; lane < LANES; lane++) {
        total->whole += sums[0][lane];
        total->fraction += sums[1][lane];
    }
    fixed_sum_carry(total);
}

/* In each pair of vectors `run` apart, the odd runs of lanes of the first change places with the
   even runs of the second. These shuffles are the cheapest that x86 has. */
#define OF_FIRST(lane, run) ((lane) & (run) ? LANES + (lane) - (run) : (lane))
#define OF_SECOND(lane, run) ((lane) & (run) ? LANES + (lane) : (lane) + (run))

#endif
