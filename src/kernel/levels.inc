/* The factors of a regression, for the panel of component k. A sample has one level of each, so it
   reads one row of slopes and adds to one row of sums, however many levels there are. */

/* Leaves the sums of the slopes of the samples' levels in prior->scratch, as transposed scores. */
INLINE void FOR_WIDTH(level_effects)(size_t ways, size_t components, size_t k, size_t first,
                                     const regression_block *prior) {
    reals rows[WAYS * WIDTH];
    for (size_t n = 0; n < ways * LANES; n++) {
        REAL_PART effect[PARTS] = {{0}};
        for (size_t f = 0; f < prior->n_factors; f++) {
            const size_t level = prior->levels[f * prior->stride + first + n];
            EACH_PART effect[part] +=
                ((const REAL_PART *)(prior->slopes + level * components + k))[part];
        }
        EACH_PART((REAL_PART *)rows)[n * PARTS + part] = effect[part];
    }
    transpose_rows(ways, WIDTH, false, rows, (reals *)prior->scratch + k,
                   padded_components(components));
}

INLINE void FOR_WIDTH(add_rounded)(const REAL_PART *amount, double factor, int64_t *sum) {
    INTEGER_PART *parts = (INTEGER_PART *)sum;
    const INTEGER_PART zero = (INTEGER_PART)((REAL_PART){0} + ROUNDER);
    EACH_PART parts[part] += (INTEGER_PART)(amount[part] * factor + ROUNDER) - zero;
}

/* For the amounts of `count` samples from `first` on. */
static void FOR_WIDTH(add_levels)(size_t components, size_t k, size_t first, size_t count,
                                  const regression_block *shared) {
    const regression_block prior = regression_from(*shared, first);
    const reals *amounts = amounts_of(&prior, components);
    reals rows[2][SUMMED * WIDTH];
    for (size_t half = 0; half < 2; half++)
        for (size_t v = 0; v < count / LANES; v++) {
            reals columns[WIDTH];
            UNROLL for (size_t i = 0; i < WIDTH; i++) columns[i] =
                amounts[(2 * min_size(k + i, components - 1) + half) * SUMMED + v];
            transpose_panel(WIDTH, true, columns, rows[half] + v * WIDTH);
        }
    int64_t *panel = prior.level_sums + k * prior.n_levels * prior.level_width;
    for (size_t f = 0; f < prior.n_factors; f++)
        for (size_t n = 0; n < count; n++) {
            const size_t level = prior.levels[f * prior.stride + n] - prior.n_terms;
            REAL_PART weight[PARTS]; /* a copy, which no store to a sum can alias */
            EACH_PART weight[part] = ((const REAL_PART *)rows[1])[n * PARTS + part];
            int64_t *sums = panel + level * prior.level_width * WIDTH, *by_term = sums + WIDTH;
            FOR_WIDTH(add_rounded)((const REAL_PART *)rows[0] + n * PARTS, 1, sums);
            FOR_WIDTH(add_rounded)(weight, 1, by_term);
            for (size_t j = 1; j < prior.n_terms; j++) {
                const double term = prior.terms[j * prior.stride + n];
                FOR_WIDTH(add_rounded)(weight, term, by_term + j * WIDTH);
            }
            for (size_t e = 0; e < f; e++) {
                const size_t other = prior.levels[e * prior.stride + n];
                FOR_WIDTH(add_rounded)(weight, 1, by_term + other * WIDTH);
            }
        }
}
