#include "mixture/estep/histogram.h"

#include <string.h>

enum { BACKLOG = 1024 };

mfgmix_status histogram_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                               size_t block_length, histogram *h) {
    *h = (histogram){.kernel = chosen, .layout = layout};
    size_t padded = padded_components(capacity), n_panels = round_up(capacity, PANEL) / PANEL;
    mfgmix_status status = MFGMIX_OK;
    h->sums = allocate_vectors(table_rows(layout), padded * sizeof *h->sums, &status);
    if (layout->n_columns <= TILE)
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
    const size_t panel = k / PANEL, count = h->waiting[panel];
    if (count == 0)
        return;
    h->kernel->add_lone(h->layout, panel_width(h->components, k), h->backlog + panel * BACKLOG,
                        count, h->sums + k * table_rows(h->layout));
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

static uint64_t *remembered(const pattern_place *pattern, size_t k, size_t width) {
    return pattern->previous + k * pattern->block_count + pattern->place * width;
}

/* For the panel of component k. Stops when its backlog is full, and returns the first place left.
 */
static inline __attribute__((always_inline)) size_t
replace_in_panel(size_t width, histogram *h, size_t k, const pattern_place *places, size_t n,
                 size_t end, const uint64_t *now) {
    enum { PLACES_AHEAD = 24 };
    lone_pair *const backlog = h->backlog + k / PANEL * BACKLOG;
    lone_pair *next = backlog + h->waiting[k / PANEL];
    const bool seldom_changes = h->components > (size_t)2 * PANEL && width == PANEL;
    two_words total[PANEL / 2] = {{0}};
    for (; n < end && next <= backlog + BACKLOG - PANEL; n++) {
        __builtin_prefetch(remembered(places + min_size(n + PLACES_AHEAD, end - 1), k, width), 1);
        const uint8_t *row = places[n].row;
        const two_words *after = (const two_words *)(now + n * width);
        two_words *before = (two_words *)remembered(places + n, k, width);
        if (seldom_changes &&
            !memcmp(now + n * width, remembered(places + n, k, width), PANEL * sizeof *now))
            continue;
        for (uint32_t i = 0; i < width / 2; i++) {
            const two_words change = after[i] - before[i];
            before[i] = after[i];
            total[i] += change;
            next->row = row;
            *(two_words *)next->amount = change;
            next->component = 2 * i;
            next += (change[0] | change[1]) != 0;
        }
    }
    h->waiting[k / PANEL] = (size_t)(next - backlog);
    const size_t n_rows = table_rows(h->layout);
    for (size_t i = 0; i < width / 2; i++)
        ((two_words *)(h->sums + k * n_rows + (n_rows - 1) * width))[i] += total[i];
    return n;
}

void histogram_replace(histogram *h, const pattern_place *places, size_t n_places, const void *now,
                       size_t count) {
    for (size_t k = 0; k < h->components; k += PANEL) {
        const size_t width = panel_width(h->components, k);
        const uint64_t *panel = (const uint64_t *)now + k * count;
        for (size_t n = 0; n < n_places;) {
            n = width == 2   ? replace_in_panel(2, h, k, places, n, n_places, panel)
                : width == 4 ? replace_in_panel(4, h, k, places, n, n_places, panel)
                             : replace_in_panel(PANEL, h, k, places, n, n_places, panel);
            if (n < n_places)
                add_backlog(h, k);
        }
    }
}

void histogram_fold(histogram *h, int64_t *counts) {
    for (size_t k = 0; h->backlog && k < h->components; k += PANEL)
        add_backlog(h, k);
    h->kernel->fold(h->layout, h->components, h->sums, counts);
}
