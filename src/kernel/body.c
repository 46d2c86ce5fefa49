/* One kernel. The build compiles this file once per instruction set, naming it KERNEL_NAME. */
#include <string.h>

#include "kernel/products.h"
#include "kernel/single_rows.h"

/* Two neighbouring panels of one array, or one panel twice. */
typedef struct {
    void *full, *own;
} panel_pair;

INLINE panel_pair pair_at(const void *array, size_t n_rows, size_t full, size_t own) {
    return (panel_pair){(double *)array + full * n_rows, (double *)array + own * n_rows};
}

INLINE panel_pair rows_from(panel_pair pair, size_t row, size_t own_width) {
    size_t full_width = pair.full == pair.own ? own_width : PANEL;
    return (panel_pair){(double *)pair.full + row * full_width,
                        (double *)pair.own + row * own_width};
}

/* Before each run of a tile, fetches a part of the next tile's rows. They are read at random, so
   the processor would not fetch them by itself. */
INLINE void prefetch_next_tile(const code_layout *layout, size_t column, size_t length,
                               panel_pair table, size_t own_width, bool to_write) {
    size_t ahead = column + TILE + length;
    if (length == TILE || ahead >= layout->n_columns)
        return;
    panel_pair from = rows_from(table, layout->first_code[ahead], own_width);
    panel_pair to = rows_from(table, layout->first_code[ahead + 1], own_width);
    for (const double *at = from.own; at < (double *)to.own; at += PANEL)
        fetch_line(at, to_write);
    for (const double *at = from.full; table.full != table.own && at < (double *)to.full;
         at += PANEL)
        fetch_line(at, to_write);
}

/* Neighbouring columns and their categories. The model is taken a strip at a time, so that it is
   read from memory once, and not once for each step and panel. */
typedef struct {
    size_t first_column, end_column, first_category, n_categories;
} strip;

/* It has no categories past the last column. */
static strip strip_at(const code_layout *layout, size_t column) {
    size_t first_category = first_category_of(layout, column), end = column;
    while (end < layout->n_columns &&
           first_category_of(layout, end + 1) - first_category <= STRIP_CATEGORIES)
        end++;
    return (strip){column, end, first_category, first_category_of(layout, end) - first_category};
}

#define PANEL_LOOPS "kernel/categories.inc"
#include "kernel/panel.inc"
#define PANEL_LOOPS "kernel/samples.inc"
#include "kernel/panel.inc"

#include "kernel/logarithms.inc"
#include "kernel/lone.inc"
#include "kernel/respond.inc"
/* These build on the last. */
#include "kernel/chain.inc"
#include "kernel/numbers.inc"
#include "kernel/regression.inc"

static void score(const code_layout *layout, size_t components, const double *table,
                  const double *base, code_block block, double *scores) {
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        size_t own = partner(components, full);
        panel_pair from = pair_at(table, table_rows(layout), full, own);
        panel_pair start = pair_at(base, 1, full, own),
                   to = pair_at(scores, block.count, full, own);
        BY_WIDTH(score, panel_width(components, own), layout, block, from, start, to);
    }
}

static size_t find_changes(size_t width, size_t count, void *contributions, uint64_t *previous,
                           uint32_t *changed, uint64_t *total) {
    return BY_WIDTH(find_changes, width, count, contributions, previous, changed, total);
}

static void add_block(const code_layout *layout, size_t components, size_t first, size_t last,
                      code_block block, const void *contributions, uint64_t *histogram) {
    panel_pair from = pair_at(contributions, block.count, first, last);
    panel_pair to = pair_at(histogram, table_rows(layout), first, last);
    BY_WIDTH(add_block, panel_width(components, last), layout, block.words, from, to);
}

static void fold(const code_layout *layout, size_t components, const uint64_t *histogram,
                 int64_t *counts) {
    const size_t n_rows = table_rows(layout);
    for (strip s = strip_at(layout, 0); s.n_categories; s = strip_at(layout, s.end_column)) {
        memset(counts + s.first_category * components, 0,
               s.n_categories * components * sizeof *counts);
        for (size_t k = 0; k < components; k += PANEL) {
            const uint64_t *panel = histogram + k * n_rows;
            uint64_t *own = (uint64_t *)counts + k;
            BY_WIDTH(fold, panel_width(components, k), layout, s, components, panel, own);
        }
    }
    for (size_t k = 0; k < components; k += PANEL)
        memcpy(counts + layout->n_categories * components + k,
               histogram + k * n_rows + (n_rows - 1) * panel_width(components, k),
               min_size(PANEL, components - k) * sizeof *counts);
}

static void normalise(size_t count, const size_t *first_category, size_t components,
                      const int64_t *counts, const int64_t *totals, double *theta,
                      double *changes) {
    for (size_t k = 0; k < components; k += PANEL) {
        size_t width = panel_width(components, k), live = min_size(width, components - k);
        double *own = changes + k;
        BY_WIDTH(normalise, width, count, first_category, components, live, counts + k,
                 totals ? totals + k : NULL, theta + k, own);
    }
}

extern const product_kernel JOIN(products, KERNEL_NAME);
extern const screen_kernel JOIN(screen, KERNEL_NAME);

const kernel JOIN(kernel, KERNEL_NAME) = {.name = QUOTE(KERNEL_NAME),
                                          .logarithms = logarithms,
                                          .tabulate = tabulate,
                                          .tabulate_values = tabulate_values,
                                          .score = score,
                                          .gather_numbers = gather_numbers,
                                          .score_numbers = score_numbers,
                                          .add_numbers = add_numbers,
                                          .respond = respond,
                                          .respond_fixed = respond_fixed,
                                          .respond_regression = respond_regression,
                                          .smooth_chains = smooth_chains,
                                          .find_changes = find_changes,
                                          .add_block = add_block,
                                          .add_lone = add_lone,
                                          .fold = fold,
                                          .normalise = normalise,
                                          .respond_entropy = respond_entropy,
                                          .weigh_logarithms = weigh_logarithms,
                                          .products = &JOIN(products, KERNEL_NAME),
                                          .screen = &JOIN(screen, KERNEL_NAME)};
