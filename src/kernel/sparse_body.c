/* One sparse kernel. The build compiles this file once per instruction set. */
#include <string.h>

#include "kernel/sparse.h"
#include "kernel/vector.h"

#define JOIN_EXPANDED(a, b) a##_##b
#define JOIN(a, b) JOIN_EXPANDED(a, b)

/* The panels that one pass over a block scores; their sums fill half the registers. */
enum { GROUP = LANES == 2 ? 2 : 4 };

/* Whether a panel is `narrow` wide, and that is less than a vector. */
INLINE bool is_narrow(size_t width, size_t narrow) {
    return width == narrow && narrow < LANES;
}

#define EACH_WHOLE UNROLL for (size_t i = 0; i < width / LANES; i++)

#define ROW real_row
#define SCALAR double
#define VECTOR reals
#include "kernel/sparse_row.inc"
#define ROW word_row
#define SCALAR uint64_t
#define VECTOR words
#include "kernel/sparse_row.inc"

/* Calls `function` with the width as a constant first argument. */
#define WITH_WIDTH(function, width, ...)                                                           \
    ((width) == 2   ? function(2, __VA_ARGS__)                                                     \
     : (width) == 4 ? function(4, __VA_ARGS__)                                                     \
                    : function(PANEL, __VA_ARGS__))

INLINE void tabulate_panel(size_t width, size_t components, size_t count,
                           const size_t *first_category, const uint32_t *first_slot,
                           const double *logs, double *table, double *base) {
    real_row sum = {0}, zero = {0}, own = {0};
    for (size_t d = 0; !base && d < count; d++)
        memcpy(table + first_slot[d] * width, logs + d * components, width * sizeof *logs);
    if (!base)
        return;
    real_row_load(width, &sum, base);
    for (size_t d = 0; d < count; d++) {
        size_t n_states = first_category[d + 1] - first_category[d];
        if (n_states == 0)
            continue;
        real_row_load(width, &zero, logs);
        real_row_add(width, &sum, &zero, 1);
        for (size_t slot = first_slot[d], i = 1; slot < first_slot[d + 1]; slot++, i++) {
            static const double MISSING[PANEL] = {0};
            real_row_load(width, &own, i < n_states ? logs + i * components : MISSING);
            real_row_add(width, &own, &zero, -1);
            real_row_store(width, table + slot * width, &own);
        }
        logs += n_states * components;
    }
    real_row_store(width, base, &sum);
}

static void tabulate(size_t n_slots, size_t components, size_t count, const size_t *first_category,
                     const uint32_t *first_slot, const double *logs, double *table, double *base) {
    for (size_t k = 0; k < components; k += PANEL)
        WITH_WIDTH(tabulate_panel, panel_width(components, k), components, count, first_category,
                   first_slot, logs + k, table + k * n_slots, base ? base + k : NULL);
}

/* How an entry's row of the table enters a score. */
typedef enum { ONCE, TIMES_COUNT, TIMES_COUNT_ROUNDED } entry_form;

/* Multiplies a row by a count, and rounds it. */
INLINE void scale_row(size_t width, real_row *row, double count, double rounder) {
    EACH_WHOLE row->whole[i] = row->whole[i] * count + rounder - rounder;
    if (is_narrow(width, 4))
        row->quad = row->quad * count + rounder - rounder;
    if (is_narrow(width, 2))
        row->pair = row->pair * count + rounder - rounder;
}

/* As opaque(), for an address. */
INLINE void *in_register(const void *address) {
    __asm__("" : "+r"(address));
    return (void *)address;
}

#define EACH_PANEL UNROLL for (size_t p = 0; p < n_panels; p++)
#define OWN_WIDTH (p + 1 < n_panels ? PANEL : last_width)

INLINE void score_tile(size_t last_width, size_t n_panels, entry_form form, size_t n_slots,
                       const double *table, size_t first_slot, const sparse_block *block,
                       const uint32_t *start, double *scores) {
    const double *tile[GROUP];
    const uint16_t *places = block->places;
    const uint32_t *counts = block->counts;
    const size_t count = block->count;
    EACH_PANEL tile[p] = in_register(table + p * PANEL * n_slots + first_slot * OWN_WIDTH);
    for (size_t n = 0; n < count; n++) {
        real_row sum[GROUP] = {0}, term = {0};
        const double rounder = form == TIMES_COUNT_ROUNDED ? block->rounder[n] : 0;
        EACH_PANEL real_row_load(OWN_WIDTH, &sum[p], scores + p * PANEL * count + n * OWN_WIDTH);
        for (size_t i = start[n], end = start[n + 1]; i < end; i++) {
            size_t place = opaque((size_t)places[i] * 8);
            EACH_PANEL {
                real_row_load(OWN_WIDTH, &term, (const char *)tile[p] + place * OWN_WIDTH);
                if (form == TIMES_COUNT_ROUNDED)
                    scale_row(OWN_WIDTH, &term, (double)counts[i], rounder);
                real_row_add(OWN_WIDTH, &sum[p], &term,
                             form == TIMES_COUNT ? (double)counts[i] : 1);
            }
        }
        EACH_PANEL real_row_store(OWN_WIDTH, scores + p * PANEL * count + n * OWN_WIDTH, &sum[p]);
    }
}

INLINE void score_group(size_t last_width, size_t n_panels, slot_tiling tiling, const double *table,
                        const sparse_block *block, double *scores) {
    for (size_t t = 0; t < tiling.n_tiles; t++) {
        const uint32_t *start = block->start + t * block->count;
        size_t first = t << tiling.tile_bits, all = tiling.n_slots;
        if (block->rounder)
            score_tile(last_width, n_panels, TIMES_COUNT_ROUNDED, all, table, first, block, start,
                       scores);
        else if (block->counts)
            score_tile(last_width, n_panels, TIMES_COUNT, all, table, first, block, start, scores);
        else
            score_tile(last_width, n_panels, ONCE, all, table, first, block, start, scores);
    }
}

/* Calls `function` with the width of the last panel and the number of panels as constants, for the
   group that starts at component k. */
#define WITH_GROUP(function, components, k, ...)                                                   \
    do {                                                                                           \
        size_t n_panels = min_size(GROUP, ((components) - (k) + PANEL - 1) / PANEL);               \
        size_t width = panel_width(components, (k) + (n_panels - 1) * PANEL);                      \
        if (n_panels == 1)                                                                         \
            WITH_WIDTH(function, width, 1, __VA_ARGS__);                                           \
        else if (n_panels == 2 || GROUP == 2)                                                      \
            WITH_WIDTH(function, width, 2, __VA_ARGS__);                                           \
        else if (n_panels == 3)                                                                    \
            WITH_WIDTH(function, width, GROUP - 1, __VA_ARGS__);                                   \
        else                                                                                       \
            WITH_WIDTH(function, width, GROUP, __VA_ARGS__);                                       \
    } while (0)

static void score(slot_tiling tiling, size_t components, const double *table,
                  const sparse_block *block, double *scores) {
    for (size_t k = 0; k < components; k += (size_t)GROUP * PANEL)
        WITH_GROUP(score_group, components, k, tiling, table + k * tiling.n_slots, block,
                   scores + k * block->count);
}

/* Sets `bit` in the marks of the samples that have anything to add to one panel. */
INLINE void find_changes(size_t width, size_t count, uint64_t *contributions, uint64_t *previous,
                         uint32_t bit, uint32_t *marks, uint64_t *totals) {
    word_row total = {0}, now = {0}, before = {0};
    word_row_load(width, &total, totals);
    for (size_t n = 0; n < count; n++, contributions += width) {
        word_row_load(width, &now, contributions);
        if (previous) {
            word_row_load(width, &before, previous + n * width);
            word_row_store(width, previous + n * width, &now);
            word_row_add(width, &now, &before, UINT64_MAX);
            word_row_store(width, contributions, &now);
        }
        word_row_add(width, &total, &now, 1);
        unsigned any = 0;
        for (size_t i = 0; i < width; i += LANES)
            any |= nonzero_lanes(contributions + i, min_size(width, LANES));
        marks[n] |= any ? bit : 0;
    }
    word_row_store(width, totals, &total);
}

/* What the samples in `listed` add to the sums of one tile, in one panel or several. */
typedef struct {
    const sparse_block *block;
    const uint32_t *start, *listed;
    size_t n_listed, n_slots, first_slot;
    const uint64_t *contributions;
    uint64_t *sums;
} tile_update;

INLINE void add_listed(size_t last_width, size_t n_panels, bool counted, tile_update u) {
    enum { AHEAD = 8 };
    const uint16_t *places = u.block->places;
    const uint32_t *counts = u.block->counts;
    const size_t count = u.block->count;
    uint64_t *tile[GROUP];
    EACH_PANEL tile[p] = in_register(u.sums + p * PANEL * u.n_slots + u.first_slot * OWN_WIDTH);
    for (size_t j = 0; j < u.n_listed; j++) {
        size_t n = u.listed[j];
        if (j + AHEAD < u.n_listed)
            __builtin_prefetch(places + u.start[u.listed[j + AHEAD]]);
        word_row term[GROUP] = {0}, sum = {0};
        EACH_PANEL word_row_load(OWN_WIDTH, &term[p],
                                 u.contributions + p * PANEL * count + n * OWN_WIDTH);
        for (size_t i = u.start[n], end = u.start[n + 1]; i < end; i++) {
            size_t place = opaque((size_t)places[i] * 8);
            uint64_t times = counted ? counts[i] : 1;
            EACH_PANEL {
                char *at = (char *)tile[p] + place * OWN_WIDTH;
                word_row_load(OWN_WIDTH, &sum, at);
                word_row_add(OWN_WIDTH, &sum, &term[p], times);
                word_row_store(OWN_WIDTH, at, &sum);
            }
        }
    }
}

INLINE void add_to_panels(size_t last_width, size_t n_panels, tile_update u) {
    if (u.block->counts)
        add_listed(last_width, n_panels, true, u);
    else
        add_listed(last_width, n_panels, false, u);
}

/* For the group of panels that holds `components` components. */
static void add_to_group(size_t components, tile_update u) {
    WITH_GROUP(add_to_panels, components, 0, u);
}

/* Lists the samples whose marks are `wanted`, or with 0 those that have several marks. */
static size_t list_marked(const uint32_t *marks, size_t count, uint32_t wanted, uint32_t *listed) {
    size_t n_listed = 0;
    for (size_t n = 0; n < count; n++) {
        listed[n_listed] = (uint32_t)n;
        n_listed += wanted ? marks[n] == wanted : (marks[n] & (marks[n] - 1)) != 0;
    }
    return n_listed;
}

/* A sample that changes one panel is added to that alone, and any other to all at once. */
static void accumulate_group(slot_tiling tiling, size_t components, const sparse_block *block,
                             uint64_t *contributions, uint64_t *previous, uint32_t *marks,
                             uint64_t *sums, uint64_t *totals) {
    size_t count = block->count, n_panels = (components + PANEL - 1) / PANEL;
    memset(marks, 0, count * sizeof *marks);
    for (size_t k = 0; k < components; k += PANEL)
        WITH_WIDTH(find_changes, panel_width(components, k), count, contributions + k * count,
                   previous ? previous + k * count : NULL, 1U << k / PANEL, marks, totals + k);

    tile_update updates[GROUP + 1];
    uint32_t *listed = marks + count;
    for (size_t p = 0; p <= n_panels; p++) {
        size_t k = p < n_panels ? p * PANEL : 0;
        updates[p] = (tile_update){.block = block,
                                   .listed = listed,
                                   .n_slots = tiling.n_slots,
                                   .contributions = contributions + k * count,
                                   .sums = sums + k * tiling.n_slots};
        listed += updates[p].n_listed =
            list_marked(marks, count, p < n_panels ? 1U << p : 0, listed);
    }
    for (size_t t = 0; t < tiling.n_tiles; t++)
        for (size_t p = 0; p <= n_panels; p++) {
            updates[p].start = block->start + t * count;
            updates[p].first_slot = t << tiling.tile_bits;
            add_to_group(p < n_panels ? min_size(PANEL, components - p * PANEL) : components,
                         updates[p]);
        }
}

static void accumulate(slot_tiling tiling, size_t components, const sparse_block *block,
                       void *contributions, uint64_t *previous, uint32_t *scratch, uint64_t *sums,
                       uint64_t *totals) {
    for (size_t k = 0; k < components; k += (size_t)GROUP * PANEL)
        accumulate_group(tiling, min_size((size_t)GROUP * PANEL, components - k), block,
                         (uint64_t *)contributions + k * block->count,
                         previous ? previous + k * block->count : NULL, scratch,
                         sums + k * tiling.n_slots, totals + k);
}

/* The last panel may be wider than its `live` components. */
INLINE void store_counts(size_t width, size_t live, int64_t *to, const word_row *from) {
    uint64_t values[PANEL];
    word_row_store(width, live == width ? (void *)to : values, from);
    UNROLL for (size_t k = 0; k < width - 1; k++) if (live < width && k < live) to[k] =
        (int64_t)values[k];
}

INLINE void fold_panel(size_t width, size_t live, size_t components, size_t count,
                       const size_t *first_category, const uint32_t *first_slot,
                       const uint64_t *sums, const uint64_t *totals, int64_t *counts) {
    word_row own = {0}, rest = {0};
    for (size_t d = 0; d < count; d++) {
        size_t n_states = first_category[d + 1] - first_category[d];
        int64_t *to = counts + first_category[d] * components;
        word_row_load(width, &rest, totals ? totals : sums + first_slot[d] * width);
        for (size_t slot = first_slot[d], i = 1; totals && slot < first_slot[d + 1]; slot++, i++) {
            word_row_load(width, &own, sums + slot * width);
            word_row_add(width, &rest, &own, UINT64_MAX);
            if (i < n_states)
                store_counts(width, live, to + i * components, &own);
        }
        if (n_states)
            store_counts(width, live, to, &rest);
    }
}

static void fold(size_t n_slots, size_t components, size_t count, const size_t *first_category,
                 const uint32_t *first_slot, const uint64_t *sums, const uint64_t *totals,
                 int64_t *counts) {
    /* A strip of the counts stays in the cache from the first panel to the last. */
    enum { STRIP = 64 };
    for (size_t d = 0; d < count; d += STRIP)
        for (size_t k = 0; k < components; k += PANEL) {
            size_t width = panel_width(components, k);
            WITH_WIDTH(fold_panel, width, min_size(width, components - k), components,
                       min_size(STRIP, count - d), first_category + d, first_slot + d,
                       sums + k * n_slots, totals ? totals + k : NULL, counts + k);
        }
}

const sparse_kernel JOIN(sparse_kernel, KERNEL_NAME) = {
    .tabulate = tabulate, .score = score, .accumulate = accumulate, .fold = fold};
