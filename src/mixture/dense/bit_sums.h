/* Lone contributions of rows of binary features, which are summed by kernel/bits.h and later moved
   to a histogram. */
#ifndef MFGMIX_MIXTURE_DENSE_BIT_SUMS_H
#define MFGMIX_MIXTURE_DENSE_BIT_SUMS_H

#include "kernel/kernel.h"

typedef struct {
    bit_adder *add; /* NULL unless the features and the kernel suit */
    const code_layout *layout;
    size_t bits, room;
    uint64_t *sums;    /* [component][as in kernel/bits.h, and then the total] */
    bool *holds_any;   /* per component */
    row_amount *lists; /* [lane of a panel][room] */
} bit_sums;

/* For up to `room` pairs at a time. Free them even on failure. */
mfgmix_status bit_sums_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                              size_t room, bit_sums *b);
void bit_sums_free(bit_sums *b);

/* As kernel's add_lone, for the panel of component k. */
void bit_sums_add(bit_sums *b, size_t k, const lone_pair *pairs, size_t count);
/* Adds them to a histogram of that many components, and leaves them 0. */
void bit_sums_move(bit_sums *b, size_t components, uint64_t *histogram);

#endif
