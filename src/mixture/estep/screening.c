/* A route of the E-step that spares most long rows their full scoring. A row is settled when one
   component leads by so much that the others get nothing. A cheap scoring finds such rows
   (kernel/screen.h), and a row then stays settled until the model has moved by as much as one of
   its leads, as in Elkan's k-means.

   The sums are exactly those of the plain route, to which a rank may leave any block. */
#include <math.h>
#include <string.h>

#include "mixture/estep/plain.h"
#include "mixture/estep/row_batch.h"

enum { LONGEST_PAUSE = 4 };

typedef struct {
    plain_pass plain;
    packed_storage *packed; /* the state of its rows */
    const patterns *data;
    row_batch unsettled;

    uint16_t *standing, *leads; /* of each pattern */
    size_t n_leads;             /* the room for each */
    uint64_t weighing;          /* for which the standings hold */
    size_t n_sums;              /* of the storage, likewise */

    screen_scale scale;
    bool may_settle;    /* in this pass */
    size_t pause, wait; /* passes without settling after it has failed, and those left */
    /* The rows of this pass that the cheap scoring found contested, those whose costs overflowed,
       and those whose costs would overflow in steps of half the size. */
    size_t contested, overflowed, near_overflow;

    uint16_t *costs; /* made from the table when a pass first needs them */
    bool has_costs;
    uint16_t *losses;    /* for each standing, the most that each lead has shrunk in this pass */
    uint16_t *cost_sums; /* scratch for a block */
    uint16_t *standings; /* of a block's rows, by the cheap scoring */
    uint16_t *listed;    /* the places of a block's rows that need work */
    uint64_t *single;    /* zeros, for the contributions of one settled row */
} screening;

static void release(estep *e) {
    screening *s = e->state;
    void *arrays[] = {s->standing,  s->leads,     s->costs,  s->losses,
                      s->cost_sums, s->standings, s->listed, s->single};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    row_batch_free(&s->unsettled);
    plain_free(e);
}

/* It needs whole rows, and their contributions from the last pass. */
static mfgmix_status create(estep *e) {
    const shard *rows = e->data->rows;
    if (!rows->packed || !takes_entropy(e) || rows->whole || !packed_remembers(rows, e->capacity))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    screening *s = e->state = allocate(1, sizeof *s, &status);
    if (!status)
        status = plain_prepare(e);
    if (status)
        return status;
    s->packed = s->plain.rows.state;
    s->data = e->data;
    s->scale.steps = LEAD_STEPS;
    s->n_leads = cost_lanes(e->capacity);
    const size_t block = s->plain.rows.block, padded = round_up(e->data->count, PANEL),
                 lane_bytes = s->n_leads * sizeof(uint16_t);
    s->standing = allocate_vectors(padded, sizeof *s->standing, &status);
    s->leads = allocate_vectors(padded, lane_bytes, &status);
    s->costs = allocate_vectors(table_rows(s->packed->layout), lane_bytes, &status);
    s->losses = allocate_vectors(FIRST_LEADER + e->capacity, lane_bytes, &status);
    s->cost_sums = allocate_vectors(block, lane_bytes, &status);
    s->standings = allocate(block, sizeof *s->standings, &status);
    s->listed = allocate(block + 1, sizeof *s->listed, &status);
    s->single = allocate(padded_components(e->capacity), sizeof *s->single, &status);
    return status ? status : row_batch_create(&s->plain.rows, &s->unsettled);
}

/* A lead shrinks by at most its leader's fall and the other component's rise. */
static void find_losses(screening *s) {
    size_t components = s->scale.components, lanes = cost_lanes(components);
    const double *rise = s->packed->base + padded_components(components),
                 *fall = rise + padded_components(components);
    memset(s->losses, 0xff, (FIRST_LEADER + components) * lanes * sizeof *s->losses);
    memset(s->losses + ROW_WEIGHTLESS * lanes, 0, lanes * sizeof *s->losses);
    for (size_t k = 0; k < components; k++)
        for (size_t other = 0; other < lanes; other++) {
            double loss = other < components && other != k ? fall[k] + rise[other] : 0;
            loss = loss > 0 ? loss * LEAD_STEPS + 1.001 : 0;
            s->losses[(FIRST_LEADER + k) * lanes + other] =
                (uint16_t)(loss < SATURATED ? loss : SATURATED);
        }
}

static void begin_pass(screening *s) {
    if (s->packed->is_fresh || s->weighing != s->data->n_weighings ||
        s->n_sums + 1 != s->plain.rows.n_sums)
        memset(s->standing, ROW_UNKNOWN, round_up(s->data->count, PANEL) * sizeof *s->standing);
    s->weighing = s->data->n_weighings;
    s->n_sums = s->plain.rows.n_sums;
    s->has_costs = false;
    s->may_settle = s->packed->components > 1 && s->wait == 0;
    s->wait -= s->wait > 0;
    if (!s->may_settle)
        return;
    s->scale.components = s->packed->components;
    s->scale.negligible = s->data->negligible;
    s->unsettled.n_passes++;
    find_losses(s);
}

static void give_whole_row(screening *s, const pattern_block *block, size_t n, size_t k) {
    s->single[k] = (uint64_t)llrint(block->weight[n] * s->data->unit);
    const pattern_place place = place_in_block(block, n, s->packed->layout->n_columns);
    histogram_replace(&s->packed->histogram, &place, 1, s->single, 1);
    s->single[k] = 0;
}

/* A row without weight needs nothing more until the weights change. */
static void set_aside(screening *s, const screened_block *block, size_t n) {
    if (block->standing[n] != ROW_WEIGHTLESS)
        give_whole_row(s, &block->patterns, n, 0);
    block->standing[n] = ROW_WEIGHTLESS;
}

/* Scores a whole block cheaply. Lists the rows that have no leader or a new one, and returns their
   number. */
static size_t score_cheaply(screening *s, const screened_block *block) {
    const packed_storage *p = s->packed;
    if (!s->has_costs)
        p->kernel->screen->coarsen(p->layout, s->scale, p->table, p->base, s->costs);
    s->has_costs = true;
    s->near_overflow +=
        p->kernel->screen->settle(p->layout, s->scale, s->costs, block->patterns.codes,
                                  s->cost_sums, block->leads, s->standings);
    size_t left = 0;
    for (size_t n = 0; n < block->patterns.n_patterns; n++) {
        s->listed[left] = (uint16_t)n;
        left += (size_t)(s->standings[n] != block->standing[n]) | (s->standings[n] < FIRST_LEADER);
    }
    return left;
}

/* Moves those of the `count` listed rows that have gone wholly to another component. Lists those
   that are not settled, and returns their number. */
static size_t move_settled(screening *s, const screened_block *block, size_t count) {
    size_t left = 0, overflowed = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t n = s->listed[i], now = s->standings[n];
        if (block->patterns.weight[n] == 0) {
            set_aside(s, block, n);
        } else if (now >= FIRST_LEADER) {
            give_whole_row(s, &block->patterns, n, now - (size_t)FIRST_LEADER);
            block->standing[n] = now;
        } else {
            s->listed[left++] = n;
            overflowed += now == ROW_OVERFLOWED;
        }
    }
    s->overflowed += overflowed;
    s->contested += left - overflowed;
    return left;
}

/* What `count` rows cost when they are scored by themselves, with all their columns, relative to
   the full scoring of a block. */
static double relative_cost(const screening *s, const pattern_block *block, size_t count) {
    return 1.4 * (double)(count * s->packed->layout->n_columns) / (double)block->n_words;
}

/* Takes the rows without weight off the list, and returns the number of the others. */
static size_t keep_weighted(screening *s, const screened_block *block, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (block->patterns.weight[s->listed[i]] == 0)
            set_aside(s, block, s->listed[i]);
        else
            s->listed[kept++] = s->listed[i];
    return kept;
}

/* Takes a block, or returns false if scoring it in full is cheaper. */
static bool screen(screening *s, const screened_block *block, fixed_sum *entropy) {
    const pattern_block *own = &block->patterns;
    size_t close = 0, count = s->packed->kernel->screen->expire(s->scale.components, s->losses,
                                                                block->standing, own->n_patterns,
                                                                block->leads, s->listed);
    for (size_t i = 0; i < count; i++)
        close += block->standing[s->listed[i]] == ROW_CONTESTED;
    /* A block's cheap scoring costs about a third of the full one, and settles only some rows. */
    if (relative_cost(s, own, count - close) > 0.45 || relative_cost(s, own, count) > 1)
        count = move_settled(s, block, score_cheaply(s, block));
    if (relative_cost(s, own, count) > 1) {
        s->may_settle = false;
        s->wait = s->overflowed > s->contested ? 0 : s->pause;
        s->pause = min_size(2 * s->pause + 1, LONGEST_PAUSE);
        return false;
    }
    s->pause = 0;
    row_batch_add(&s->unsettled, block, s->listed, keep_weighted(s, block, count), entropy);
    return true;
}

/* Finer steps settle more rows, until the best component's cost no longer fits in 16 bits. */
static void adapt_steps(screening *s) {
    if (8 * s->overflowed > s->contested + 8 && s->scale.steps > 0x1p-4)
        s->scale.steps /= 2;
    else if (12 * s->near_overflow < s->contested && s->scale.steps < LEAD_STEPS)
        s->scale.steps *= 2;
    s->contested = s->overflowed = s->near_overflow = 0;
}

static local_sums sum(estep *e, const model *m, fixed_sum *entropy) {
    screening *s = e->state;
    plain_begin(e, m);
    begin_pass(s);
    for (size_t number = 0; number < s->packed->blocks.count; number++) {
        const pattern_block own = packed_block_at(&s->packed->blocks, number);
        const screened_block block = {own, s->standing + own.first,
                                      s->leads + own.first * s->n_leads};
        if (s->may_settle && screen(s, &block, entropy))
            continue;
        plain_take_blocks(e, number, m->components, entropy);
        memset(block.standing, ROW_UNKNOWN, own.codes.count * sizeof *block.standing);
    }
    row_batch_flush(&s->unsettled, entropy);
    adapt_steps(s);
    timing_charge(e->clock, PHASE_SCORE);
    return plain_end(e);
}

const estep_route SCREENING_ROUTE = {"screening", create, release, sum, plain_finish};
