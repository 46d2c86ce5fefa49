/* One kernel. The build compiles this file once per instruction set, naming it KERNEL_NAME. */
#include "kernel/kernel.h"
#include "kernel/vector.h"

#define JOIN_EXPANDED(a, b) a##_##b
#define JOIN(a, b) JOIN_EXPANDED(a, b)
#define QUOTE_EXPANDED(a) #a
#define QUOTE(a) QUOTE_EXPANDED(a)
#define FOR_WIDTH(name) JOIN(name, WIDTH)
#define BY_WIDTH(name, width) ((width) == 2 ? name##_2 : (width) == 4 ? name##_4 : name##_8)

enum { PREFETCH_WORDS = 2048 };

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

/* Two neighbouring panels of one array, or one panel twice. */
typedef struct {
    void *full, *own;
} panel_pair;

/* The first component of the second panel in the pair at `full`, or `full` if it stands alone. */
INLINE size_t partner(size_t components, size_t full) {
    return full + PANEL < components ? full + PANEL : full;
}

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
                               panel_pair table, size_t own_width) {
    size_t ahead = column + TILE + length;
    if (length == TILE || ahead >= layout->n_columns)
        return;
    panel_pair from = rows_from(table, layout->first_code[ahead], own_width);
    panel_pair to = rows_from(table, layout->first_code[ahead + 1], own_width);
    for (const double *at = from.own; at < (double *)to.own; at += PANEL)
        __builtin_prefetch(at, 0, 2);
    for (const double *at = from.full; table.full != table.own && at < (double *)to.full;
         at += PANEL)
        __builtin_prefetch(at, 0, 2);
}

/* Lists where in a run the changed samples are, without a branch that depends on them. */
static size_t pick_changed(const uint16_t *words, size_t count, size_t length,
                           const uint32_t *changed, uint32_t *picked) {
    size_t kept = 0;
    for (size_t at = 0; at < count * (length + 1); at += length + 1) {
        __builtin_prefetch(words + at + PREFETCH_WORDS);
        picked[kept] = (uint32_t)at;
        kept += changed[words[at]];
    }
    return kept;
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

static void tabulate(const code_layout *layout, size_t components, const double *logs,
                     double *table) {
    for (size_t k = 0; k < components; k += PANEL) {
        double *rows = table + k * table_rows(layout);
        BY_WIDTH(tabulate, panel_width(components, k))(layout, components, logs + k, rows);
    }
}

static void score(const code_layout *layout, size_t components, const double *table,
                  code_block block, double *scores) {
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        size_t own = partner(components, full);
        panel_pair from = pair_at(table, table_rows(layout), full, own);
        panel_pair to = pair_at(scores, block.count, full, own);
        BY_WIDTH(score, panel_width(components, own))(layout, block, from, to);
    }
}

static void accumulate(const code_layout *layout, size_t components, code_block block, void *shares,
                       int64_t *previous, uint32_t *scratch, int64_t *histogram) {
    /* In a single pair of panels every sample has a share, so only a change can be zero. */
    uint32_t *changed = previous || components > (size_t)2 * PANEL ? scratch : NULL;
    size_t n_rows = table_rows(layout);
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        size_t own = partner(components, full);
        for (size_t n = 0; changed && n < block.count; n++)
            changed[n] = 0;
        for (size_t k = full; k <= own; k += PANEL) {
            size_t width = panel_width(components, k);
            int64_t *now = (int64_t *)shares + k * block.count;
            int64_t *before = previous ? previous + k * block.count : NULL;
            int64_t *total = histogram + k * n_rows + (n_rows - 1) * width;
            BY_WIDTH(find_changes, width)(block.count, now, before, changed, total);
        }
        panel_pair from = pair_at(shares, block.count, full, own);
        panel_pair to = pair_at(histogram, n_rows, full, own);
        BY_WIDTH(accumulate, panel_width(components, own))(layout, block, from, changed, to);
    }
}

static void fold(const code_layout *layout, size_t components, int64_t *histogram,
                 int64_t *counts) {
    for (size_t k = 0; k < components; k += PANEL) {
        int64_t *sums = histogram + k * table_rows(layout);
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

const kernel JOIN(kernel,
                  KERNEL_NAME) = {QUOTE(KERNEL_NAME), logarithms, tabulate, score,     respond,
                                  respond_fixed,      accumulate, fold,     normalise, relax};
