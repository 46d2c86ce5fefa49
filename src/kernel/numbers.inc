/* The scores and sums of numeric features. Each lane of a vector is a sample. A score is the same
   sequence of operations in every lane, and each term of a sum is rounded to an integer. */

INLINE reals *column_at(const numeric_block *block, size_t column, size_t sample) {
    return (reals *)(block->columns + column * block->stride + sample);
}

INLINE void store_values(const numeric_block *block, size_t j, size_t sample, reals x) {
    reals u = (x - block->centre[j]) * block->factor[j];
    if (block->presence[j]) {
        const integers has_value = x == x; /* NOLINT(misc-redundant-expression): not for NaN */
        u = (reals)((integers)u & has_value);
        *column_at(block, block->presence[j], sample) = (reals)((integers)splat(1) & has_value);
    }
    *column_at(block, j, sample) = u;
    if (j < block->n_continuous)
        *column_at(block, block->n_features + j, sample) = u * u;
}

static void gather_numbers(const numeric_block *shared, const double *const *rows) {
    const numeric_block block = *shared; /* which no store to a vector can alias */
    for (size_t n = 0; n < block.count; n += LANES)
        for (size_t first = 0; first < block.n_features; first += LANES) {
            reals square[LANES];
            UNROLL for (size_t i = 0; i < LANES; i++) square[i] =
                *(const reals *)(rows[n + i] + first);
            transpose(square, 1, square, 1);
            UNROLL for (size_t i = 0; i < LANES; i++) {
                if (first + i < block.n_features)
                    store_values(&block, first + i, n, square[i]);
            }
        }
}

/* Adds one component's terms to the scores of `ways` vectors of samples. */
INLINE void add_terms(size_t ways, const numeric_block *block, const numeric_term *terms,
                      size_t first, uintptr_t ahead, size_t step, reals *score) {
    for (size_t j = 0; j < block->n_continuous; j++, ahead += step) {
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): the address may lie past the last row. */
        fetch_line((const void *)ahead, false);
        const reals *u = column_at(block, j, first);
        reals gap[WAYS];
        EACH_WAY(ways) gap[w] = u[w] * terms[j].slope - terms[j].shift;
        if (block->presence[j]) {
            const reals *has_value = column_at(block, block->presence[j], first);
            EACH_WAY(ways) score[w] += (terms[j].constant - gap[w] * gap[w]) * has_value[w];
        } else {
            EACH_WAY(ways) score[w] -= gap[w] * gap[w];
        }
    }
    for (size_t j = block->n_continuous; j < block->n_features; j++) {
        EACH_WAY(ways) score[w] += column_at(block, j, first)[w] * terms[j].slope;
        if (block->presence[j]) {
            const reals *has_value = column_at(block, block->presence[j], first);
            EACH_WAY(ways) score[w] += terms[j].constant * has_value[w];
        }
    }
}

INLINE void score_samples(size_t ways, const numeric_block *block, size_t components,
                          const numeric_term *terms, const double *base, size_t first,
                          reals *transposed, double *scores) {
    const size_t padded = padded_components(components);
    const uintptr_t ahead = (uintptr_t)block->ahead + first * block->n_features * sizeof(double);
    const size_t step = (ways * sizeof(reals) - 1) / components + 1;
    transpose_ways(ways, components, block->count, first, false, scores, transposed);
    for (size_t k = 0; k < components; k++) {
        reals score[WAYS];
        EACH_WAY(ways) score[w] = transposed[w * padded + k] + base[k];
        add_terms(ways, block, terms + k * block->n_features, first,
                  ahead + k * block->n_features * step, step, score);
        EACH_WAY(ways) transposed[w * padded + k] = score[w];
    }
    transpose_ways(ways, components, block->count, first, true, scores, transposed);
}

static void score_numbers(const numeric_block *shared, size_t components, const numeric_term *terms,
                          const double *base, double *scratch, double *scores) {
    const numeric_block block = *shared;
    size_t n = 0;
    for (; n + (size_t)WAYS * LANES <= block.count; n += (size_t)WAYS * LANES)
        score_samples(WAYS, &block, components, terms, base, n, (reals *)scratch, scores);
    for (; n < block.count; n += LANES)
        score_samples(1, &block, components, terms, base, n, (reals *)scratch, scores);
}

/* Leaves the contributions of some vectors of samples as [vector][padded component]. They become
   reals that are normal and have their last bit set, as add_rounded_product() asks. */
INLINE void take_amounts(size_t components, size_t count, size_t first, size_t n_vectors,
                         const void *contributions, double factor, reals *amounts) {
    const size_t padded = padded_components(components);
    transpose_ways(n_vectors, components, count, first, false, (double *)contributions, amounts);
    for (size_t v = 0; v < n_vectors; v++, amounts += padded)
        for (size_t k = 0; k < components; k++) {
            const reals amount = (reals)((words)amounts[k] + (words)splat(ROUNDER)) - ROUNDER;
            amounts[k] = with_last_bit(amount * factor + 0x1p-200);
        }
}

/* For PANEL columns from `column` on, and one component, whose amounts lie `padded` apart. */
INLINE void add_columns(const numeric_block *block, size_t column, size_t first, size_t n_vectors,
                        const reals *amounts, size_t padded, int64_t *sums) {
    reals total[PANEL];
    UNROLL for (size_t i = 0; i < PANEL; i++) total[i] = splat(ROUNDER);
    for (size_t v = 0; v < n_vectors; v++) {
        UNROLL for (size_t i = 0; i < PANEL; i++) total[i] = add_rounded_product(
            total[i], amounts[v * padded], column_at(block, column + i, first)[v]);
    }
    UNROLL for (size_t i = 0; i < PANEL; i++) {
        *(words *)(sums + (column + i) * PANEL) += (words)total[i] - (words)splat(ROUNDER);
    }
}

static void add_numbers(const numeric_block *shared, size_t components, const void *contributions,
                        double factor, double *scratch, int64_t *sums) {
    const numeric_block block = *shared;
    const size_t padded = padded_components(components), width = round_up(block.n_columns, PANEL);
    reals *amounts = (reals *)scratch;
    for (size_t first = 0; first < block.count; first += NUMERIC_SAMPLES) {
        const size_t n_vectors = min_size(NUMERIC_SAMPLES, block.count - first) / LANES;
        take_amounts(components, block.count, first, n_vectors, contributions, factor, amounts);
        for (size_t column = 0; column < width; column += PANEL)
            for (size_t k = 0; k < components; k++)
                add_columns(&block, column, first, n_vectors, amounts + k, padded,
                            sums + k * width * PANEL);
    }
}
