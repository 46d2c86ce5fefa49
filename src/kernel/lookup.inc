/* The loops of kernel/lookup.h. */

/* A lane holds two costs, or the codes of SIDE columns. A group of rows takes SIDE vectors. */
typedef uint32_t two_costs __attribute__((may_alias));
enum { SIDE = 4, VECTOR_ROWS = LOOKUP_GROUP / SIDE };
enum { CACHED_TABLE = 640 << 10 };
#define EACH_OF_SIDE(i) UNROLL for (size_t i = 0; i < SIDE; i++)

/* In words. The registers are read for SIDE columns at a time, one pair after the other. */
INLINE size_t registers_of(size_t column, size_t components, size_t pair) {
    return round_up(cost_lanes(components), LOOKUP_CODES) +
           ((column / SIDE * pairs_of(components) + pair) * SIDE + column % SIDE) * 2 *
               LOOKUP_CODES;
}

static void fill_column(const code_layout *layout, size_t column, screen_scale scale,
                        const double *table, uint16_t *scratch, uint16_t *costs) {
    const size_t components = scale.components, width = panel_lanes(components),
                 n_codes = column < layout->n_columns ? codes_of_column(layout, column) : 0;
    if (n_codes)
        coarsen_rows(components, table, table_rows(layout), layout->first_code[column], NULL,
                     n_codes, scale.steps, scratch, LOOKUP_CODES);
    else
        __builtin_memset(scratch, 0, LOOKUP_CODES * cost_lanes(components) * sizeof *scratch);
    for (size_t k = 0; k < components; k += 2) {
        const two_costs *from =
            (const two_costs *)(scratch + k / width * width * LOOKUP_CODES + k % width);
        two_costs *to = (two_costs *)(costs + registers_of(column, components, k / 2));
        UNROLL for (size_t code = 0; code < LOOKUP_CODES; code++) to[code] = from[code * width / 2];
    }
}

static void coarsen_for_lookups(const code_layout *layout, screen_scale scale, const double *table,
                                const double *base, uint16_t *scratch, uint16_t *costs) {
    coarsen_rows(scale.components, base, 1, 0, NULL, 1, scale.steps, costs, 1);
    for (size_t column = 0; column < round_up(layout->n_columns, TILE); column++)
        fill_column(layout, column, scale, table, scratch, costs);
}

INLINE __m512i load_quarters(const void *a, const void *b, const void *c, const void *d) {
    __m512i all = _mm512_castsi128_si512(_mm_loadu_si128(a));
    all = _mm512_inserti32x4(all, _mm_loadu_si128(b), 1);
    all = _mm512_inserti32x4(all, _mm_loadu_si128(c), 2);
    return _mm512_inserti32x4(all, _mm_loadu_si128(d), 3);
}

/* For each SIDE columns of a tile, a vector over VECTOR_ROWS rows. They lie SIDE apart. */
INLINE void transpose_codes(const uint8_t *const *rows, size_t column, __m512i *codes) {
    __m512i v[SIDE], twos[SIDE];
    EACH_OF_SIDE(i)
    v[i] = load_quarters(rows[i] + column, rows[i + SIDE] + column,
                         rows[i + (size_t)2 * SIDE] + column, rows[i + (size_t)3 * SIDE] + column);
    EACH_OF_SIDE(i) {
        const __m512i a = v[i / 2 * 2], b = v[i / 2 * 2 + 1];
        twos[i] = i % 2 ? _mm512_unpackhi_epi32(a, b) : _mm512_unpacklo_epi32(a, b);
    }
    EACH_OF_SIDE(i) {
        const __m512i a = twos[i / 2], b = twos[i / 2 + 2];
        codes[SIDE * i] = i % 2 ? _mm512_unpackhi_epi64(a, b) : _mm512_unpacklo_epi64(a, b);
    }
}

/* Adds SIDE columns to a group's sums. A permutation reads only the low five bits of a lane. */
INLINE void look_up(size_t n_pairs, const __m512i *codes, const __m512i *registers, __m512i *sums) {
    __m512i index[SIDE][SIDE];
    EACH_OF_SIDE(j)
    EACH_OF_SIDE(i) index[j][i] = j ? _mm512_srli_epi32(codes[i], (unsigned)(8 * j)) : codes[i];
    for (size_t pair = 0; pair < n_pairs; pair++, sums += SIDE) {
        __m512i own[SIDE];
        EACH_OF_SIDE(i) own[i] = sums[i];
        EACH_OF_SIDE(j) {
            __m512i low = *registers++, high = *registers++;
            __asm__("" : "+v"(low), "+v"(high)); /* or they are loaded for each use */
            EACH_OF_SIDE(i)
            own[i] = _mm512_adds_epu16(own[i], _mm512_permutex2var_epi32(low, index[j][i], high));
        }
        EACH_OF_SIDE(i) sums[i] = own[i];
    }
}

INLINE void fetch_row(const uint8_t *row, size_t n_columns) {
    for (size_t column = 0; column < n_columns + CACHE_LINE - 1; column += CACHE_LINE)
        fetch_line(row + min_size(column, n_columns - 1), false);
}

/* Meanwhile fetches the `next` rows. The sums are [group][pair][row]. */
INLINE void sum_batch(size_t n_columns, size_t components, const uint16_t *costs,
                      const uint8_t *const *rows, size_t n_groups, const uint8_t *const *next,
                      size_t n_next, __m512i *sums) {
    const size_t n_steps = round_up(n_columns, TILE) / TILE * n_groups,
                 n_pairs = pairs_of(components);
    for (size_t group = 0; group < n_groups; group++)
        for (size_t i = 0; i < SIDE * n_pairs; i++)
            sums[group * SIDE * n_pairs + i] =
                _mm512_set1_epi32((int)((const two_costs *)costs)[i / SIDE]);
    for (size_t column = 0, owed = 0; column < n_columns; column += TILE)
        for (size_t group = 0; group < n_groups; group++) {
            __m512i codes[TILE];
            for (size_t i = 0; i < SIDE; i++)
                transpose_codes(rows + group * LOOKUP_GROUP + i * VECTOR_ROWS, column, codes + i);
            for (size_t i = 0; i < TILE; i += SIDE) {
                for (owed += n_next; owed >= SIDE * n_steps; owed -= SIDE * n_steps)
                    fetch_row(*next++, n_columns);
                look_up(n_pairs, codes + i,
                        (const __m512i *)(costs + registers_of(column + i, components, 0)),
                        sums + group * SIDE * n_pairs);
            }
        }
}

/* From a group's sums to the lanes of each row. */
INLINE void spread_sums(size_t components, const two_costs *sums, two_costs *lanes) {
    const size_t width = cost_lanes(components) / 2;
    for (size_t pair = 0; pair < pairs_of(components); pair++)
        for (size_t n = 0; n < LOOKUP_GROUP; n++)
            lanes[n * width + pair] = sums[pair * LOOKUP_GROUP + n];
}

/* As judge_sample has it: a step for each unusual code, one for the base, and one more. */
INLINE unsigned error_of_row(const code_layout *layout, const uint8_t *row) {
    const size_t whole = layout->n_columns / CACHE_LINE * CACHE_LINE;
    const __mmask64 rest = ((__mmask64)1 << (layout->n_columns - whole)) - 1;
    long long unusual = __builtin_popcountll(
        _mm512_cmpneq_epi8_mask(_mm512_maskz_loadu_epi8(rest, row + whole),
                                _mm512_maskz_loadu_epi8(rest, layout->usual + whole)));
    for (size_t column = 0; column < whole; column += CACHE_LINE)
        unusual += __builtin_popcountll(_mm512_cmpneq_epi8_mask(
            _mm512_loadu_si512(row + column), _mm512_loadu_si512(layout->usual + column)));
    return (unsigned)(unusual + 2 < SATURATED ? unusual + 2 : SATURATED + 1);
}

static size_t settle_by_lookups(const code_layout *layout, screen_scale scale,
                                const uint16_t *costs, const uint8_t *const *rows,
                                const uint16_t *listed, size_t count, uint16_t *scratch,
                                uint16_t *leads, uint16_t *standings) {
    const size_t components = scale.components, lanes = cost_lanes(components);
    const judging by = judging_of(scale, 1);
    uint16_t *spread = scratch + LOOKUP_BATCH * lanes;
    costs16 unused[2];
    find_unused(components, unused);
    size_t dear = 0;
    /* A table that leaves room in the second cache may as well be read for every group. */
    const size_t most = lookup_words(layout, components) * sizeof *costs < CACHED_TABLE
                            ? LOOKUP_GROUP
                            : LOOKUP_BATCH;
    for (size_t first = 0; first < count; first += most) {
        const size_t length = min_size(most, count - first),
                     n_next = min_size(most, count - first - length),
                     n_groups = round_up(length, LOOKUP_GROUP) / LOOKUP_GROUP;
        const uint8_t *batch[LOOKUP_BATCH], *const *next = rows + first + length;
        for (size_t n = 0; n < n_groups * LOOKUP_GROUP; n++)
            batch[n] = rows[min_size(first + n, count - 1)];
        sum_batch(layout->n_columns, components, costs, batch, n_groups, next, n_next,
                  (__m512i *)scratch);
        for (size_t n = 0; n < length; n++) {
            if (n % LOOKUP_GROUP == 0)
                spread_sums(components, (const two_costs *)scratch + n * pairs_of(components),
                            (two_costs *)spread);
            const costs16 *own = (const costs16 *)(spread + n % LOOKUP_GROUP * lanes);
            const size_t place = listed[first + n];
            const unsigned error = error_of_row(layout, batch[n]);
            costs16 *to = (costs16 *)(leads + place * lanes);
            standings[place] = by.n_vectors == 1
                                   ? judge(1, by, own, unused, error, to, &dear)
                                   : judge(by.n_vectors, by, own, unused, error, to, &dear);
        }
    }
    return dear;
}

static const lookup_kernel LOOKUPS = {coarsen_for_lookups, settle_by_lookups};

#undef EACH_OF_SIDE
