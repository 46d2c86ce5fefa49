/* The loops of kernel/lookup.h. */

/* A lane holds two costs, or the codes of SIDE columns. A group of rows takes SIDE vectors. */
typedef uint32_t two_costs __attribute__((may_alias));
enum { SIDE = 4, VECTOR_ROWS = LOOKUP_GROUP / SIDE };
enum { CACHED_TABLE = 640 << 10 };
#define EACH_OF_SIDE(i) UNROLL for (size_t i = 0; (i) < SIDE; (i)++)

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
                                const double *base, size_t first, size_t end, uint16_t *scratch,
                                uint16_t *costs) {
    if (first == 0)
        coarsen_rows(scale.components, base, 1, 0, NULL, 1, scale.steps, costs, 1);
    end = end == layout->n_columns ? round_up(end, SIDE) : end;
    for (size_t column = first; column < end; column++)
        fill_column(layout, column, scale, table, scratch, costs);
}

/* Turns a line of each of VECTOR_ROWS rows into a vector for each SIDE columns. Those lie SIDE
 * apart.
 */
INLINE void transpose_codes(const uint8_t *const *rows, size_t column, __mmask64 within,
                            __m512i *codes) {
    __m512i squares[SIDE][SIDE];
    EACH_OF_SIDE(square) {
        __m512i v[SIDE], twos[SIDE];
        EACH_OF_SIDE(i) v[i] = _mm512_maskz_loadu_epi8(within, rows[SIDE * square + i] + column);
        EACH_OF_SIDE(i) {
            const __m512i a = v[i / 2 * 2], b = v[i / 2 * 2 + 1];
            twos[i] = i % 2 ? _mm512_unpackhi_epi32(a, b) : _mm512_unpacklo_epi32(a, b);
        }
        EACH_OF_SIDE(i) {
            const __m512i a = twos[i / 2], b = twos[i / 2 + 2];
            squares[i][square] = i % 2 ? _mm512_unpackhi_epi64(a, b) : _mm512_unpacklo_epi64(a, b);
        }
    }
    EACH_OF_SIDE(j) {
        __m512i twos[SIDE];
        EACH_OF_SIDE(i) {
            const __m512i a = squares[j][i / 2 * 2], b = squares[j][i / 2 * 2 + 1];
            twos[i] = i % 2 ? _mm512_shuffle_i32x4(a, b, 0xee) : _mm512_shuffle_i32x4(a, b, 0x44);
        }
        EACH_OF_SIDE(i) {
            const __m512i a = twos[i / 2], b = twos[i / 2 + 2];
            codes[(SIDE * i + j) * SIDE] =
                i % 2 ? _mm512_shuffle_i32x4(a, b, 0xdd) : _mm512_shuffle_i32x4(a, b, 0x88);
        }
    }
}

/* Adds the number of unusual codes among those, in two halves for each row. */
INLINE void count_line(const __m512i *codes, const two_costs *usual, __m512i *counts) {
    const __m512i one = _mm512_set1_epi8(1);
    __m512i bytes = _mm512_setzero_si512();
    UNROLL for (size_t i = 0; i < CACHE_LINE / SIDE; i++) bytes = _mm512_mask_add_epi8(
        bytes, _mm512_cmpneq_epi8_mask(codes[i * SIDE], _mm512_set1_epi32((int)usual[i])), bytes,
        one);
    *counts = _mm512_adds_epu16(*counts, _mm512_maddubs_epi16(bytes, one));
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

/* Adds a line of columns to a group's sums. Meanwhile fetches the next line of its rows, and at
   first the start of the `next` group's. */
INLINE void sum_line(const code_layout *layout, size_t column, size_t components,
                     const uint16_t *costs, const uint8_t *const *rows, const uint8_t *const *next,
                     __m512i *sums) {
    const size_t length = min_size(CACHE_LINE, layout->n_columns - column),
                 n_pairs = pairs_of(components),
                 ahead = min_size(column + (size_t)2 * CACHE_LINE, layout->n_columns) - 1;
    const __mmask64 within = ~(__mmask64)0 >> (CACHE_LINE - length);
    const __m512i usual = _mm512_maskz_loadu_epi8(within, layout->usual + column);
    __m512i codes[CACHE_LINE];
    for (size_t i = 0; i < SIDE; i++) {
        transpose_codes(rows + i * VECTOR_ROWS, column, within, codes + i);
        count_line(codes + i, (const two_costs *)&usual, sums + SIDE * n_pairs + i);
    }
    for (size_t i = 0; i < length; i += SIDE) {
        EACH_OF_SIDE(j) __builtin_prefetch(rows[i + j] + ahead);
        for (size_t j = 0; column == 0 && j < SIDE; j++) {
            fetch_line(next[i + j], false);
            fetch_line(next[i + j] + length - 1, false);
        }
        look_up(n_pairs, codes + i,
                (const __m512i *)(costs + registers_of(column + i, components, 0)), sums);
    }
}

/* The sums are [group][pair][row], with one more pair for the unusual codes. The rows of the next
   batch follow those of this one. */
INLINE void sum_batch(const code_layout *layout, size_t components, const uint16_t *costs,
                      const uint8_t *const *rows, size_t n_groups, __m512i *sums) {
    const size_t n_pairs = pairs_of(components), stride = SIDE * (n_pairs + 1);
    for (size_t group = 0; group < n_groups; group++)
        for (size_t i = 0; i < stride; i++)
            sums[group * stride + i] = _mm512_set1_epi32(
                i / SIDE < n_pairs ? (int)((const two_costs *)costs)[i / SIDE] : 0);
    for (size_t column = 0; column < layout->n_columns; column += CACHE_LINE)
        for (size_t group = 0; group < n_groups; group++)
            sum_line(layout, column, components, costs, rows + group * LOOKUP_GROUP,
                     rows + (n_groups + group) * LOOKUP_GROUP, sums + group * stride);
}

/* From a group's sums to the lanes of each row. */
INLINE void spread_sums(size_t components, const two_costs *sums, two_costs *lanes) {
    const size_t width = cost_lanes(components) / 2;
    for (size_t pair = 0; pair < pairs_of(components); pair++)
        for (size_t n = 0; n < LOOKUP_GROUP; n++)
            lanes[n * width + pair] = sums[pair * LOOKUP_GROUP + n];
}

static size_t settle_by_lookups(const code_layout *layout, screen_scale scale,
                                const uint16_t *costs, const uint8_t *const *rows,
                                const uint16_t *listed, size_t count, uint16_t *scratch,
                                uint16_t *leads, uint16_t *standings) {
    const size_t components = scale.components, lanes = cost_lanes(components),
                 n_pairs = pairs_of(components);
    const judging by = judging_of(scale, 1);
    uint16_t *spread = scratch + (LOOKUP_SCRATCH - LOOKUP_GROUP) * lanes;
    costs16 unused[2];
    find_unused(components, unused);
    size_t dear = 0;
    /* A table that leaves room in the second cache may as well be read for every group. */
    const size_t most = lookup_words(layout, components) * sizeof *costs < CACHED_TABLE
                            ? LOOKUP_GROUP
                            : LOOKUP_BATCH;
    for (size_t first = 0; first < count; first += most) {
        const size_t length = min_size(most, count - first),
                     n_groups = round_up(length, LOOKUP_GROUP) / LOOKUP_GROUP;
        const uint8_t *batch[2 * LOOKUP_BATCH];
        for (size_t n = 0; n < 2 * n_groups * LOOKUP_GROUP; n++)
            batch[n] = rows[min_size(first + n, count - 1)];
        sum_batch(layout, components, costs, batch, n_groups, (__m512i *)scratch);
        for (size_t n = 0; n < length; n++) {
            const size_t row = n % LOOKUP_GROUP, place = listed[first + n];
            const two_costs *sums = (const two_costs *)scratch + (n - row) * (n_pairs + 1);
            if (row == 0)
                spread_sums(components, sums, (two_costs *)spread);
            const costs16 *own = (const costs16 *)(spread + row * lanes);
            /* As in judge_sample: a step for each unusual code, one for the base, and one more. */
            const unsigned unusual = sums[n_pairs * LOOKUP_GROUP + row],
                           error = (unusual >> 16) + (unusual & SATURATED) + 2;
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
