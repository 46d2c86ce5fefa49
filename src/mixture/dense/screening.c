#include "mixture/dense/screening.h"

#include <math.h>
#include <string.h>

#include "mixture/dense/contenders.h"

enum { LONGEST_PAUSE = 4 };

mfgmix_status screening_create(scorer *s, histogram *h, size_t capacity, screening *out) {
    *out = (screening){.scorer = s, .histogram = h, .scale.steps = LEAD_STEPS};
    size_t lane_bytes = cost_lanes(capacity) * sizeof(uint16_t);
    mfgmix_status status = MFGMIX_OK;
    out->losses = allocate_vectors(FIRST_LEADER + capacity, lane_bytes, &status);
    out->standings = allocate(s->block, sizeof *out->standings, &status);
    out->listed = allocate(s->block + 1, sizeof *out->listed, &status);
    out->single = allocate(padded_components(capacity), sizeof *out->single, &status);
    if (!status)
        status = cheap_scorer_create(s, capacity, &out->cheap);
    return status ? status : row_batch_create(s, h, capacity, &out->unsettled);
}

void screening_free(screening *s) {
    free(s->losses);
    free(s->standings);
    free(s->listed);
    free(s->single);
    cheap_scorer_free(&s->cheap);
    row_batch_free(&s->unsettled);
    *s = (screening){0};
}

/* A lead shrinks by at most its leader's fall and the other component's rise. */
static void find_losses(screening *s) {
    size_t components = s->scale.components, lanes = cost_lanes(components);
    const double *rise = s->scorer->base + padded_components(components),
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

void screening_open(screening *s, const patterns *data) {
    if (!s->scorer)
        return;
    s->scale.steps = cheap_scorer_open(&s->cheap, s->scale.steps);
    s->may_settle = s->scorer->components > 1 && s->wait == 0;
    s->wait -= s->wait > 0;
    if (!s->may_settle)
        return;
    s->unit = data->unit;
    s->scale.components = s->scorer->components;
    s->scale.negligible = data->negligible;
    find_losses(s);
    row_batch_open(&s->unsettled, data);
}

static void give_whole_row(screening *s, const pattern_block *block, size_t n, size_t k) {
    s->single[k] = (uint64_t)llrint(block->weight[n] * s->unit);
    const pattern_place place = place_in_block(block, n, s->scorer->layout->n_columns);
    histogram_replace(s->histogram, &place, 1, s->single, 1);
    s->single[k] = 0;
}

/* A row without weight needs nothing more until the weights change. */
static void set_aside(screening *s, const pattern_block *block, size_t n) {
    if (block->standing[n] != ROW_WEIGHTLESS)
        give_whole_row(s, block, n, 0);
    block->standing[n] = ROW_WEIGHTLESS;
}

static size_t is_unsettled(const screening *s, const pattern_block *block, size_t n) {
    return (size_t)(s->standings[n] != block->standing[n]) | (s->standings[n] < FIRST_LEADER);
}

/* Scores a whole block cheaply. Lists the rows that have no leader or a new one, and returns their
   number. */
static size_t score_block(screening *s, const pattern_block *block) {
    s->dear += settle_block(&s->cheap, s->scale, block, s->standings);
    size_t left = 0;
    for (size_t n = 0; n < block->n_patterns; n++) {
        s->listed[left] = (uint16_t)n;
        left += is_unsettled(s, block, n);
    }
    return left;
}

/* Likewise for the `count` listed rows. */
static size_t score_listed(screening *s, const pattern_block *block, size_t count, bool takes_all) {
    s->dear += settle_listed(&s->cheap, s->scale, block, s->listed, count, takes_all, s->standings);
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        const uint16_t n = s->listed[left] = s->listed[i];
        left += is_unsettled(s, block, n);
    }
    return left;
}

/* Moves those of the `count` listed rows that have gone wholly to another component. Lists those
   that are not settled, and returns their number. */
static size_t move_settled(screening *s, const pattern_block *block, size_t count) {
    size_t left = 0, too_dear = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t n = s->listed[i], now = s->standings[n];
        if (block->weight[n] == 0) {
            set_aside(s, block, n);
        } else if (now >= FIRST_LEADER) {
            give_whole_row(s, block, n, now - (size_t)FIRST_LEADER);
            block->standing[n] = now;
        } else {
            s->listed[left++] = n;
            too_dear += now == ROW_TOO_DEAR;
        }
    }
    s->too_dear += too_dear;
    s->contested += left - too_dear;
    return left;
}

/* What `count` rows cost when they are scored by themselves, with all their columns, relative to
   the full scoring of a block. */
static double relative_cost(const screening *s, const pattern_block *block, size_t count) {
    return 1.4 * (double)(count * s->scorer->layout->n_columns) / (double)block->n_words;
}

/* The share of a block's cheap scoring that its `count` listed rows need: 1, unless scoring them
   alone pays. Of those rows, `close` are contested. As many again, for each negligible gap in the
   cheap scoring's error, will need their full scoring all the same. */
static double cheap_share(const screening *s, const pattern_block *block, size_t count,
                          size_t close, bool takes_all) {
    const double error = (double)block->n_words / (double)block->n_patterns / s->scale.steps;
    if ((double)(count - close) * s->scale.negligible <= 2 * error * (double)close)
        return 1;
    return fmin(cost_of_listed(&s->cheap, block, takes_all ? count : count - close), 1);
}

/* As relative_cost, in cache lines read, for that `share` of a block's cheap scoring with the
   scoring of the listed rows' contenders. A component costs about three more for each row of a
   block, and 14 for a row by itself. */
static double cost_by_contenders(const screening *s, const pattern_block *block, double share,
                                 size_t count) {
    size_t components = s->scale.components, lanes = cost_lanes(components), contenders = 0;
    for (size_t i = 0; i < count; i++)
        contenders += count_contenders(block->leads + s->listed[i] * lanes, components);
    size_t cheap = block->n_words * lanes * sizeof(uint16_t) / CACHE_LINE;
    size_t alone = contenders * s->scorer->layout->n_columns + 14 * count * components;
    size_t full = components * (block->n_words / PANEL + 3 * block->n_patterns);
    return (share * (double)cheap + (double)alone) / (double)full;
}

/* Takes the rows without weight off the list, and returns the number of the others. */
static size_t keep_weighted(screening *s, const pattern_block *block, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (block->weight[s->listed[i]] == 0)
            set_aside(s, block, s->listed[i]);
        else
            s->listed[kept++] = s->listed[i];
    return kept;
}

bool screening_add(screening *s, const pattern_block *block, fixed_sum *entropy) {
    if (!s->may_settle)
        return false;
    size_t count =
               s->scorer->kernel->screen->expire(s->scale.components, s->losses, block->standing,
                                                 block->n_patterns, block->leads, s->listed),
           close = 0;
    bool few = s->scale.components < MANY_COMPONENTS;
    for (size_t i = 0; few && i < count; i++)
        close += block->standing[s->listed[i]] == ROW_CONTESTED;
    /* While most leads are lost, many a contested row comes to be settled. */
    const bool takes_all = !few || 2 * count > block->n_patterns;
    const double share = cheap_share(s, block, count, close, takes_all);
    /* A block's cheap scoring costs about a third of the full one, and settles only some rows. */
    bool cheaply = share < 1 || relative_cost(s, block, count - close) > 0.45 ||
                   relative_cost(s, block, count) > 1;
    if (cheaply)
        count = move_settled(
            s, block, share < 1 ? score_listed(s, block, count, takes_all) : score_block(s, block));
    bool by_contenders = cheaply && !few;
    if ((by_contenders ? cost_by_contenders(s, block, share, count)
                       : relative_cost(s, block, count)) > 1) {
        s->may_settle = false;
        s->wait = s->too_dear > s->contested ? 0 : s->pause;
        s->pause = min_size(2 * s->pause + 1, LONGEST_PAUSE);
        return false;
    }
    s->pause = 0;
    row_batch_add(&s->unsettled, block, s->listed, keep_weighted(s, block, count), by_contenders,
                  entropy);
    return true;
}

void screening_close(screening *s, fixed_sum *entropy) {
    if (!s->scorer)
        return;
    row_batch_flush(&s->unsettled, entropy);
    /* Finer steps settle more rows, until the best component's cost no longer fits. */
    if (8 * s->too_dear > s->contested + 8 && s->scale.steps > 0x1p-4)
        s->scale.steps /= 2;
    else if (12 * s->dear < s->contested && s->scale.steps < LEAD_STEPS)
        s->scale.steps *= 2;
    cheap_scorer_propose(&s->cheap, s->scale.steps);
    s->contested = s->too_dear = s->dear = 0;
}
