#include "kernel/body.h"
#include "kernel/screen.h"

enum { COST_LANES = 16 };
typedef uint16_t costs16 __attribute__((vector_size(2 * COST_LANES), aligned(2), may_alias));
typedef uint16_t costs8 __attribute__((vector_size(2 * PANEL), aligned(2), may_alias));
typedef double two_reals VECTOR_OF(2);

/* Vectors wider than the machine's are passed by address, which keeps one calling convention. */
INLINE void add_costs(costs16 *sum, const costs16 *term) {
#ifdef __AVX2__
    *sum = (costs16)_mm256_adds_epu16((__m256i)*sum, (__m256i)*term);
#else
    for (size_t half = 0; half < 2; half++) {
        costs8 own = ((const costs8 *)term)[half], total = ((costs8 *)sum)[half] + own;
        ((costs8 *)sum)[half] = total | (costs8)(total < own);
    }
#endif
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

INLINE void coarsen_rows(size_t components, const double *table, size_t n_rows, size_t count,
                         double steps, uint16_t *costs, size_t stride) {
    const size_t width = panel_lanes(components), last = (components - 1) / LANES * LANES;
    reals dead;
    for (size_t lane = 0; lane < LANES; lane++)
        dead[lane] = last + lane < components ? 0 : -0x1p100;
    for (size_t row = 0; row < count; row++) {
        reals end = scores_at(table, n_rows, components, row, last, dead), top = end;
        for (size_t k = 0; k < last; k += LANES)
            top = larger(top, scores_at(table, n_rows, components, row, k, splat(-0.0)));
        const reals best = splat(largest_lane(top));
        for (size_t k = 0; k <= last; k += LANES) {
            reals own = k < last ? scores_at(table, n_rows, components, row, k, splat(-0.0)) : end;
            size_t panel = k / 32 * 32;
            store_costs((best - own) * steps, costs + panel * stride + row * width + k - panel);
        }
    }
}

static void coarsen(const code_layout *layout, size_t components, const double *table,
                    const double *base, double steps, uint16_t *costs) {
    const size_t n_rows = table_rows(layout), width = panel_lanes(components),
                 lanes = cost_lanes(components);
    uint16_t *last_panel = costs + (lanes - width) * n_rows;
    coarsen_rows(components, table, n_rows, n_rows - 1, steps, costs, n_rows);
    coarsen_rows(components, base, 1, 1, steps, costs + (n_rows - 1) * width, n_rows);
    for (size_t row = 0; row < n_rows; row++)
        last_panel[row * width + width - 1] = 1;
    for (size_t k = components; k + 1 < lanes; k++)
        last_panel[(n_rows - 1) * width + k % width] = SATURATED;
}

/* As score_run, for a panel of `parts` vectors. */
INLINE void add_run(size_t parts, const uint16_t *entry, size_t count, size_t length,
                    const char *before, size_t stride, const char *table, char *sums) {
    for (const uint16_t *end = entry + count * (length + 1); entry < end; entry += length + 1) {
        const size_t place = entry[0] * sizeof(costs16) * parts;
        costs16 sum[2][2] = {{{0}}};
        __builtin_prefetch(entry + PREFETCH_WORDS);
        UNROLL for (size_t part = 0; part < parts; part++) sum[0][part] =
            ((const costs16 *)(before + (place & stride)))[part];
        UNROLL for (size_t j = 1; j <= length; j++) {
            const costs16 *term =
                (const costs16 *)(table + opaque(entry[j]) * (sizeof(costs16) / 8 * parts));
            size_t chain = __builtin_constant_p(length) && length > 3 ? j % 2 : 0;
            UNROLL for (size_t part = 0; part < parts; part++) {
                if (j == 1 && chain)
                    sum[1][part] = term[part];
                else
                    add_costs(&sum[chain][part], term + part);
            }
        }
        UNROLL for (size_t part = 0; part < parts; part++) {
            if (__builtin_constant_p(length) && length > 3)
                add_costs(&sum[0][part], &sum[1][part]);
            ((costs16 *)(sums + place))[part] = sum[0][part];
        }
    }
}

INLINE void add_tiles(size_t parts, const code_layout *layout, const uint16_t *entry,
                      const char *costs, char *sums) {
    const size_t row_bytes = parts * sizeof(costs16), n_columns = layout->n_columns;
    for (size_t column = 0; column < n_columns; column += TILE) {
        const char *tile = costs + layout->first_code[column] * row_bytes;
        const char *before = column ? sums : costs + (table_rows(layout) - 1) * row_bytes;
        for (size_t length = 0; length <= min_size(TILE, n_columns - column); length++) {
            size_t count = *entry++, ahead = column + TILE + length;
            if (length < TILE && ahead < n_columns)
                for (size_t at = layout->first_code[ahead] * row_bytes;
                     at < layout->first_code[ahead + 1] * row_bytes; at += CACHE_LINE)
                    __builtin_prefetch(costs + at, 0, 2);
            WITH_CONSTANT(length, add_run(parts, entry, count, known, before, column ? SIZE_MAX : 0,
                                          tile, sums));
            entry += count * (length + 1);
        }
    }
}

INLINE unsigned least_cost(const costs16 *costs) {
#ifdef __AVX2__
    __m128i half = _mm_min_epu16(_mm256_castsi256_si128((__m256i)*costs),
                                 _mm256_extracti128_si256((__m256i)*costs, 1));
    return (uint16_t)_mm_cvtsi128_si32(_mm_minpos_epu16(half));
#else
    unsigned least = SATURATED;
    for (size_t lane = 0; lane < COST_LANES; lane++)
        least = (*costs)[lane] < least ? (*costs)[lane] : least;
    return least;
#endif
}

/* Saturates the lanes that hold `value`, and returns two bits for each of them. */
INLINE uint32_t set_aside(const costs16 *costs, uint16_t value, costs16 *others) {
#ifdef __AVX2__
    __m256i equal = _mm256_cmpeq_epi16((__m256i)*costs, _mm256_set1_epi16((short)value));
    *others = *costs | (costs16)equal;
    return (uint32_t)_mm256_movemask_epi8(equal);
#else
    uint32_t bits = 0;
    *others = *costs;
    for (size_t lane = 0; lane < COST_LANES; lane++)
        if ((*costs)[lane] == value) {
            bits |= 3U << 2 * lane;
            (*others)[lane] = SATURATED;
        }
    return bits;
#endif
}

/* Vector v of a sample lies at `sums` + v / 2 * stride + v % 2. */
INLINE uint16_t judge(size_t n_vectors, const costs16 *sums, size_t stride, float step,
                      float *lead) {
    const costs16 *last = sums + (n_vectors - 1) / 2 * stride + (n_vectors - 1) % 2;
    const costs16 end = *last | (costs16){0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, SATURATED};
    unsigned least = least_cost(&end), second = SATURATED, sole = 0, found = 0;
    for (size_t v = 0; v + 1 < n_vectors; v++) {
        unsigned own = least_cost(sums + v / 2 * stride + v % 2);
        least = own < least ? own : least;
    }
    for (size_t v = 0; v < n_vectors; v++) {
        const costs16 *own = v + 1 < n_vectors ? sums + v / 2 * stride + v % 2 : &end;
        costs16 others;
        uint32_t bits = set_aside(own, (uint16_t)least, &others);
        unsigned next = least_cost(&others);
        second = next < second ? next : second;
        found += (unsigned)(bits != 0) + (bits != 3 * (bits & -bits));
        sole += bits ? (unsigned)(v * COST_LANES) + (unsigned)__builtin_ctz(bits) / 2 + 1 : 0;
    }
    int sure = (int)second - (int)least - ((const uint16_t *)last)[COST_LANES - 1] - 1;
    *lead = (float)(found == 1 ? sure : 0) * step - (float)NEGLIGIBLE;
    unsigned otherwise = second == SATURATED ? SATURATED : CONTESTED;
    return (uint16_t)(*lead > 0 ? sole : otherwise);
}

static void settle(const code_layout *layout, size_t components, const uint16_t *costs,
                   double steps, code_block block, uint16_t *sums, uint16_t *sole, float *lead) {
    const size_t lanes = cost_lanes(components);
    const float step = (float)(1 / steps);
    if (lanes == COST_LANES) {
        add_tiles(1, layout, block.words, (const char *)costs, (char *)sums);
        for (size_t n = 0; n < block.count; n++)
            sole[n] = judge(1, (costs16 *)sums + n, 0, step, lead + n);
        return;
    }
    for (size_t k = 0; k < lanes; k += (size_t)2 * COST_LANES)
        add_tiles(2, layout, block.words, (const char *)(costs + k * table_rows(layout)),
                  (char *)(sums + k * block.count));
    for (size_t n = 0; n < block.count; n++)
        sole[n] =
            judge(lanes / COST_LANES, (costs16 *)sums + 2 * n, 2 * block.count, step, lead + n);
}

/* The scores of a full panel, if `paired`, and of the panel of `width` after it. */
INLINE void score_tile(size_t width, bool paired, size_t columns, const uint16_t *places,
                       const double *const *table, double *const *scores, size_t n) {
    enum { MOST = PANEL / LANES };
    const size_t parts = width / LANES;
    reals full[2][MOST] = {{{0}}}, own[2][MOST] = {{{0}}};
    two_reals narrow[2][2] = {{{0}}};
    UNROLL for (size_t j = 0; j < columns; j++) {
        const size_t at = opaque(places[j]), chain = columns == TILE ? j % 2 : 0;
        UNROLL for (size_t i = 0; i < MOST; i++) if (paired) full[chain][i] +=
            ((const reals *)((const char *)table[0] + at * PANEL))[i];
        UNROLL for (size_t i = 0; i < parts; i++) own[chain][i] +=
            ((const reals *)((const char *)table[1] + at * width))[i];
        UNROLL for (size_t i = 0; i < width / 2; i++) if (!parts) narrow[chain][i] +=
            ((const two_reals *)((const char *)table[1] + at * width))[i];
    }
    UNROLL for (size_t i = 0; i < MOST; i++) if (paired)((reals *)(scores[0] + n * PANEL))[i] +=
        full[0][i] + full[1][i];
    UNROLL for (size_t i = 0; i < parts; i++)((reals *)(scores[1] + n * width))[i] +=
        own[0][i] + own[1][i];
    UNROLL for (size_t i = 0; i < width / 2; i++) if (!parts)(
        (two_reals *)(scores[1] + n * width))[i] += narrow[0][i] + narrow[1][i];
}

INLINE void score_pair(size_t width, bool paired, const code_layout *layout,
                       const double *const *table, const uint8_t *const *rows, size_t count,
                       double *const *scores) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        const size_t columns = min_size(TILE, layout->n_columns - column),
                     first = layout->first_code[column];
        const double *const tile[2] = {table[0] + first * PANEL, table[1] + first * width};
        size_t ahead = layout->first_code[column + columns];
        const size_t next_end =
            layout->first_code[min_size(column + (size_t)2 * TILE, layout->n_columns)];
        uint16_t places[PANEL][TILE];
        tile_places start;
        find_tile_starts(layout, column, columns, &start);
        for (size_t group = 0; group < count; group += PANEL) {
            for (size_t n = 0; n < PANEL; n++, ahead++) {
                const uint8_t *codes = rows[group + n] + column;
                __builtin_prefetch(codes + 96, 0, 2);
                if (column == 0 && group + n + 16 < count) {
                    __builtin_prefetch(rows[group + n + 16]);
                    __builtin_prefetch(rows[group + n + 16] + CACHE_LINE, 0, 2);
                }
                __builtin_prefetch(table[1] + min_size(ahead, next_end) * width, 0, 2);
                if (paired)
                    __builtin_prefetch(table[0] + min_size(ahead, next_end) * PANEL, 0, 2);
                *(tile_places *)places[n] =
                    (start + __builtin_convertvector(*(const tile_codes *)codes, tile_places)) * 8;
            }
            for (size_t n = 0; n < PANEL && columns == TILE; n++)
                score_tile(width, paired, TILE, places[n], tile, scores, group + n);
            for (size_t n = 0; n < PANEL && columns < TILE; n++)
                score_tile(width, paired, columns, places[n], tile, scores, group + n);
        }
    }
}

static void score_rows(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores) {
    for (size_t k = 0; k < components; k += PANEL)
        for (size_t n = 0, width = panel_width(components, k); n < count; n++)
            for (size_t lane = 0; lane < width; lane += 2)
                *(two_reals *)(scores + k * count + n * width + lane) =
                    *(const two_reals *)(base + k + lane);
    for (size_t full = 0; full < components; full += (size_t)2 * PANEL) {
        const size_t own = full + PANEL < components ? full + PANEL : full,
                     width = panel_width(components, own);
        const double *const from[2] = {table + full * table_rows(layout),
                                       table + own * table_rows(layout)};
        double *const to[2] = {scores + full * count, scores + own * count};
        if (width == 2 && own > full)
            score_pair(2, true, layout, from, rows, count, to);
        else if (width == 4 && own > full)
            score_pair(4, true, layout, from, rows, count, to);
        else if (own > full)
            score_pair(PANEL, true, layout, from, rows, count, to);
        else if (width == 2)
            score_pair(2, false, layout, from, rows, count, to);
        else if (width == 4)
            score_pair(4, false, layout, from, rows, count, to);
        else
            score_pair(PANEL, false, layout, from, rows, count, to);
    }
}

#define LANE_NUMBER(lane, run) (lane)

INLINE void drift_of_panel(size_t width, const code_layout *layout, const double *table,
                           const double *before, double *rise, double *fall) {
    /* A narrow panel is taken as vectors over several rows. */
    enum { MOST = PANEL / LANES };
    const size_t parts = max_size(width / LANES, 1);
    for (size_t column = 0; column < layout->n_columns; column++) {
        reals up[MOST] = {{0}}, down[MOST] = {{0}};
        const size_t end = layout->first_code[column + 1] * width;
        for (size_t at = layout->first_code[column] * width; at < end; at += parts * LANES)
            UNROLL for (size_t i = 0; i < parts; i++) {
                reals change = ((const reals *)(table + at))[i] - ((const reals *)(before + at))[i];
                if (width < LANES)
                    change = (reals)((integers)change &
                                     ((integers){EACH_LANE(LANE_NUMBER, 0)} < (int64_t)(end - at)));
                up[i] = larger(up[i], change);
                down[i] = larger(down[i], -change);
            }
        for (size_t k = 0; k < width; k++) {
            double most = 0, least = 0;
            for (size_t lane = k; lane < parts * LANES; lane += width) {
                most =
                    up[lane / LANES][lane % LANES] > most ? up[lane / LANES][lane % LANES] : most;
                least = down[lane / LANES][lane % LANES] > least ? down[lane / LANES][lane % LANES]
                                                                 : least;
            }
            rise[k] += most;
            fall[k] += least;
        }
    }
}

static void drift(const code_layout *layout, size_t components, const double *table,
                  const double *before, double *rise, double *fall) {
    for (size_t k = 0; k < components; k += PANEL) {
        const size_t width = panel_width(components, k), at = k * table_rows(layout);
        if (width == 2)
            drift_of_panel(2, layout, table + at, before + at, rise + k, fall + k);
        else if (width == 4)
            drift_of_panel(4, layout, table + at, before + at, rise + k, fall + k);
        else
            drift_of_panel(PANEL, layout, table + at, before + at, rise + k, fall + k);
    }
}

const screen_kernel JOIN(screen, KERNEL_NAME) = {coarsen, settle, score_rows, drift};
