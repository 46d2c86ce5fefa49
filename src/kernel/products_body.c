#include <math.h>

#include "kernel/panel.h"
#include "kernel/products.h"

/* Adds the lanes of each of LANES vectors, into its own lane of the result. Every kernel adds a
   row's eight values in one order: those 4 apart, then 2 apart, then neighbours. */
#define ADD_RUNS(rows, run)                                                                        \
    UNROLL for (size_t i = 0; i < (run); i++) {                                                    \
        reals a = (rows)[i], b = (rows)[i + (run)];                                                \
        (rows)[i] =                                                                                \
            SHUFFLE(a, b, EACH_LANE(OF_FIRST, run)) + SHUFFLE(a, b, EACH_LANE(OF_SECOND, run));    \
    }

INLINE reals add_across(reals *rows) {
#if LANES > 4
    ADD_RUNS(rows, 4)
#endif
#if LANES > 2
    ADD_RUNS(rows, 2)
#endif
    ADD_RUNS(rows, 1)
    return rows[0];
}

#define PANEL_LOOPS "kernel/products.inc"
#include "kernel/panel.inc"

static void tabulate(const code_layout *layout, size_t components, const double *pi,
                     double *table) {
    for (size_t k = 0; k < components; k += PANEL) {
        size_t live = min_size(components - k, PANEL);
        double *own = table + k * table_rows(layout);
        BY_WIDTH(tabulate, panel_width(components, k), layout, components, live, pi + k, own);
    }
}

/* Replaces the sums of `ways` vectors of samples by their inverses. */
INLINE void weigh(size_t ways, reals *sums, const reals *weight, double unit, reals *amount,
                  integers *log_likelihood) {
    reals each[WAYS];
    EACH_WAY(ways) each[w] = sums[w];
    scaled_log(ways, each, PRODUCT_EXPONENT);
    EACH_WAY(ways) sums[w] = 1 / sums[w];
    EACH_WAY(ways) amount[w] = weight[w] * unit;
    EACH_WAY(ways) add_fixed(weight[w] * each[w], log_likelihood);
}

static void add_block(const code_layout *layout, size_t components, const double *table,
                      code_block block, const double *weight, double unit, double *scratch,
                      uint64_t *histogram, fixed_sum *log_likelihood) {
    enum { VECTORS = PRODUCT_SAMPLES / LANES };
    const size_t n_rows = table_rows(layout);
    integers words_of_sum[2] = {{0}};
    for (size_t first = 0; first < block.count; first += PRODUCT_SAMPLES) {
        const size_t count = min_size(PRODUCT_SAMPLES, block.count - first);
        const uint16_t *codes = block.words + first * layout->n_columns;
        const reals *own = (const reals *)(weight + first);
        reals sums[VECTORS], amount[VECTORS];
        UNROLL for (size_t v = 0; v < VECTORS; v++) sums[v] = splat(0);
        for (size_t k = 0; k < components; k += PANEL) {
            double *products = scratch + k * PRODUCT_SAMPLES;
            BY_WIDTH(multiply, panel_width(components, k), layout, table + k * n_rows, codes, count,
                     products, sums);
        }
        size_t v = 0;
        for (; v + WAYS <= count / LANES; v += WAYS)
            weigh(WAYS, sums + v, own + v, unit, amount + v, words_of_sum);
        for (; v < count / LANES; v++)
            weigh(1, sums + v, own + v, unit, amount + v, words_of_sum);
        for (size_t k = 0; k < components; k += PANEL) {
            const double *products = scratch + k * PRODUCT_SAMPLES;
            BY_WIDTH(accumulate, panel_width(components, k), layout, codes, count, products,
                     (double *)sums, (double *)amount, histogram + k * n_rows);
        }
    }
    add_lanes(words_of_sum, log_likelihood);
}

static void multiply(const code_layout *layout, size_t components, const double *table,
                     code_block block, double *products) {
    for (size_t k = 0; k < components; k += PANEL)
        BY_WIDTH(multiply, panel_width(components, k), layout, table + k * table_rows(layout),
                 block.words, block.count, products + k * block.count, NULL);
}

static void accumulate(const code_layout *layout, size_t components, code_block block,
                       const double *contributions, uint64_t *histogram) {
    for (size_t k = 0; k < components; k += PANEL)
        BY_WIDTH(accumulate, panel_width(components, k), layout, block.words, block.count,
                 contributions + k * block.count, NULL, NULL, histogram + k * table_rows(layout));
}

const product_kernel JOIN(products, KERNEL_NAME) = {tabulate, add_block, multiply, accumulate};
