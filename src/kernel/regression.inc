/* Class weights from covariates, and the sums that fit them, on transposed samples. */

INLINE const reals *term_at(const regression_block *prior, size_t term, size_t first) {
    return (const reals *)(prior->terms + term * prior->stride + first);
}

/* Leaves each component's t . slopes in prior->scratch, laid out as transposed scores. */
INLINE void find_effects(size_t ways, size_t components, size_t first,
                         const regression_block *prior) {
    const size_t padded = padded_components(components);
    for (size_t k = 0; k < components; k++) {
        reals effect[WAYS];
        EACH_WAY(ways) effect[w] = splat(prior->slopes[k]);
        for (size_t j = 1; j < prior->n_terms; j++)
            EACH_WAY(ways)
        effect[w] += term_at(prior, j, first)[w] * prior->slopes[j * components + k];
        EACH_WAY(ways)((reals *)prior->scratch)[w * padded + k] = effect[w];
    }
}

/* Leaves the class weights in prior->scratch, not yet divided by their `sum`. */
INLINE void apply_prior(size_t ways, size_t components, size_t first, const regression_block *prior,
                        reals *transposed, reals *sum) {
    const size_t padded = padded_components(components);
    reals *logits = (reals *)prior->scratch, log_sum[WAYS];
    find_effects(ways, components, first, prior);
    for (size_t k = 0; k < components; k++) {
        EACH_WAY(ways) transposed[w * padded + k] += logits[w * padded + k];
        EACH_WAY(ways) logits[w * padded + k] += prior->log_alpha[k];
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

/* As apply_prior and weigh_samples, for products, which need no exponentials of their own. Turns
   them into responsibilities. The component with the largest effect keeps their sum normal. */
INLINE void weigh_products(size_t ways, size_t components, size_t first,
                           const regression_block *prior, reals *transposed, const reals *weight,
                           reals *prior_sum, integers *log_likelihood) {
    const size_t padded = padded_components(components);
    reals *effects = (reals *)prior->scratch, top[WAYS], x[WAYS];
    find_effects(ways, components, first, prior);
    find_best(ways, components, padded, effects, top);
    for (size_t k = 0; k < components; k++) {
        EACH_WAY(ways) x[w] = larger(effects[w * padded + k] - top[w], splat(VANISHING));
        vector_exp(ways, x);
        EACH_WAY(ways) effects[w * padded + k] = x[w];
    }
    reals sum[WAYS] = {{0}}, total[WAYS] = {{0}};
    for (size_t k = 0; k < components; k++) {
        EACH_WAY(ways) sum[w] += transposed[w * padded + k] *= effects[w * padded + k];
        EACH_WAY(ways) total[w] += effects[w * padded + k] *= prior->alpha[k];
    }
    EACH_WAY(ways) x[w] = sum[w] / (prior_sum[w] = total[w]);
    scaled_log(ways, x, PRODUCT_EXPONENT);
    EACH_WAY(ways) add_fixed(weight[w] * x[w], log_likelihood);
    EACH_WAY(ways) sum[w] = 1 / sum[w];
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) transposed[w * padded + k] *= sum[w];
}

/* The sums take this many vectors of samples at once, with their amounts in registers. */
enum { SUMMED = 8 };
_Static_assert(SUMMED % WAYS == 0 && SUMMED * LANES <= REGRESSION_SAMPLES, "they fit the scratch");
#define EACH_SUMMED UNROLL for (size_t v = 0; v < SUMMED; v++)

/* For each component, the samples' responsibilities and then class weights, times their weights. */
INLINE reals *amounts_of(const regression_block *prior, size_t components) {
    return (reals *)(prior->scratch + RESPOND_SAMPLES * padded_components(components));
}

INLINE void regress(size_t ways, bool products, size_t components, size_t count, size_t first,
                    double *scores, reals *transposed, const double *weight, double unit,
                    integers *log_likelihood, const regression_block *prior) {
    const size_t padded = padded_components(components);
    const reals *class_weights = (const reals *)prior->scratch,
                *own = (const reals *)(weight + first);
    reals prior_scale[WAYS], scale[WAYS];
    reals *amounts = amounts_of(prior, components) + first / LANES % SUMMED;
    transpose_ways(ways, components, count, first, false, scores, transposed);
    if (products) {
        weigh_products(ways, components, first, prior, transposed, own, prior_scale,
                       log_likelihood);
        EACH_WAY(ways) scale[w] = own[w];
    } else {
        apply_prior(ways, components, first, prior, transposed, prior_scale);
        weigh_samples(ways, components, transposed, weight + first, scale, log_likelihood);
    }
    EACH_WAY(ways) prior_scale[w] = own[w] * prior->unit / prior_scale[w];
    for (size_t k = 0; k < components; k++, amounts += (size_t)2 * SUMMED) {
        EACH_WAY(ways) amounts[w] = transposed[w * padded + k] * (scale[w] * prior->unit);
        EACH_WAY(ways) amounts[SUMMED + w] = class_weights[w * padded + k] * prior_scale[w];
    }
    round_contributions(ways, components, transposed, scale, unit);
    transpose_ways(ways, components, count, first, true, scores, transposed);
}

INLINE void add_rounded(const reals *amount, const reals *factor, uint64_t *sum) {
    words total[2] = {*(words *)sum, -(words)splat(ROUNDER) * SUMMED};
    EACH_SUMMED {
        reals term = amount[v];
        if (factor)
            term *= factor[v];
        total[v % 2] += (words)(term + ROUNDER);
    }
    *(words *)sum = total[0] + total[1];
}

/* Adds the amounts times each of the first `count` terms to a sum of its own. Returns the next. */
INLINE uint64_t *add_products(const reals *amount, const regression_block *prior, size_t first,
                              size_t count, uint64_t *sum) {
    add_rounded(amount, NULL, sum);
    for (size_t j = 1; j < count; j++)
        add_rounded(amount, term_at(prior, j, first), sum + j * PANEL);
    return sum + count * PANEL;
}

static void add_moments(size_t components, size_t first, const regression_block *shared) {
    const regression_block prior = *shared; /* which no store to a vector can alias */
    const reals *amounts = amounts_of(&prior, components);
    uint64_t *sum = prior.sums;
    for (size_t j = 1; j < prior.n_terms; j++)
        for (size_t v = 0; v < SUMMED; v += PANEL / LANES)
            __builtin_prefetch(term_at(&prior, j, first) + (size_t)2 * SUMMED + v);
    for (size_t k = 0; k < components; k++, amounts += (size_t)2 * SUMMED) {
        reals amount[SUMMED];
        EACH_SUMMED amount[v] = amounts[v];
        sum = add_products(amount, &prior, first, prior.n_terms, sum);
        add_rounded(amounts + SUMMED, NULL, sum);
        sum += PANEL;
        for (size_t i = 1; i < prior.n_terms; i++) {
            EACH_SUMMED amount[v] = amounts[SUMMED + v] * term_at(&prior, i, first)[v];
            sum = add_products(amount, &prior, first, i + 1, sum);
        }
    }
}

INLINE void regress_block(bool products, size_t components, size_t count, double *scores,
                          reals *scratch, const double *weight, double unit,
                          fixed_sum *log_likelihood, const regression_block *prior) {
    const regression_block own = *prior;
    integers sums[2] = {{0}};
    for (size_t first = 0, n = 0; first < count; first = n) {
        const size_t end = min_size(first + (size_t)SUMMED * LANES, count);
        if (end - first < (size_t)SUMMED * LANES)
            memset(amounts_of(&own, components), 0, components * 2 * SUMMED * sizeof(reals));
        for (; n + (size_t)WAYS * LANES <= end; n += (size_t)WAYS * LANES)
            regress(WAYS, products, components, count, n, scores, scratch, weight, unit, sums,
                    &own);
        for (; n < end; n += LANES)
            regress(1, products, components, count, n, scores, scratch, weight, unit, sums, &own);
        add_moments(components, first, prior);
    }
    add_lanes(sums, log_likelihood);
}

static void respond_regression(size_t components, size_t count, double *scores, double *scratch,
                               const double *weight, double unit, fixed_sum *log_likelihood,
                               const regression_block *prior) {
    if (prior->alpha)
        regress_block(true, components, count, scores, (reals *)scratch, weight, unit,
                      log_likelihood, prior);
    else
        regress_block(false, components, count, scores, (reals *)scratch, weight, unit,
                      log_likelihood, prior);
}
