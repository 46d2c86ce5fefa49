#include "mixture/dense/histogram.h"

#include <string.h>

enum { BACKLOG = 1024 };

mfgmix_status histogram_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                               size_t block_length, histogram *h) {
    *h = (histogram){.kernel = chosen, .layout = layout};
    size_t padded = padded_components(capacity), n_panels = round_up(capacity, PANEL) / PANEL;
    mfgmix_status status = MFGMIX_OK;
    h->sums = allocate_vectors(table_rows(layout), padded * sizeof *h->sums, &status);
    if (!histogram_needs_rows(layout))
        return status;
    h->backlog = allocate(n_panels, BACKLOG * sizeof *h->backlog, &status);
    h->waiting = allocate(n_panels, sizeof *h->waiting, &status);
    h->changed = allocate(2 * block_length, sizeof *h->changed, &status);
    return status;
}

void histogram_free(histogram *h) {
    free(h->sums);
    free(h->backlog);
    free(h->waiting);
    free(h->changed);
    *h = (histogram){0};
}

void histogram_clear(histogram *h, size_t components) {
    h->components = components;
    memset(h->sums, 0, table_rows(h->layout) * padded_components(components) * sizeof *h->sums);
}

static void add_backlog(histogram *h, size_t k) {
    size_t panel = k / PANEL;
    if (h->waiting[panel])
        h->kernel->add_lone(h->layout, panel_width(h->components, k), h->backlog + panel * BACKLOG,
                            h->waiting[panel], h->sums + k * table_rows(h->layout));
    h->waiting[panel] = 0;
}

/* The even bits of the lanes that have changed, or whose next one has. */
static unsigned changed_twos(uint32_t changed) {
    return (changed | changed >> 1) & 0x55;
}

/* Moves a change list to the backlog of the panel of component k. An entry of the list is a
   pattern's place in the block, times 2^PANEL, plus a bit for each lane that has changed. Each pair
   of lanes with a change becomes one lone contribution. */
static void postpone(histogram *h, size_t k, const pattern_block *block,
                     const uint64_t *contributions, const uint32_t *changed, size_t count) {
    size_t width = panel_width(h->components, k), *waiting = &h->waiting[k / PANEL];
    lone_pair *backlog = h->backlog + k / PANEL * BACKLOG;
    for (size_t i = 0; i < count; i++) {
        if (*waiting + PANEL > BACKLOG)
            add_backlog(h, k);
        size_t n = changed[i] >> PANEL;
        const uint8_t *row = pattern_block_row(block, n, h->layout->n_columns);
        /* The kernel fetches ahead only further along a row. */
        __builtin_prefetch(row, 0, 2);
        __builtin_prefetch(row + 64, 0, 2);
        for (unsigned twos = changed_twos(changed[i]); twos; twos &= twos - 1) {
            uint32_t lane = (uint32_t)__builtin_ctz(twos);
            const uint64_t *amount = contributions + n * width + lane;
            backlog[(*waiting)++] =
                (lone_pair){.row = row, .amount = {amount[0], amount[1]}, .component = lane};
        }
    }
}

/* A lone contribution costs about as much for each column as a whole panel does for each word. */
static bool few_have_changed(const histogram *h, const pattern_block *block, size_t n_panels,
                             size_t n_changed) {
    size_t most = n_panels * block->n_words / h->layout->n_columns, n_contributions = n_changed;
    for (size_t i = 0; i < n_changed && n_contributions <= most; i++)
        n_contributions += (size_t)__builtin_popcount(changed_twos(h->changed[i])) - 1;
    return n_contributions <= most;
}

/* Takes the panel of component `first` with the next, since one read of a block serves two. The
   change list of panel i lies in h->changed from listed[i] to listed[i + 1]. */
static void add_pair(histogram *h, size_t first, const pattern_block *block,
                     uint64_t *contributions) {
    size_t count = block->codes.count, n_rows = table_rows(h->layout), listed[3] = {0};
    size_t n_panels = first + PANEL < h->components ? 2 : 1;
    /* In a single panel every pattern has a contribution, so only a change can be zero. */
    bool sparse = h->backlog && (block->previous || h->components > PANEL);
    for (size_t i = 0, k = first; i < n_panels; i++, k += PANEL) {
        size_t width = panel_width(h->components, k);
        uint64_t *previous = block->previous ? block->previous + k * count : NULL;
        uint64_t *total = h->sums + k * n_rows + (n_rows - 1) * width;
        listed[i + 1] =
            listed[i] + h->kernel->find_changes(width, count, contributions + k * count, previous,
                                                sparse ? h->changed + listed[i] : NULL, total);
    }
    if (sparse && few_have_changed(h, block, n_panels, listed[n_panels]))
        for (size_t i = 0, k = first; i < n_panels; i++, k += PANEL)
            postpone(h, k, block, contributions + k * count, h->changed + listed[i],
                     listed[i + 1] - listed[i]);
    else
        h->kernel->add_block(h->layout, h->components, first, first + (n_panels - 1) * PANEL,
                             block->codes, contributions, h->sums);
}

void histogram_add(histogram *h, const pattern_block *block, void *contributions) {
    for (size_t first = 0; first < h->components; first += (size_t)2 * PANEL)
        add_pair(h, first, block, contributions);
}

void histogram_replace(histogram *h, pattern_place pattern, const uint64_t *now, size_t count,
                       size_t n) {
    const size_t n_rows = table_rows(h->layout);
    for (size_t k = 0; k < h->components; k += PANEL) {
        size_t width = panel_width(h->components, k), *waiting = &h->waiting[k / PANEL];
        const uint64_t *after = now + k * count + n * width;
        uint64_t *before = pattern.previous + k * pattern.block_count + pattern.place * width;
        uint64_t *total = h->sums + k * n_rows + (n_rows - 1) * width;
        /* Of many panels, most have not changed. */
        if (h->components > (size_t)2 * PANEL && width == PANEL &&
            !memcmp(after, before, PANEL * sizeof *after))
            continue;
        if (*waiting + PANEL > BACKLOG)
            add_backlog(h, k);
        for (size_t lane = 0; lane < width; lane += 2) {
            uint64_t first = after[lane] - before[lane],
                     second = after[lane + 1] - before[lane + 1];
            h->backlog[k / PANEL * BACKLOG + *waiting] = (lone_pair){
                .row = pattern.row, .amount = {first, second}, .component = (uint32_t)lane};
            *waiting += (first | second) != 0;
            total[lane] += first;
            total[lane + 1] += second;
            before[lane] = after[lane];
            before[lane + 1] = after[lane + 1];
        }
    }
}

void histogram_fold(histogram *h, int64_t *counts) {
    for (size_t k = 0; h->backlog && k < h->components; k += PANEL)
        add_backlog(h, k);
    h->kernel->fold(h->layout, h->components, h->sums, counts);
}
