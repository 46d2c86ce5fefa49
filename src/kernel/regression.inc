/* Class weights from covariates, and the sums that fit them, on transposed samples. */

INLINE const reals *term_at(const regression_block *prior, size_t term, size_t first) {
    return (const reals *)(prior->terms + term * prior->stride + first);
}

#include "kernel/moments.inc"
#define PANEL_LOOPS "kernel/levels.inc"
#include "kernel/panel.inc"

/* Leaves each component's t . slopes in prior->scratch, laid out as transposed scores. */
INLINE void find_effects(size_t ways, size_t components, size_t first,
                         const regression_block *prior) {
    const size_t padded = padded_components(components);
    for (size_t k = 0; prior->n_factors && k < components; k += PANEL)
        BY_WIDTH(level_effects, panel_width(components, k), ways, components, k, first, prior);
    for (size_t k = 0; k < components; k++) {
        reals effect[WAYS];
        EACH_WAY(ways) effect[w] = splat(prior->slopes[k]);
        if (prior->n_factors)
            EACH_WAY(ways) effect[w] += ((reals *)prior->scratch)[w * padded + k];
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
        EACH_WAY(ways)
        amounts[SUMMED + w] =
            with_last_bit(class_weights[w * padded + k] * prior_scale[w] + 0x1p-200);
    }
    round_contributions(ways, components, transposed, scale, unit);
    transpose_ways(ways, components, count, first, true, scores, transposed);
}

static void respond_regression(size_t components, size_t count, double *scores, double *scratch,
                               const double *weight, double unit, fixed_sum *log_likelihood,
                               const regression_block *prior) {
    const regression_block own = *prior;
    const bool products = own.form == AS_PRODUCTS;
    integers sums[2] = {{0}};
    for (size_t first = 0, n = 0; first < count; first = n) {
        const size_t end = min_size(first + (size_t)SUMMED * LANES, count);
        for (; n + (size_t)WAYS * LANES <= end; n += (size_t)WAYS * LANES)
            regress(WAYS, products, components, count, n, scores, (reals *)scratch, weight, unit,
                    sums, &own);
        for (; n < end; n += LANES)
            regress(1, products, components, count, n, scores, (reals *)scratch, weight, unit, sums,
                    &own);
        add_moments(components, first, end - first, prior);
        for (size_t k = 0; own.n_factors && k < components; k += PANEL)
            BY_WIDTH(add_levels, panel_width(components, k), components, k, first, end - first,
                     prior);
    }
    add_lanes(sums, log_likelihood);
}
