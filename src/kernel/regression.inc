/* Class weights from covariates, and the sums that fit them, on transposed samples. */

INLINE const reals *term_at(const regression_block *prior, size_t term, size_t first) {
    return (const reals *)(prior->terms + term * prior->stride + first);
}

/* Leaves the class weights in prior->scratch, laid out as `transposed` and not yet divided by
   their `sum`. */
INLINE void apply_prior(size_t ways, size_t components, size_t first, const regression_block *prior,
                        reals *transposed, reals *sum) {
    const size_t padded = padded_components(components);
    reals *logits = (reals *)prior->scratch, log_sum[WAYS];
    for (size_t k = 0; k < components; k++) {
        reals effect[WAYS];
        EACH_WAY(ways) effect[w] = splat(prior->slopes[k]);
        for (size_t j = 1; j < prior->n_terms; j++)
            EACH_WAY(ways)
        effect[w] += term_at(prior, j, first)[w] * prior->slopes[j * components + k];
        EACH_WAY(ways) transposed[w * padded + k] += effect[w];
        EACH_WAY(ways) logits[w * padded + k] = effect[w] + prior->log_alpha[k];
    }
    exponentiate(ways, components, padded, logits, sum, log_sum);
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) transposed[w * padded + k] -= log_sum[w];
}

static void add_prior(size_t components, size_t count, double *scores, double *scratch,
                      const regression_block *prior) {
    for (size_t n = 0; n < count; n += LANES) {
        reals sum;
        transpose_ways(1, components, count, n, false, scores, (reals *)scratch);
        apply_prior(1, components, n, prior, (reals *)scratch, &sum);
        transpose_ways(1, components, count, n, true, scores, (reals *)scratch);
    }
}

/* Adds amount times each of the first `count` terms to a sum of its own. Returns the next sum. */
INLINE uint64_t *add_products(size_t ways, const reals *amount, const regression_block *prior,
                              size_t first, size_t count, uint64_t *sum) {
    for (size_t j = 0; j < count; j++, sum += PANEL) {
        words total = *(words *)sum - (words)splat(ROUNDER) * ways;
        EACH_WAY(ways) total += (words)(amount[w] * term_at(prior, j, first)[w] + ROUNDER);
        *(words *)sum = total;
    }
    return sum;
}

INLINE void regress(size_t ways, size_t components, size_t count, size_t first, double *scores,
                    reals *transposed, const double *weight, double unit, integers *log_likelihood,
                    const regression_block *prior) {
    const size_t padded = padded_components(components);
    const reals *class_weights = (const reals *)prior->scratch;
    reals prior_scale[WAYS], scale[WAYS], amount[WAYS];
    transpose_ways(ways, components, count, first, false, scores, transposed);
    apply_prior(ways, components, first, prior, transposed, prior_scale);
    EACH_WAY(ways)
    prior_scale[w] = ((const reals *)(weight + first))[w] * prior->unit / prior_scale[w];
    weigh_samples(ways, components, transposed, weight + first, scale, log_likelihood);
    uint64_t *sum = prior->sums;
    for (size_t k = 0; k < components; k++) {
        EACH_WAY(ways) amount[w] = transposed[w * padded + k] * (scale[w] * prior->unit);
        sum = add_products(ways, amount, prior, first, prior->n_terms, sum);
        for (size_t i = 0; i < prior->n_terms; i++) {
            EACH_WAY(ways)
            amount[w] =
                class_weights[w * padded + k] * prior_scale[w] * term_at(prior, i, first)[w];
            sum = add_products(ways, amount, prior, first, i + 1, sum);
        }
    }
    round_contributions(ways, components, transposed, scale, unit);
    transpose_ways(ways, components, count, first, true, scores, transposed);
}

static void respond_regression(size_t components, size_t count, double *scores, double *scratch,
                               const double *weight, double unit, fixed_sum *log_likelihood,
                               const regression_block *prior) {
    const regression_block own = *prior; /* which no store to a vector can alias */
    integers sums[2] = {{0}};
    size_t n = 0;
    for (; n + (size_t)WAYS * LANES <= count; n += (size_t)WAYS * LANES)
        regress(WAYS, components, count, n, scores, (reals *)scratch, weight, unit, sums, &own);
    for (; n < count; n += LANES)
        regress(1, components, count, n, scores, (reals *)scratch, weight, unit, sums, &own);
    add_lanes(sums, log_likelihood);
}
