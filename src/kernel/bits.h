/* Rows of binary features, in which each bit of a code is one feature. Their contributions can be
   summed by bit, in registers, where a histogram of codes takes a load and a store for each column.
   That needs the masks of AVX-512. */
#ifndef MFGMIX_KERNEL_BITS_H
#define MFGMIX_KERNEL_BITS_H

#include "kernel/block.h"

enum { WORD_COLUMNS = 8 };

/* 6 or 8, whichever holds every code, or 0 unless all features are binary. */
static inline size_t bits_of_codes(const code_layout *layout) {
    size_t bits = 6;
    for (size_t i = layout->first_digit[0]; i < layout->first_digit[layout->n_columns]; i++) {
        if (layout->digits[i].radix > 2)
            return 0;
        bits = layout->digits[i].place * layout->digits[i].radix > 64 ? 8 : bits;
    }
    return bits;
}

typedef struct {
    const uint8_t *row;
    uint64_t amount;
} row_amount;

/* Adds each amount where its row has a bit set. The sums are [column / WORD_COLUMNS][bit][the rest
   of the column]. They and the rows are taken up to a whole tile. */
typedef void bit_adder(size_t n_columns, size_t bits, const row_amount *rows, size_t count,
                       uint64_t *sums);

#endif
