#include "mixture/dense/cheap_scorer.h"

#include <math.h>

static bool has_lookups(const scorer *s) {
    return s->kernel->screen->lookups && suits_lookups(s->layout);
}

static size_t costs_bytes(const scorer *s, size_t capacity) {
    return round_up(table_rows(s->layout) * cost_lanes(capacity) * sizeof(uint16_t), CACHE_LINE);
}

static size_t all_bytes(const scorer *s, size_t capacity, bool with_registers) {
    const size_t words = with_registers ? lookup_words(s->layout, capacity) : 0;
    return sizeof(cheap_head) + costs_bytes(s, capacity) + words * sizeof(uint16_t);
}

static void lay_out(cheap_scorer *c, size_t capacity, cheap_head *head) {
    c->head = head;
    c->costs = (uint16_t *)(head + 1);
    if (has_lookups(c->scorer))
        c->registers = c->costs + costs_bytes(c->scorer, capacity) / sizeof *c->costs;
}

mfgmix_status cheap_scorer_create(const scorer *s, size_t capacity, cheap_scorer *c) {
    *c = (cheap_scorer){.scorer = s};
    const size_t lane_bytes = cost_lanes(capacity) * sizeof(uint16_t);
    mfgmix_status status = MFGMIX_OK;
    cheap_head *head = allocate_vectors(all_bytes(s, capacity, has_lookups(s)), 1, &status);
    if (head)
        lay_out(c, capacity, head);
    c->scratch = allocate_vectors(max_size(s->block, LOOKUP_SCRATCH), lane_bytes, &status);
    c->rows = allocate(s->block, sizeof(uint8_t *), &status);
    c->places = allocate(s->block, sizeof *c->places, &status);
    return status;
}

void cheap_scorer_free(cheap_scorer *c) {
    free(c->node.size ? NULL : c->head);
    shm_group_free(&c->node);
    free(c->scratch);
    free((void *)c->rows);
    free(c->places);
    *c = (cheap_scorer){0};
}

void cheap_scorer_share(cheap_scorer *c, size_t capacity) {
    const scorer *s = c->scorer;
    /* The size must be the same on all ranks, whatever their kernels. */
    const size_t bytes = all_bytes(s, capacity, suits_lookups(s->layout)) + CACHE_LINE;
    if (s->builders.size)
        shm_group_create(s->builders, bytes, 0, &c->node);
    if (c->node.size) {
        free(c->head);
        lay_out(c, capacity, c->node.common);
    }
}

double cheap_scorer_open(cheap_scorer *c, double steps) {
    for (size_t member = 0; c->turn > 0 && member < c->node.size; member++)
        steps = fmin(steps, c->head->steps[c->turn % 2][member]);
    c->turn++;
    c->has_costs = c->has_registers = false;
    return steps;
}

void cheap_scorer_propose(cheap_scorer *c, double steps) {
    c->head->steps[c->turn % 2][c->node.member] = steps;
}

typedef struct {
    cheap_scorer *cheap;
    screen_scale scale;
} coarsening;

static void make_costs(void *context, range columns) {
    const coarsening *job = context;
    const scorer *from = job->cheap->scorer;
    from->kernel->screen->coarsen(from->layout, job->scale, from->table, from->base, columns.first,
                                  columns.first + columns.count, job->cheap->costs);
}

static void make_registers(void *context, range columns) {
    const coarsening *job = context;
    const scorer *from = job->cheap->scorer;
    from->kernel->screen->lookups->coarsen(from->layout, job->scale, from->table, from->base,
                                           columns.first, columns.first + columns.count,
                                           job->cheap->scratch, job->cheap->registers);
}

static const uint16_t *current_costs(cheap_scorer *c, screen_scale scale) {
    if (!c->has_costs)
        shm_job_complete(&c->head->costs, &c->node, c->turn, c->scorer->layout->n_columns,
                         make_costs, &(coarsening){c, scale});
    c->has_costs = true;
    return c->costs;
}

static const uint16_t *current_registers(cheap_scorer *c, screen_scale scale) {
    if (!c->has_registers)
        shm_job_complete(&c->head->registers, &c->node, c->turn, c->scorer->layout->n_columns,
                         make_registers, &(coarsening){c, scale});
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
