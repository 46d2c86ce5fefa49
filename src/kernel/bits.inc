/* The sums by bit of kernel/bits.h. */

INLINE long long word_of_row(const uint8_t *row, size_t column) {
    long long word = 0;
    __builtin_memcpy(&word, row + column, sizeof word);
    return word;
}

INLINE void add_tile_of_bits(size_t bits, size_t column, const row_amount *rows, size_t count,
                             words *sums) {
    enum { WORDS = TILE / WORD_COLUMNS, AHEAD = 8 };
    const words lowest = ((words){0} + 1) << (words){0, 8, 16, 24, 32, 40, 48, 56};
    __m512i own[WORDS * 8];
    UNROLL for (size_t i = 0; i < WORDS * bits; i++) own[i] = (__m512i)sums[i];
    for (size_t n = 0; n < count; n++) {
        const __m512i amount = _mm512_set1_epi64((long long)rows[n].amount);
        __builtin_prefetch(rows[min_size(n + AHEAD, count - 1)].row + column + TILE - 1);
        UNROLL for (size_t i = 0; i < WORDS * bits; i++) {
            const __mmask8 is_set = _mm512_test_epi64_mask(
                _mm512_set1_epi64(word_of_row(rows[n].row, column + i / bits * WORD_COLUMNS)),
                (__m512i)(lowest << i % bits));
            own[i] = _mm512_mask_add_epi64(own[i], is_set, own[i], amount);
        }
    }
    UNROLL for (size_t i = 0; i < WORDS * bits; i++) sums[i] = (words)own[i];
}

static void add_bits(size_t n_columns, size_t bits, const row_amount *rows, size_t count,
                     uint64_t *sums) {
    for (size_t column = 0; column < n_columns; column += TILE)
        if (bits == 6)
            add_tile_of_bits(6, column, rows, count, (words *)(sums + column * bits));
        else
            add_tile_of_bits(8, column, rows, count, (words *)(sums + column * bits));
}
