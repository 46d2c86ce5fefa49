/* One kernel. The build compiles this file once per instruction set, naming it KERNEL_NAME. */
#include "kernel/kernel.h"
#include "kernel/vector.h"

#define JOIN_EXPANDED(a, b) a##_##b
#define JOIN(a, b) JOIN_EXPANDED(a, b)
#define QUOTE_EXPANDED(a) #a
#define QUOTE(a) QUOTE_EXPANDED(a)
#define FOR_WIDTH(name) JOIN(name, WIDTH)
#define BY_WIDTH(name, width) ((width) == 2 ? name##_2 : (width) == 4 ? name##_4 : name##_8)

typedef struct {
    const uint8_t *codes;
    const uint32_t *first_code;
    size_t count, columns;
    bool continues; /* earlier tiles have left their sums */
} tile_view;

typedef struct {
    const double *table, *full_table;
    double *scores, *full_scores;
} score_job;

INLINE tile_view tile_at(const code_layout *layout, code_block block, size_t column) {
    return (tile_view){block.codes + column / TILE * block.tile_stride, layout->first_code + column,
                       block.count, min_size(TILE, layout->n_columns - column), column > 0};
}

#define WIDTH 2
#include "kernel/panel.inc"
#define WIDTH 4
#include "kernel/panel.inc"
#define WIDTH 8
#include "kernel/panel.inc"

#include "kernel/relax.inc"
#include "kernel/respond.inc"

static void logarithms(const double *in, size_t count, double quantum, double *out) {
    const double rounder = ROUNDER * quantum;
    for (size_t i = 0; i < count; i += LANES) {
        reals floored = larger(*(const reals *)(in + i), splat(PROBABILITY_FLOOR));
        *(reals *)(out + i) = vector_log(floored) + rounder - rounder;
    }
}

static size_t count_codes(const code_layout *layout) {
    return layout->first_code[layout->n_columns];
}

static void tabulate(const code_layout *layout, size_t components, const double *logs,
                     double *table) {
    for (size_t k = 0; k < components; k += PANEL) {
        double *rows = table + k * count_codes(layout);
        BY_WIDTH(tabulate, panel_width(components, k))(layout, components, logs + k, rows);
    }
}

static void score(const code_layout *layout, size_t components, const double *table,
                  code_block block, double *scores) {
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        bool paired = full + PANEL < components;
        size_t k = paired ? full + PANEL : full;
        score_job job = {table + k * count_codes(layout), table + full * count_codes(layout),
                         scores + k * block.count, scores + full * block.count};
        BY_WIDTH(score, panel_width(components, k))(layout, block, paired, job);
    }
}

static void accumulate(const code_layout *layout, size_t components, code_block block, void *shares,
                       int64_t *previous, uint32_t *changed, int64_t *histogram) {
    /* In a single panel every sample has a share, so there is nothing to leave out. */
    if (!previous && components <= PANEL)
        changed = NULL;
    for (size_t k = 0; k < components; k += PANEL) {
        int64_t *before = previous ? previous + k * block.count : NULL;
        int64_t *now = (int64_t *)shares + k * block.count;
        int64_t *sums = histogram + k * count_codes(layout);
        BY_WIDTH(accumulate, panel_width(components, k))(layout, block, now, before, changed, sums);
    }
}

static void fold(const code_layout *layout, size_t components, int64_t *histogram,
                 int64_t *counts) {
    for (size_t k = 0; k < components; k += PANEL) {
        int64_t *sums = histogram + k * count_codes(layout);
        BY_WIDTH(fold, panel_width(components, k))(layout, components, sums, counts + k);
    }
}

static double normalise(size_t n_features, const size_t *first_cell, size_t components,
                        const int64_t *counts, double *theta) {
    double change = 0;
    for (size_t k = 0; k < components; k += PANEL) {
        size_t width = panel_width(components, k), live = min_size(width, components - k);
        change += BY_WIDTH(normalise, width)(n_features, first_cell, components, live, counts + k,
                                             theta + k);
    }
    return change;
}

const kernel JOIN(kernel, KERNEL_NAME) = {
    QUOTE(KERNEL_NAME), logarithms, tabulate, score,     respond,
    respond_fixed,      accumulate, fold,     normalise, relax};
