/* Gaussian elimination without pivoting, a matrix in each lane. Matrices are row-major, and their
   order is a multiple of WAYS. The factors hold the reciprocals of the pivots on their diagonal. */

/* A smaller pivot is raised to this, which acts as a slight discount. */
static const double LEAST_PIVOT = 1e-9;

/* Takes the first `count` rows of the block of pivots at `k` out of one later row. */
INLINE void eliminate(size_t n, const reals *restrict block, size_t k, size_t count,
                      reals *restrict row) {
    reals factor[WAYS];
    EACH_WAY(count) {
        reals entry = row[k + w];
        UNROLL for (size_t above = 0; above < w; above++) entry -=
            factor[above] * block[above * n + k + w];
        row[k + w] = factor[w] = entry * block[w * n + k + w];
    }
    for (size_t j = k + count; j < n; j++) {
        reals entry = row[j];
        EACH_WAY(count) entry -= factor[w] * block[w * n + j];
        row[j] = entry;
    }
}

/* Finishes the block of pivots at `k`, and lowers `smallest` to the least of them. */
INLINE void factor_block(size_t n, reals *block, size_t k, reals *smallest) {
    UNROLL for (size_t i = 0; i < WAYS; i++) {
        reals *row = block + i * n;
        if (i > 0)
            eliminate(n, block, k, i, row);
        *smallest = smaller(*smallest, row[k + i]);
        row[k + i] = 1 / larger(row[k + i], splat(LEAST_PIVOT));
    }
}

/* Returns the smallest pivot. A band of rows is finished while it is in the cache. */
static reals factor_lanes(size_t n, reals *a) {
    enum { BAND = 4 * WAYS };
    reals smallest = splat(1);
    for (size_t first = 0; first < n; first += BAND) {
        size_t end = min_size(first + BAND, n);
        for (size_t k = 0; k < end; k += WAYS) {
            if (k >= first)
                factor_block(n, a + k * n, k, &smallest);
            for (size_t i = max_size(first, k + WAYS); i < end; i++)
                eliminate(n, a + k * n, k, WAYS, a + i * n);
        }
    }
    return smallest;
}

/* Solves with the factors of a matrix, or with the strides exchanged, of its transpose. */
INLINE void substitute(size_t n, const reals *a, bool transposed, reals *x) {
    size_t down = transposed ? 1 : n, across = transposed ? n : 1;
    for (size_t j = 0; j < n; j++) {
        if (transposed)
            x[j] *= a[j * (n + 1)];
        reals known = x[j];
        for (size_t i = j + 1; i < n; i++)
            x[i] -= a[i * down + j * across] * known;
    }
    for (size_t j = n; j-- > 0;) {
        if (!transposed)
            x[j] *= a[j * (n + 1)];
        reals known = x[j];
        for (size_t i = 0; i < j; i++)
            x[i] -= a[i * down + j * across] * known;
    }
}
