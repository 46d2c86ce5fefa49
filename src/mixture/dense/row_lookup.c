#include "mixture/dense/row_lookup.h"

#include <math.h>

mfgmix_status row_lookup_create(const scorer *s, size_t capacity, row_lookup *l) {
    *l = (row_lookup){0};
    mfgmix_status status = MFGMIX_OK;
    if (!s->kernel->screen->lookups || !suits_lookups(s->layout))
        return status;
    l->scorer = s;
    l->costs = allocate_vectors(lookup_words(s->layout, capacity), sizeof *l->costs, &status);
    l->scratch =
        allocate_vectors(LOOKUP_SCRATCH, cost_lanes(capacity) * sizeof *l->scratch, &status);
    l->rows = allocate(s->block, sizeof(uint8_t *), &status);
    l->places = allocate(s->block, sizeof *l->places, &status);
    return status;
}

void row_lookup_free(row_lookup *l) {
    free(l->costs);
    free(l->scratch);
    free((void *)l->rows);
    free(l->places);
    *l = (row_lookup){0};
}

/* Reading and transposing a column costs as much as eight components. */
double row_lookup_cost(const row_lookup *l, const pattern_block *block, size_t count) {
    if (!l->scorer || count < LOOKUP_GROUP)
        return INFINITY;
    const size_t components = l->scorer->components;
    return (double)(count * l->scorer->layout->n_columns * (components + 9)) /
           (2.7 * (double)(block->n_words * cost_lanes(components)));
}

size_t row_lookup_settle(row_lookup *l, screen_scale scale, const pattern_block *block,
                         const uint16_t *listed, size_t count, bool takes_all,
                         uint16_t *standings) {
    const scorer *from = l->scorer;
    const lookup_kernel *lookups = from->kernel->screen->lookups;
    if (!l->is_current)
        lookups->coarsen(from->layout, scale, from->table, from->base, l->scratch, l->costs);
    l->is_current = true;
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        const uint16_t n = l->places[taken] = listed[i];
        l->rows[taken] = pattern_block_row(block, n, from->layout->n_columns);
        standings[n] = ROW_CONTESTED;
        taken += (size_t)takes_all | (block->standing[n] != ROW_CONTESTED);
    }
    return lookups->settle(from->layout, scale, l->costs, l->rows, l->places, taken, l->scratch,
                           block->leads, standings);
}
