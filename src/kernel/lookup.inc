/* The loops of kernel/lookup.h. */

/* A square is SIDE words of each of SIDE vectors, in one quarter of them. */
enum { SIDE = 8, QUARTERS = LOOKUP_CODES / SIDE };
enum { CACHED_TABLE = 640 << 10 };
#define EACH_OF_SIDE UNROLL for (size_t i = 0; i < SIDE; i++)

INLINE void transpose_squares(__m512i *v) {
    __m512i twos[SIDE], fours[SIDE];
    EACH_OF_SIDE {
        const __m512i a = v[i / 2 * 2], b = v[i / 2 * 2 + 1];
        twos[i] = i % 2 ? _mm512_unpackhi_epi16(a, b) : _mm512_unpacklo_epi16(a, b);
    }
    EACH_OF_SIDE {
        const __m512i a = twos[i / 4 * 4 + i / 2 % 2], b = twos[i / 4 * 4 + i / 2 % 2 + 2];
        fours[i] = i % 2 ? _mm512_unpackhi_epi32(a, b) : _mm512_unpacklo_epi32(a, b);
    }
    EACH_OF_SIDE {
        const __m512i a = fours[i / 2], b = fours[i / 2 + 4];
        v[i] = i % 2 ? _mm512_unpackhi_epi64(a, b) : _mm512_unpacklo_epi64(a, b);
    }
}

INLINE __m512i load_quarters(const void *a, const void *b, const void *c, const void *d) {
    __m512i all = _mm512_castsi128_si512(_mm_loadu_si128(a));
    all = _mm512_inserti32x4(all, _mm_loadu_si128(b), 1);
    all = _mm512_inserti32x4(all, _mm_loadu_si128(c), 2);
    return _mm512_inserti32x4(all, _mm_loadu_si128(d), 3);
}

/* The registers are read for SIDE columns at a time, one component after the other. */
INLINE size_t register_of(size_t column, size_t components, size_t k) {
    return round_up(cost_lanes(components), LOOKUP_CODES) / LOOKUP_CODES +
           (column / SIDE * (components + 1) + k) * SIDE + column % SIDE;
}

static void fill_column(const code_layout *layout, size_t column, screen_scale scale,
                        const double *table, uint16_t *scratch, __m512i *registers) {
    const size_t components = scale.components, width = panel_lanes(components),
                 apart = SIDE * width;
    coarsen_rows(components, table, table_rows(layout), layout->first_code[column], NULL,
                 codes_of_column(layout, column), scale.steps, scratch, LOOKUP_CODES);
    for (size_t k = 0; k < components; k += SIDE) {
        const uint16_t *from = scratch + k / width * width * LOOKUP_CODES + k % width;
        __m512i v[SIDE];
        EACH_OF_SIDE {
            const uint16_t *row = from + i * width;
            v[i] = load_quarters(row, row + apart, row + 2 * apart, row + 3 * apart);
        }
        transpose_squares(v);
        EACH_OF_SIDE if (k + i < components) registers[register_of(column, components, k + i)] =
            v[i];
    }
    registers[register_of(column, components, components)] =
        _mm512_maskz_set1_epi16(~((__mmask32)1 << layout->usual[column]), 1);
}

static void coarsen_for_lookups(const code_layout *layout, screen_scale scale, const double *table,
                                const double *base, uint16_t *scratch, uint16_t *costs) {
    __m512i *registers = (__m512i *)costs;
    coarsen_rows(scale.components, base, 1, 0, NULL, 1, scale.steps, costs, 1);
    costs[scale.components] = 1;
    for (size_t column = 0; column < layout->n_columns; column++)
        fill_column(layout, column, scale, table, scratch, registers);
    for (size_t column = layout->n_columns; column % TILE; column++)
        for (size_t k = 0; k <= scale.components; k++)
            registers[register_of(column, scale.components, k)] = _mm512_setzero_si512();
}

/* For each column of a tile, a vector over LOOKUP_CODES rows. They lie two apart, and only the low
 * five bits of a word count. */
INLINE void find_indices(const uint8_t *const *rows, size_t column, __m512i *indices) {
    __m512i v[SIDE];
    EACH_OF_SIDE v[i] =
        load_quarters(rows[i] + column, rows[i + SIDE] + column,
                      rows[i + (size_t)2 * SIDE] + column, rows[i + (size_t)3 * SIDE] + column);
    transpose_squares(v);
    EACH_OF_SIDE indices[4 * i] = v[i];
    EACH_OF_SIDE indices[4 * i + 2] = _mm512_srli_epi16(v[i], 8);
}

/* Adds SIDE columns to the two vectors of sums that a group of rows has for each component. */
INLINE void look_up(size_t components, const __m512i *indices, const __m512i *registers,
                    __m512i *sums) {
    __m512i first[SIDE], second[SIDE];
    EACH_OF_SIDE first[i] = indices[2 * i];
    EACH_OF_SIDE second[i] = indices[2 * i + 1];
    for (size_t k = 0; k <= components; k++, registers += SIDE, sums += 2) {
        __m512i a = sums[0], b = sums[1];
        EACH_OF_SIDE {
            __m512i costs = registers[i];
            __asm__("" : "+v"(costs)); /* or it is loaded twice */
            a = _mm512_adds_epu16(a, _mm512_permutexvar_epi16(first[i], costs));
            b = _mm512_adds_epu16(b, _mm512_permutexvar_epi16(second[i], costs));
        }
        sums[0] = a;
        sums[1] = b;
    }
}

INLINE void fetch_row(const uint8_t *row, size_t n_columns) {
    for (size_t column = 0; column < n_columns + CACHE_LINE - 1; column += CACHE_LINE)
        fetch_line(row + min_size(column, n_columns - 1), false);
}

/* Meanwhile fetches the `next` rows. A group's sums take `stride` vectors. */
INLINE void sum_batch(size_t n_columns, size_t components, const uint16_t *costs,
                      const uint8_t *const *rows, size_t n_groups, const uint8_t *const *next,
                      size_t n_next, __m512i *sums, size_t stride) {
    const size_t n_steps = round_up(n_columns, TILE) / TILE * n_groups;
    for (size_t group = 0; group < n_groups; group++)
        for (size_t i = 0; i < 2 * (components + 1); i++)
            sums[group * stride + i] = _mm512_set1_epi16((int16_t)costs[i / 2]);
    for (size_t column = 0, owed = 0; column < n_columns; column += TILE)
        for (size_t group = 0; group < n_groups; group++) {
            const uint8_t *const *own = rows + group * LOOKUP_GROUP;
            __m512i indices[2 * TILE];
            for (owed += n_next; owed >= n_steps; owed -= n_steps)
                fetch_row(*next++, n_columns);
            find_indices(own, column, indices);
            find_indices(own + LOOKUP_CODES, column, indices + 1);
            for (size_t i = 0; i < TILE; i += SIDE)
                look_up(components, indices + 2 * i,
                        (const __m512i *)costs + register_of(column + i, components, 0),
                        sums + group * stride);
        }
}

/* From the sums of LOOKUP_CODES rows, which lie two apart, to the lanes of each row. */
INLINE void spread_sums(size_t components, const __m512i *sums, uint16_t *lanes) {
    const size_t width = cost_lanes(components);
    for (size_t k = 0; k <= components; k += SIDE) {
        __m512i v[SIDE];
        EACH_OF_SIDE v[i] = sums[2 * (k + i)];
        transpose_squares(v);
        EACH_OF_SIDE UNROLL for (size_t quarter = 0; quarter < QUARTERS; quarter++)
            __builtin_memcpy(lanes + (quarter * SIDE + i) * width + k,
                             (const __m128i *)(v + i) + quarter, sizeof(__m128i));
    }
}

static size_t settle_by_lookups(const code_layout *layout, screen_scale scale,
                                const uint16_t *costs, const uint8_t *const *rows,
                                const uint16_t *listed, size_t count, uint16_t *scratch,
                                uint16_t *leads, uint16_t *standings) {
    const size_t components = scale.components, lanes = cost_lanes(components);
    const judging by = judging_of(scale, 1);
    __m512i *sums = (__m512i *)scratch;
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
        sum_batch(layout->n_columns, components, costs, batch, n_groups, next, n_next, sums,
                  2 * lanes);
        for (size_t n = 0; n < length; n++) {
            if (n % LOOKUP_CODES == 0)
                spread_sums(components, sums + n / LOOKUP_GROUP * 2 * lanes + n / LOOKUP_CODES % 2,
                            spread);
            const uint16_t *own = spread + n % LOOKUP_CODES * lanes;
            const size_t place = listed[first + n];
            costs16 *to = (costs16 *)(leads + place * lanes);
            standings[place] = by.n_vectors == 1 ? judge(1, by, (const costs16 *)own, unused,
                                                         own[components] + 1U, to, &dear)
                                                 : judge(by.n_vectors, by, (const costs16 *)own,
                                                         unused, own[components] + 1U, to, &dear);
        }
    }
    return dear;
}

static const lookup_kernel LOOKUPS = {coarsen_for_lookups, settle_by_lookups};

#undef EACH_OF_SIDE
