/* The E-step on short rows, which multiplies probabilities and so needs no exponential.

   A product starts at 2^PRODUCT_EXPONENT, which leaves room above for a sum over all components,
   and below for MOST_FACTORS probabilities at the floor. Products round, so unlike scores they
   depend on the layout, which must then follow from the data alone. */
#ifndef MFGMIX_KERNEL_PRODUCTS_H
#define MFGMIX_KERNEL_PRODUCTS_H

#include "kernel/kernel.h"

enum {
    PRODUCT_EXPONENT = 1008,
    MOST_FACTORS = 61,   /* the features and alpha */
    PRODUCT_SAMPLES = 64 /* taken at a time */
};

struct product_kernel {
    /* Each code's product of max(pi, floor), in panels, and in the last row alpha's times
       2^PRODUCT_EXPONENT. */
    void (*tabulate)(const code_layout *layout, size_t components, const double *pi, double *table);
    /* For a block from block_encode_whole(): adds the contributions to the histogram at every code
       and in its total, and the weighted log-likelihood to a sum. `scratch` holds PRODUCT_SAMPLES
       rows of scores. */
    void (*add_block)(const code_layout *layout, size_t components, const double *table,
                      code_block block, const double *weight, double unit, double *scratch,
                      uint64_t *histogram, fixed_sum *log_likelihood);
    /* The first and last step of add_block, with respond_regression to go between them. */
    void (*multiply)(const code_layout *layout, size_t components, const double *table,
                     code_block block, double *products);
    void (*accumulate)(const code_layout *layout, size_t components, code_block block,
                       const double *contributions, uint64_t *histogram);
};

#endif
