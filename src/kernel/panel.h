/* For loops over one panel of WIDTH components, which are included once for each width. A row of
   the panel is PARTS vectors. */
#ifndef MFGMIX_KERNEL_PANEL_H
#define MFGMIX_KERNEL_PANEL_H

#include "kernel/body.h"

#define FOR_WIDTH(name) JOIN(name, WIDTH)
/* Calls the loop of that width. Each is named in a branch of its own, so that it can be inlined. */
#define BY_WIDTH(name, width, ...)                                                                 \
    ((width) == 2   ? name##_2(__VA_ARGS__)                                                        \
     : (width) == 4 ? name##_4(__VA_ARGS__)                                                        \
                    : name##_8(__VA_ARGS__))

/* The first component of the second panel in the pair at `full`, or `full` if it stands alone. */
INLINE size_t partner(size_t components, size_t full) {
    return full + PANEL < components ? full + PANEL : full;
}

#define PARTS (WIDTH > LANES ? WIDTH / LANES : 1)
#define EACH_PART UNROLL for (size_t part = 0; part < PARTS; part++)
#define REAL_PART FOR_WIDTH(real_part)
#define INTEGER_PART FOR_WIDTH(integer_part)
#define WORD_PART FOR_WIDTH(word_part)

#define PART_TYPES(width)                                                                          \
    typedef double real_part_##width VECTOR_OF((width) < LANES ? (width) : LANES);                 \
    typedef int64_t integer_part_##width VECTOR_OF((width) < LANES ? (width) : LANES);             \
    typedef uint64_t word_part_##width VECTOR_OF((width) < LANES ? (width) : LANES)
PART_TYPES(2);
PART_TYPES(4);
PART_TYPES(8);

#endif
