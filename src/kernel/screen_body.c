#include "kernel/screen.h"
#include "kernel/single_rows.h"

#include "kernel/cost_vector.h"

#define PANEL_LOOPS "kernel/score_rows.inc"
#include "kernel/panel.inc"

static void score_rows(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores) {
    for (size_t k = 0; k < components; k += PANEL)
        for (size_t n = 0, width = panel_width(components, k); n < count; n++)
            for (size_t lane = 0; lane < width; lane += 2)
                *(two_reals *)(scores + k * count + n * width + lane) =
                    *(const two_reals *)(base + k + lane);
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        const size_t own = partner(components, full), width = panel_width(components, own);
        const double *const from[2] = {table + full * table_rows(layout),
                                       table + own * table_rows(layout)};
        double *const to[2] = {scores + full * count, scores + own * count};
        BY_WIDTH(score_pair, width, layout, from, rows, count, to);
    }
}

INLINE size_t panel_lanes(size_t components) {
    return min_size(cost_lanes(components), (size_t)2 * COST_LANES);
}

INLINE double largest_lane(reals x) {
#if LANES == 8
    return _mm512_reduce_max_pd(x);
#elif LANES == 4
    x = larger(x, SHUFFLE(x, x, 2, 3, 0, 1));
    return larger(x, SHUFFLE(x, x, 1, 0, 3, 2))[0];
#else
    return x[0] > x[1] ? x[0] : x[1];
#endif
}

/* The scores of components k to k + LANES in a row. Lanes past the last component are not 0, which
   `dead` then outweighs. */
INLINE reals scores_at(const double *table, size_t n_rows, size_t components, size_t row, size_t k,
                       reals dead) {
    size_t panel = k / PANEL * PANEL;
    return *(const reals *)(table + panel * n_rows + row * panel_width(components, panel) + k -
                            panel) +
           dead;
}

INLINE void store_costs(reals shortfall, uint16_t *out) {
    reals cost = smaller(shortfall, splat(SATURATED));
#if LANES == 8
    _mm_storeu_si128((__m128i *)out, _mm256_cvtepi32_epi16(_mm512_cvttpd_epi32(cost)));
#elif LANES == 4
    __m128i whole = _mm256_cvttpd_epi32(cost);
    _mm_storel_epi64((__m128i *)out, _mm_packus_epi32(whole, whole));
#else
    out[0] = (uint16_t)cost[0];
    out[1] = (uint16_t)cost[1];
#endif
}

INLINE void coarsen_each(size_t components, const double *table, size_t n_rows,
                         const uint16_t *listed, size_t count, double steps, uint16_t *costs,
                         size_t stride) {
    const size_t width = panel_lanes(components), last = (components - 1) / LANES * LANES;
    reals dead;
    for (size_t lane = 0; lane < LANES; lane++)
        dead[lane] = last + lane < components ? 0 : -0x1p100;
    uint16_t *counter = costs + (cost_lanes(components) - width) * stride + width - 1;
    for (size_t i = 0; i < count; i++) {
        const size_t row = listed ? listed[i] : i;
        reals end = scores_at(table, n_rows, components, row, last, dead), top = end;
        for (size_t k = 0; k < last; k += LANES)
            top = larger(top, scores_at(table, n_rows, components, row, k, splat(-0.0)));
        const reals best = splat(largest_lane(top));
        for (size_t k = 0; k <= last; k += LANES) {
            reals own = k < last ? scores_at(table, n_rows, components, row, k, splat(-0.0)) : end;
            size_t panel = k / 32 * 32;
            store_costs((best - own) * steps, costs + panel * stride + i * width + k - panel);
        }
        counter[i * width] = 1;
    }
}

/* The costs of `count` rows of a table, which are in order unless they are
   listed. Their panels have `stride` rows. */
static void coarsen_rows(size_t components, const double *table, size_t n_rows,
                         const uint16_t *listed, size_t count, double steps, uint16_t *costs,
                         size_t stride) {
    if (components > TILE)
        coarsen_each(components, table, n_rows, listed, count, steps, costs, stride);
    else
        WITH_CONSTANT(components - 1,
                      coarsen_each(known + 1, table, n_rows, listed, count, steps, costs, stride));
}

static void coarsen(const code_layout *layout, screen_scale scale, const double *table,
                    const double *base, uint16_t *costs) {
    const size_t components = scale.components, n_rows = table_rows(layout),
                 width = panel_lanes(components), lanes = cost_lanes(components);
    uint16_t *last_panel = costs + (lanes - width) * n_rows;
    coarsen_rows(components, table, n_rows, NULL, n_rows - 1, scale.steps, costs, n_rows);
    coarsen_rows(components, base, 1, NULL, 1, scale.steps, costs + (n_rows - 1) * width, n_rows);
    for (size_t k = components; k + 1 < lanes; k++)
        last_panel[(n_rows - 1) * width + k % width] = SATURATED;
}

/* As score_run, for a panel of `parts` vectors. */
INLINE void add_run(size_t parts, const uint16_t *entry, const uint16_t *end, size_t length,
                    const char *table, costs16 *sums) {
    const bool two_chains = __builtin_constant_p(length) && length > 3;
    for (; entry < end; entry += length + 1) {
        uint64_t four = 0;
        costs16 *own = sums + next_word(entry, 0, &four) * parts;
        cost_row sum[2] = {0}, term = {0};
        __builtin_prefetch(entry + PREFETCH_WORDS);
        load_cost_row(parts, own, &sum[0]);
        UNROLL for (size_t j = 1; j <= length; j++) {
            const size_t at = next_word(entry, j, &four) * (sizeof(costs16) / 8 * parts);
            const bool starts_chain = two_chains && j == 1;
            load_cost_row(parts, (const costs16 *)(table + at), starts_chain ? &sum[1] : &term);
            if (!starts_chain)
                add_cost_row(parts, &sum[two_chains ? j % 2 : 0], &term);
        }
        if (two_chains)
            add_cost_row(parts, &sum[0], &sum[1]);
        store_cost_row(parts, &sum[0], own);
    }
}

INLINE void start_sums(size_t parts, const code_layout *layout, const costs16 *costs, size_t count,
                       costs16 *sums) {
    const costs16 *base = costs + (table_rows(layout) - 1) * parts;
    for (size_t i = 0; i < count * parts; i++)
        sums[i] = base[i % parts];
}

INLINE void add_tiles(size_t parts, const code_layout *layout, code_block block,
                      const costs16 *costs, costs16 *sums) {
    const size_t n_columns = layout->n_columns;
    const uint16_t *entry = block.words;
    start_sums(parts, layout, costs, block.count, sums);
    for (size_t column = 0; column < n_columns; column += TILE) {
        const uint32_t *first_code = layout->first_code + column;
        for (size_t length = 0; length <= min_size(TILE, n_columns - column); length++) {
            const uint16_t *end = entry + 1 + *entry * (length + 1);
            if (length < TILE && column + TILE + length < n_columns)
                for (size_t at = first_code[TILE + length] * parts;
                     at < first_code[TILE + length + 1] * parts; at += 2)
                    __builtin_prefetch(costs + at, 0, 2);
            const char *tile = (const char *)(costs + *first_code * parts);
            WITH_CONSTANT(length, add_run(parts, entry + 1, end, known, tile, sums));
            entry = end;
        }
    }
}

/* How sums of costs become leads. */
typedef struct {
    size_t n_vectors, stride; /* vector v of a sample lies v / 2 * stride + v % 2 from its first */
    unsigned gap, shift;      /* the negligible one in steps, and from those to LEAD_STEPS */
} judging;

INLINE judging judging_of(screen_scale scale, size_t count) {
    return (judging){cost_lanes(scale.components) / COST_LANES, 2 * count,
                     (unsigned)(scale.negligible * scale.steps) + 1,
                     (unsigned)__builtin_ctz((unsigned)(LEAD_STEPS / scale.steps))};
}

/* Returns the standing of a sample. `unused` has the lanes of its last two vectors that are no
   components. The least sum may be short of the true cost by `error`. `high` counts the samples
   that need half the range or more. */
INLINE uint16_t judge(size_t n_vectors, judging by, const costs16 *sums, const costs16 *unused,
                      unsigned error, costs16 *leads, size_t *high) {
    unsigned least = SATURATED, leader = 0, behind = 0;
    for (size_t v = 0; v < n_vectors; v++) {
        leads[v] = sums[v / 2 * by.stride + v % 2];
        if (v + 2 >= n_vectors)
            leads[v] |= unused[v + 2 - n_vectors];
        unsigned own = least_cost(leads + v);
        least = own < least ? own : least;
    }
    const unsigned bar = least + error + by.gap;
    *high += bar > SATURATED / 2;
    const costs16 bars = (uint16_t)(bar < SATURATED ? bar : SATURATED) + (costs16){0};
    for (size_t v = 0; v < n_vectors; v++) {
        costs16 lead = leads[v], level;
        subtract_costs(&lead, &bars);
        uint32_t bits = find_zeros(&lead, &level);
        for (unsigned i = 0; i < by.shift; i++) {
            add_costs(&lead, &lead);
            lead &= SATURATED - 1;
        }
        leads[v] = lead | level;
        behind += (unsigned)(bits != 0) + (bits != 3 * (bits & -bits));
        leader += bits ? (unsigned)(v * COST_LANES) + (unsigned)__builtin_ctz(bits) / 2 : 0;
    }
    const unsigned otherwise = bar < SATURATED ? ROW_CONTESTED : ROW_OVERFLOWED;
    return (uint16_t)(behind == 1 ? FIRST_LEADER + leader : otherwise);
}

INLINE void find_unused(size_t components, costs16 *unused) {
    const size_t lanes = cost_lanes(components);
    for (size_t i = 0; i < (size_t)2 * COST_LANES; i++)
        unused[i / COST_LANES][i % COST_LANES] =
            lanes + i >= components + (size_t)2 * COST_LANES ? SATURATED : 0;
}

/* For sample n of `sums`, whose last lane has counted the error. */
INLINE uint16_t judge_sample(size_t n_vectors, judging by, const costs16 *sums, size_t n,
                             const costs16 *unused, costs16 *leads, size_t *high) {
    const size_t width = min_size(n_vectors, 2), last = (n_vectors - 1) / 2 * by.stride + width - 1;
    sums += n * width;
    return judge(n_vectors, by, sums, unused, sums[last][COST_LANES - 1] + 1U, leads, high);
}

INLINE size_t judge_block(size_t n_vectors, judging by, const costs16 *sums, const costs16 *unused,
                          size_t count, costs16 *leads, uint16_t *standings) {
    size_t high = 0;
    for (size_t n = 0; n < count; n++)
        standings[n] = judge_sample(n_vectors, by, sums, n, unused, leads + n * n_vectors, &high);
    return high;
}

static size_t settle(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                     code_block block, uint16_t *scratch, uint16_t *leads, uint16_t *standings) {
    const judging by = judging_of(scale, block.count);
    const costs16 *table = (const costs16 *)costs;
    costs16 unused[2], *sums = (costs16 *)scratch;
    find_unused(scale.components, unused);
    if (by.n_vectors == 1) {
        add_tiles(1, layout, block, table, sums);
        return judge_block(1, by, sums, unused, block.count, (costs16 *)leads, standings);
    }
    for (size_t v = 0; v < by.n_vectors; v += 2)
        add_tiles(2, layout, block, table + v * table_rows(layout), sums + v * block.count);
    return judge_block(by.n_vectors, by, sums, unused, block.count, (costs16 *)leads, standings);
}

/* The leader's cost is exactly 0, and every other is rounded down. */
static void find_leads(screen_scale scale, const double *scores, size_t count,
                       const uint16_t *listed, size_t n_listed, uint16_t *scratch,
                       uint16_t *const *leads, uint16_t *const *standings) {
    scale.steps = LEAD_STEPS;
    const judging by = judging_of(scale, count);
    const costs16 *sums = (const costs16 *)scratch;
    costs16 unused[2];
    find_unused(scale.components, unused);
    coarsen_rows(scale.components, scores, count, listed, n_listed, LEAD_STEPS, scratch, count);
    for (size_t i = 0; by.n_vectors == 1 && i < n_listed; i++)
        *standings[listed[i]] =
            judge(1, by, sums + i, unused, 0, (costs16 *)leads[listed[i]], &(size_t){0});
    for (size_t i = 0; by.n_vectors > 1 && i < n_listed; i++)
        *standings[listed[i]] = judge(by.n_vectors, by, sums + 2 * i, unused, 0,
                                      (costs16 *)leads[listed[i]], &(size_t){0});
}

INLINE size_t expire_rows(size_t n_vectors, const costs16 *losses, const uint16_t *standing,
                          size_t count, costs16 *leads, uint16_t *places) {
    size_t listed = 0;
    for (size_t n = 0; n < count; n++, leads += n_vectors) {
        uint32_t lost = 0;
        for (size_t v = 0; v < n_vectors; v++) {
            costs16 lead = leads[v], level;
            subtract_costs(&lead, losses + standing[n] * n_vectors + v);
            lost |= find_zeros(&lead, &level);
            leads[v] = lead;
        }
        places[listed] = (uint16_t)n;
        listed += lost != 0;
    }
    return listed;
}

static size_t expire(size_t components, const uint16_t *losses, const uint16_t *standing,
                     size_t count, uint16_t *leads, uint16_t *places) {
    const size_t n_vectors = cost_lanes(components) / COST_LANES;
    const costs16 *each = (const costs16 *)losses;
    return n_vectors == 1 ? expire_rows(1, each, standing, count, (costs16 *)leads, places)
                          : expire_rows(n_vectors, each, standing, count, (costs16 *)leads, places);
}

const screen_kernel JOIN(screen, KERNEL_NAME) = {.coarsen = coarsen,
                                                 .expire = expire,
                                                 .settle = settle,
                                                 .score_rows = score_rows,
                                                 .find_leads = find_leads};
