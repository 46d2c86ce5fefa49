#include "mixture/dense/screening.h"

#include <math.h>
#include <string.h>

#include "kernel/screen.h"

/* With fewer components, a row of scores is no dearer than a row of costs. */
enum { FEWEST_TO_SETTLE = 5, LONGEST_PAUSE = 4 };
/* Leads are floats, and these outweigh their rounding. */
static const double SLACK = 1e-3;
static const float SHRINKAGE = 0.999999F;

mfgmix_status screening_create(scorer *s, histogram *h, size_t capacity, screening *out) {
    *out = (screening){.scorer = s, .histogram = h, .steps = 32, .room = min_size(s->block, 1024)};
    size_t lane_bytes = cost_lanes(capacity) * sizeof(uint16_t),
           padded = padded_components(capacity);
    mfgmix_status status = MFGMIX_OK;
    out->last_table = allocate_vectors(table_rows(s->layout) + 3, padded * sizeof(double), &status);
    out->loss = allocate(capacity + 1, sizeof *out->loss, &status);
    out->costs = allocate_vectors(table_rows(s->layout), lane_bytes, &status);
    out->sums = allocate_vectors(s->block, lane_bytes, &status);
    out->sole = allocate(s->block, sizeof *out->sole, &status);
    out->listed = allocate(s->block + 1, sizeof *out->listed, &status);
    out->single = allocate(padded, sizeof *out->single, &status);
    out->waiting = allocate(out->room, sizeof *out->waiting, &status);
    out->rows = allocate(out->room, sizeof(uint8_t *), &status);
    out->weight = allocate_vectors(out->room, sizeof(double), &status);
    out->scores = allocate_vectors(out->room, padded * sizeof(double), &status);
    return status;
}

void screening_free(screening *s) {
    free(s->last_table);
    free(s->loss);
    free(s->costs);
    free(s->sums);
    free(s->sole);
    free(s->listed);
    free(s->single);
    free(s->waiting);
    free((void *)s->rows);
    free(s->weight);
    free(s->scores);
    *s = (screening){0};
}

/* A lead shrinks by at most its component's fall and the largest rise of another. */
static void measure_losses(screening *s) {
    const scorer *from = s->scorer;
    size_t components = from->components, padded = padded_components(components);
    size_t size = table_rows(from->layout) * padded, fastest = 0;
    double *base = s->last_table + size, *rise = base + padded, *fall = rise + padded,
           next = -INFINITY;
    for (size_t k = 0; k < padded; k++)
        fall[k] = -(rise[k] = from->base[k] - base[k]);
    if (s->known == components)
        from->kernel->screen->drift(from->layout, components, from->table, s->last_table, rise,
                                    fall);
    for (size_t k = 1; k < components; k++) {
        next = fmax(next, fmin(rise[k], rise[fastest]));
        fastest = rise[k] > rise[fastest] ? k : fastest;
    }
    s->loss[CONTESTED] = INFINITY;
    for (size_t k = 0; k < components; k++) {
        double loss = fmax(fall[k] + (k == fastest ? next : rise[fastest]), 0) + SLACK;
        s->loss[k + 1] = s->known == components ? (float)loss : INFINITY;
    }
    memcpy(s->last_table, from->table, size * sizeof(double));
    memcpy(base, from->base, padded * sizeof(double));
    s->known = components;
}

void screening_open(screening *s, double unit) {
    if (!s->scorer)
        return;
    s->may_settle = s->scorer->components >= FEWEST_TO_SETTLE && s->wait == 0;
    s->wait -= s->wait > 0;
    s->contested = s->saturated = 0;
    s->has_costs = false;
    s->unit = unit;
    if (s->may_settle)
        measure_losses(s);
    else
        s->known = 0;
}

static void note_lead(size_t components, const double *scores, size_t count, size_t n,
                      const waiting_row *row) {
    double top = -INFINITY, second = -INFINITY;
    size_t best = 0;
    for (size_t first = 0; first < components; first += PANEL) {
        const double *own = scores + first * count + n * panel_width(components, first);
        for (size_t k = first; k < min_size(first + PANEL, components); k++) {
            double score = own[k - first], lower = score < top ? score : top;
            second = lower > second ? lower : second;
            best += (k - best) * (score > top);
            top = score > top ? score : top;
        }
    }
    double lead = top - second - NEGLIGIBLE - SLACK;
    *row->sole = (uint16_t)((best + 1) * (lead > 0));
    *row->lead = (float)lead;
}

static void score_waiting(screening *s, fixed_sum *entropy) {
    const scorer *from = s->scorer;
    size_t count = round_up(s->n_waiting, PANEL);
    for (size_t n = s->n_waiting; n < count; n++) {
        s->rows[n] = s->rows[0];
        s->weight[n] = 0;
    }
    from->kernel->screen->score_rows(from->layout, from->components, from->table, from->base,
                                     s->rows, count, s->scores);
    for (size_t n = 0; n < s->n_waiting; n++)
        note_lead(from->components, s->scores, count, n, &s->waiting[n]);
    from->kernel->respond_entropy(from->components, count, s->scores, from->scratch, s->weight,
                                  s->unit, entropy);
    const void *contributions = s->scores;
    for (size_t n = 0; n < s->n_waiting; n++) {
        if (n + PANEL < s->n_waiting)
            histogram_prefetch(s->histogram, s->waiting[n + PANEL].place);
        histogram_replace(s->histogram, s->waiting[n].place, contributions, count, n);
    }
    s->n_waiting = 0;
}

static pattern_place place_of(const screening *s, const pattern_block *block, size_t n) {
    return (pattern_place){pattern_block_row(block, n, s->scorer->layout->n_columns),
                           block->previous, (uint32_t)n, (uint32_t)block->codes.count};
}

/* Shortens the leads by what they may have lost, and lists the rows that have none left. A row
   without weight has no contributions until the weights change. */
static size_t list_unsettled(screening *s, const pattern_block *block, const float *loss) {
    size_t count = 0;
    for (size_t n = 0; n < block->n_patterns; n++) {
        float lead = block->lead[n] =
            block->lead[n] * SHRINKAGE - (loss ? loss[block->sole[n]] : 0);
        s->listed[count] = (uint32_t)n;
        count +=
            (size_t) !(lead > 0) & ((size_t)(block->weight[n] > 0) | (block->sole[n] == CONTESTED));
    }
    return count;
}

/* Gives the block's rows the leads of the cheap scoring, and moves those that have gone wholly to
   another component. */
static void settle(screening *s, const pattern_block *block) {
    const scorer *from = s->scorer;
    const screen_kernel *screen = from->kernel->screen;
    if (!s->has_costs)
        screen->coarsen(from->layout, from->components, from->table, from->base, s->steps,
                        s->costs);
    s->has_costs = true;
    screen->settle(from->layout, from->components, s->costs, s->steps, block->codes, s->sums,
                   s->sole, block->lead);
    for (size_t n = 0; n < block->n_patterns; n++) {
        uint16_t sole = s->sole[n];
        s->contested += sole == CONTESTED;
        s->saturated += sole == SATURATED;
        if ((int)(block->lead[n] > 0) & (int)(sole != block->sole[n])) {
            s->single[sole - 1] = (uint64_t)llrint(block->weight[n] * s->unit);
            histogram_replace(s->histogram, place_of(s, block, n), s->single, 1, 0);
            s->single[sole - 1] = 0;
            block->sole[n] = sole;
        }
    }
}

/* What `count` rows cost when they are scored by themselves, with all their columns, relative to
   the full scoring of a block. The cheap scoring costs about half of that. */
static double relative_cost(const screening *s, const pattern_block *block, size_t count) {
    return 1.5 * (double)(count * s->scorer->layout->n_columns) / (double)block->n_words;
}

bool screening_add(screening *s, const pattern_block *block, fixed_sum *entropy) {
    if (!s->may_settle)
        return false;
    size_t count = list_unsettled(s, block, s->loss), close = 0;
    for (size_t i = 0; i < count; i++)
        close += block->sole[s->listed[i]] == CONTESTED;
    /* With many panels, the changes of single rows are dear to add as well. */
    double most = s->scorer->components < 32 ? 1 : 0.3;
    if (relative_cost(s, block, count - close) > 0.55 || relative_cost(s, block, count) > most) {
        settle(s, block);
        count = list_unsettled(s, block, NULL);
    }
    if (relative_cost(s, block, count) > most) {
        s->may_settle = false;
        s->wait = s->saturated > s->contested ? 0 : s->pause;
        s->pause = min_size(2 * s->pause + 1, LONGEST_PAUSE);
        return false;
    }
    s->pause = 0;
    for (size_t i = 0; i < count; i++) {
        size_t n = s->listed[i];
        s->waiting[s->n_waiting] =
            (waiting_row){place_of(s, block, n), block->sole + n, block->lead + n};
        s->rows[s->n_waiting] = s->waiting[s->n_waiting].place.row;
        s->weight[s->n_waiting++] = block->weight[n];
        if (s->n_waiting == s->room)
            score_waiting(s, entropy);
    }
    return true;
}

void screening_close(screening *s, fixed_sum *entropy) {
    if (s->n_waiting)
        score_waiting(s, entropy);
    /* Finer steps settle more rows, until the best component's cost no longer fits. */
    if (8 * s->saturated > s->contested + 8 && s->steps > 0x1p-4)
        s->steps /= 2;
}
