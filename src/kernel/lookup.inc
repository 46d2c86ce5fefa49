/* The loops of kernel/lookup.h. */

/* A square is SIDE words of each of SIDE vectors, in one quarter of them. */
enum { SIDE = 8, QUARTERS = LOOKUP_CODES / SIDE };
#define EACH_OF_SIDE UNROLL for (size_t i = 0; i < SIDE; i++)

/* Each twice, since a pair of words is broadcast at no cost. */
typedef struct __attribute__((may_alias)) {
    int32_t place, inverse;
} code_split;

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

/* The registers of a tile are read for SIDE lookups at a time, a component after the other. */
INLINE size_t register_of(size_t lookup, size_t components, size_t k) {
    return (lookup / SIDE * (components + 1) + k) * SIDE + lookup % SIDE;
}

/* Fills the registers of one lookup with the `count` codes that are listed for a column. */
static void fill_lookup(const code_layout *layout, size_t column, screen_scale scale,
                        const double *table, const uint16_t *codes, size_t count, size_t usual,
                        uint16_t *scratch, __m512i *registers) {
    const size_t components = scale.components, width = panel_lanes(components);
    coarsen_rows(components, table, table_rows(layout), layout->first_code[column], codes, count,
                 scale.steps, scratch, LOOKUP_CODES);
    for (size_t k = 0; k < components; k += SIDE) {
        const uint16_t *from = scratch + k / width * width * LOOKUP_CODES + k % width;
        const size_t apart = SIDE * width;
        __m512i v[SIDE];
        EACH_OF_SIDE {
            const uint16_t *row = from + i * width;
            v[i] = load_quarters(row, row + apart, row + 2 * apart, row + 3 * apart);
        }
        transpose_squares(v);
        EACH_OF_SIDE if (k + i < components) registers[register_of(0, components, k + i)] = v[i];
    }
    registers[register_of(0, components, components)] =
        _mm512_maskz_set1_epi16(~((__mmask32)1 << usual), 1);
}

static void fill_column(const code_layout *layout, size_t column, size_t parts, screen_scale scale,
                        const double *table, uint16_t *scratch, uint16_t *tile) {
    const size_t place = place_of_split(layout, column), usual = layout->usual[column],
                 low = usual % place, high = usual / place, lookup = column % TILE * parts;
    __m512i *registers =
        (__m512i *)((code_split *)tile + TILE) + register_of(lookup, scale.components, 0);
    uint16_t codes[LOOKUP_CODES];
    for (size_t i = 0; i < LOOKUP_CODES; i++)
        codes[i] = (uint16_t)(i + high * place);
    fill_lookup(layout, column, scale, table, codes, place, low, scratch, registers);
    if (parts == 1)
        return;
    for (size_t i = 0; i < LOOKUP_CODES; i++)
        codes[i] = (uint16_t)(low + i * place);
    fill_lookup(layout, column, scale, table, codes, codes_of_column(layout, column) / place, high,
                scratch, registers + 1);
    /* Twice a code times this has the high part in its upper word. */
    const uint32_t inverse = (uint32_t)((32768 + place - 1) / place);
    ((code_split *)tile)[column % TILE] =
        (code_split){(int32_t)(place * 0x10001), (int32_t)(inverse * 0x10001)};
}

static void coarsen_for_lookups(const code_layout *layout, size_t parts, screen_scale scale,
                                const double *table, const double *base, uint16_t *scratch,
                                uint16_t *costs) {
    const size_t tile_words = lookup_tile_words(parts, scale.components);
    for (size_t first = 0; first < layout->n_columns; first += TILE, costs += tile_words) {
        if (first + TILE > layout->n_columns)
            __builtin_memset(costs, 0, tile_words * sizeof *costs);
        for (size_t column = first; column < min_size(first + TILE, layout->n_columns); column++)
            fill_column(layout, column, parts, scale, table, scratch, costs);
    }
    coarsen_rows(scale.components, base, 1, 0, NULL, 1, scale.steps, costs, 1);
    costs[scale.components] = 1;
}

/* For each lookup of the tile at `column`, a vector over LOOKUP_CODES rows. They lie two apart, and
   only the low five bits of a word count. */
INLINE void find_indices(size_t parts, const uint8_t *const *rows, size_t column,
                         const code_split *splits, __m512i *indices) {
    __m512i v[SIDE];
    EACH_OF_SIDE v[i] = load_quarters(rows[i] + column, rows[i + SIDE] + column,
                                      rows[i + 2 * SIDE] + column, rows[i + 3 * SIDE] + column);
    transpose_squares(v);
    UNROLL for (size_t j = 0; j < TILE; j++, indices += 2 * parts) {
        indices[0] = j % 2 ? _mm512_srli_epi16(v[j / 2], 8) : v[j / 2];
        if (parts == 1)
            continue;
        const __m512i code = indices[0] & _mm512_set1_epi16(UINT8_MAX);
        indices[2] =
            _mm512_mulhi_epu16(_mm512_add_epi16(code, code), _mm512_set1_epi32(splits[j].inverse));
        indices[0] = _mm512_sub_epi16(
            code, _mm512_mullo_epi16(indices[2], _mm512_set1_epi32(splits[j].place)));
    }
}

/* Adds SIDE lookups to the two vectors of sums that a group of rows has for each component. */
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

/* A line of codes serves four tiles, so each tile fetches one for a quarter of a group. Near the
   end of its rows, those are of the next batch. */
INLINE void fetch_group(const uint8_t *const *rows, size_t column, size_t n_columns) {
    enum { AHEAD = 2 * CACHE_LINE, SHARE = LOOKUP_GROUP * TILE / CACHE_LINE };
    const size_t span = round_up(n_columns, TILE), from = column / CACHE_LINE * CACHE_LINE + AHEAD;
    rows += column % CACHE_LINE / TILE * SHARE;
    if (from < span + CACHE_LINE)
        UNROLL for (size_t n = 0; n < SHARE; n++)
            fetch_line(rows[n] + min_size(from, span - 1), false);
    if (from + CACHE_LINE > span)
        UNROLL for (size_t n = 0; n < SHARE; n++) fetch_line(
            rows[LOOKUP_BATCH + n] + (from >= span + CACHE_LINE ? CACHE_LINE : 0), false);
}

/* `rows` goes on for a whole batch more. A group's sums take `stride` vectors. */
INLINE void sum_batch(size_t parts, size_t n_columns, size_t components, const uint16_t *costs,
                      const uint8_t *const *rows, size_t n_groups, __m512i *sums, size_t stride) {
    const size_t tile_words = lookup_tile_words(parts, components);
    const uint16_t *base = costs + round_up(n_columns, TILE) / TILE * tile_words;
    for (size_t group = 0; group < n_groups; group++)
        for (size_t i = 0; i < 2 * (components + 1); i++)
            sums[group * stride + i] = _mm512_set1_epi16((int16_t)base[i / 2]);
    for (size_t column = 0; column < n_columns; column += TILE, costs += tile_words)
        for (size_t group = 0; group < n_groups; group++) {
            const uint8_t *const *own = rows + group * LOOKUP_GROUP;
            const code_split *splits = (const code_split *)costs;
            __m512i indices[2 * 2 * TILE];
            fetch_group(own, column, n_columns);
            find_indices(parts, own, column, splits, indices);
            find_indices(parts, own + LOOKUP_CODES, column, splits, indices + 1);
            for (size_t i = 0; i < parts * min_size(TILE, n_columns - column); i += SIDE)
                look_up(components, indices + 2 * i,
                        (const __m512i *)(splits + TILE) + register_of(i, components, 0),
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

static size_t settle_by_lookups(const code_layout *layout, size_t parts, screen_scale scale,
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
    for (size_t first = 0; first < count; first += LOOKUP_BATCH) {
        const size_t length = min_size(LOOKUP_BATCH, count - first),
                     n_groups = round_up(length, LOOKUP_GROUP) / LOOKUP_GROUP;
        const uint8_t *padded[2 * LOOKUP_BATCH], *const *batch = rows + first;
        if (first + (size_t)2 * LOOKUP_BATCH > count) {
            for (size_t n = 0; n < (size_t)2 * LOOKUP_BATCH; n++)
                padded[n] = rows[min_size(first + n, count - 1)];
            batch = padded;
        }
        if (parts == 1)
            sum_batch(1, layout->n_columns, components, costs, batch, n_groups, sums, 2 * lanes);
        else
            sum_batch(2, layout->n_columns, components, costs, batch, n_groups, sums, 2 * lanes);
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
