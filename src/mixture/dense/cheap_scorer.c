#include "mixture/dense/cheap_scorer.h"

#include <math.h>

mfgmix_status cheap_scorer_create(const scorer *s, size_t capacity, cheap_scorer *c) {
    *c = (cheap_scorer){.scorer = s};
    const size_t lane_bytes = cost_lanes(capacity) * sizeof(uint16_t);
    mfgmix_status status = MFGMIX_OK;
    c->costs = allocate_vectors(table_rows(s->layout), lane_bytes, &status);
    if (s->kernel->screen->lookups && suits_lookups(s->layout))
        c->registers =
            allocate_vectors(lookup_words(s->layout, capacity), sizeof *c->registers, &status);
    c->scratch = allocate_vectors(max_size(s->block, LOOKUP_SCRATCH), lane_bytes, &status);
    c->rows = allocate(s->block, sizeof(uint8_t *), &status);
    c->places = allocate(s->block, sizeof *c->places, &status);
    return status;
}

void cheap_scorer_free(cheap_scorer *c) {
    free(c->costs);
    free(c->registers);
    free(c->scratch);
    free((void *)c->rows);
    free(c->places);
    *c = (cheap_scorer){0};
}

static const uint16_t *current_costs(cheap_scorer *c, screen_scale scale) {
    const scorer *from = c->scorer;
    if (!c->has_costs)
        from->kernel->screen->coarsen(from->layout, scale, from->table, from->base, c->costs);
    c->has_costs = true;
    return c->costs;
}

static const uint16_t *current_registers(cheap_scorer *c, screen_scale scale) {
    const scorer *from = c->scorer;
    if (!c->has_registers)
        from->kernel->screen->lookups->coarsen(from->layout, scale, from->table, from->base,
                                               c->scratch, c->registers);
    c->has_registers = true;
    return c->registers;
}

size_t settle_block(cheap_scorer *c, screen_scale scale, const pattern_block *block,
                    uint16_t *standings) {
    return c->scorer->kernel->screen->settle(c->scorer->layout, scale, current_costs(c, scale),
                                             block->codes, c->scratch, block->leads, standings);
}

size_t settle_listed(cheap_scorer *c, screen_scale scale, const pattern_block *block,
                     const uint16_t *listed, size_t count, bool takes_all, uint16_t *standings) {
    const code_layout *layout = c->scorer->layout;
    const screen_kernel *screen = c->scorer->kernel->screen;
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        const uint16_t n = c->places[taken] = listed[i];
        c->rows[taken] = pattern_block_row(block, n, layout->n_columns);
        standings[n] = ROW_CONTESTED;
        taken += (size_t)takes_all | (block->standing[n] != ROW_CONTESTED);
    }
    if (taken == 0)
        return 0;
    for (size_t i = taken; i % PANEL; i++)
        c->rows[i] = c->rows[0];
    const uint16_t *costs = c->registers ? current_registers(c, scale) : current_costs(c, scale);
    return (c->registers ? screen->lookups->settle : screen->settle_rows)(
        layout, scale, costs, c->rows, c->places, taken, c->scratch, block->leads, standings);
}

/* A code of a single row costs more than a word of a block, as it is read at random. For registers,
   reading and transposing a column costs as much as eight components. */
double cost_of_listed(const cheap_scorer *c, const pattern_block *block, size_t count) {
    if (count < LOOKUP_GROUP)
        return INFINITY;
    const size_t components = c->scorer->components;
    const double per_code =
        c->registers ? (double)(components + 9) / (2.7 * (double)cost_lanes(components)) : 1.3;
    return per_code * (double)(count * c->scorer->layout->n_columns) / (double)block->n_words;
}
