/* The regression's pass on odds, which has one component fewer to work for, and needs no maximum to
   keep its exponentials in range. Each loop takes STEPPED vectors through a few steps, since one
   long chain of them would leave the processor waiting. */

enum { STEPPED = 8 };
_Static_assert(STEPPED % WAYS == 0 && SUMMED % STEPPED == 0, "the steps fill the amounts");
#define EACH_STEPPED UNROLL for (size_t v = 0; v < STEPPED; v++)

/* 2^e from ROUNDER + e EFFECT_STEPS. The (4, 4) minimax quotient has a relative error of 1e-14. */
INLINE void powers_of_two(reals *x) {
    const double s = EFFECT_STEPS, shift = ROUNDER * s - ROUNDER;
    reals rounded[WAYS], f2[WAYS], even[WAYS], odd[WAYS];
    EACH_WAY(WAYS) rounded[w] = x[w] + shift;
    EACH_WAY(WAYS) x[w] -= rounded[w] - shift;
    EACH_WAY(WAYS) f2[w] = x[w] * x[w];
    EACH_WAY(WAYS)
    even[w] = (f2[w] + 0x1.770562492e7fcp8 * s * s) * f2[w] + 0x1.c75b87b0b24b5p12 * s * s * s * s;
    EACH_WAY(WAYS)
    odd[w] = (f2[w] * (0x1.ce022975da44ap4 * s) + 0x1.3ba13a359f464p11 * s * s * s) * x[w];
    EACH_WAY(WAYS) x[w] = (reals)((words)(even[w] + odd[w]) + ((words)rounded[w] << 52));
    EACH_WAY(WAYS) x[w] /= even[w] - odd[w];
}

/* As vector_log, by a minimax polynomial whose error is 1e-14. */
INLINE void short_log(reals *x) {
    reals n[WAYS], s[WAYS], z[WAYS], low[WAYS], high[WAYS];
    EACH_WAY(WAYS) s[w] = reduce_for_log(x[w], 0, &n[w]);
    EACH_WAY(WAYS) z[w] = s[w] * s[w];
    EACH_WAY(WAYS) low[w] = 2 + z[w] * (0x1.55555556b1ae7p-1 + z[w] * 0x1.9999956d550d5p-2);
    EACH_WAY(WAYS)
    high[w] = 0x1.24948260a81c4p-2 + z[w] * (0x1.c60a66b16e7ep-3 + z[w] * 0x1.92c1ab509ff97p-3);
    EACH_WAY(WAYS) low[w] += z[w] * z[w] * z[w] * high[w];
    EACH_WAY(WAYS) x[w] = n[w] * (LN2_HIGH + LN2_LOW) + s[w] * low[w];
}

/* Leaves each component's odds a priori where add_moments takes its class weights. */
INLINE void find_prior_odds(size_t components, size_t first, const regression_block *prior,
                            reals *amounts) {
    for (size_t j = 1; j < prior->n_terms; j++)
        for (size_t v = 0; v < STEPPED; v += PANEL / LANES)
            __builtin_prefetch(term_at(prior, j, first) + STEPPED + v);
    for (size_t k = 0; k < components; k++) {
        reals effect[STEPPED];
        EACH_STEPPED effect[v] = splat(prior->slopes[k] + ROUNDER);
        for (size_t j = 1; j < prior->n_terms; j++) {
            const reals slope = splat(prior->slopes[j * components + k]);
            EACH_STEPPED effect[v] =
                add_rounded_product(effect[v], slope, term_at(prior, j, first)[v]);
        }
        EACH_STEPPED amounts[(2 * k + 1) * SUMMED + v] = effect[v];
    }
    for (size_t i = 0; i < components * STEPPED; i += WAYS) {
        reals *own = amounts + (i / STEPPED * 2 + 1) * SUMMED + i % STEPPED, x[WAYS];
        EACH_WAY(WAYS) x[w] = own[w];
        powers_of_two(x);
        EACH_WAY(WAYS) own[w] = x[w];
    }
}

/* Takes the transposed odds of STEPPED vectors of samples to their contributions. */
INLINE void weigh_odds(size_t components, reals *transposed, const reals *weight, double unit,
                       const regression_block *prior, reals *amounts, integers *log_likelihood) {
    const size_t padded = padded_components(components);
    reals posterior[STEPPED], before[STEPPED], ratio[STEPPED];
    EACH_STEPPED posterior[v] = splat(1);
    for (size_t k = 0; k < components; k++)
        EACH_STEPPED posterior[v] += amounts[2 * k * SUMMED + v] =
            transposed[v * padded + k] * amounts[(2 * k + 1) * SUMMED + v];
    EACH_STEPPED before[v] = splat(1);
    for (size_t k = 0; k < components; k++)
        EACH_STEPPED before[v] += amounts[(2 * k + 1) * SUMMED + v];
    EACH_STEPPED {
        const reals inverse = 1 / before[v], own = weight[v] * prior->unit;
        ratio[v] = posterior[v] * inverse;
        posterior[v] = own / posterior[v];
        before[v] = (own + 0x1p-60) * inverse; /* which keeps a class weight normal */
    }
    const reals rescale = with_last_bit(splat(unit / prior->unit));
    for (size_t k = 0; k < components; k++) {
        reals *responsible = amounts + 2 * k * SUMMED, *expected = responsible + SUMMED;
        EACH_STEPPED {
            const reals amount = responsible[v] *= posterior[v];
            const reals rounded = add_rounded_product(splat(ROUNDER), amount, rescale);
            transposed[v * padded + k] = (reals)((integers)rounded - (integers)splat(ROUNDER));
        }
        EACH_STEPPED expected[v] = with_last_bit(expected[v] * before[v]);
    }
    for (size_t v = 0; v < STEPPED; v += WAYS) {
        short_log(ratio + v);
        EACH_WAY(WAYS) add_fixed(weight[v + w] * ratio[v + w], log_likelihood);
    }
}

/* The samples past the last are given odds and weights of 0. So are the lanes past the last
   component, by the table. */
static void regress_odds(size_t components, size_t count, double *scores, double *scratch,
                         const double *weight, double unit, fixed_sum *log_likelihood,
                         const regression_block *prior) {
    const regression_block own = *prior;
    reals *transposed = (reals *)scratch, last[STEPPED];
    integers sums[2] = {{0}};
    for (size_t first = 0, begun = 0; first < count; first += (size_t)STEPPED * LANES) {
        const size_t ways = min_size(STEPPED, (count - first) / LANES), end = first + ways * LANES;
        const reals *weights = (const reals *)(weight + first);
        reals *amounts = amounts_of(&own, components) + (first - begun) / LANES;
        for (size_t v = 0; v < STEPPED; v += PANEL / LANES)
            __builtin_prefetch(weights + (size_t)4 * STEPPED + v);
        if (ways < STEPPED) {
            memset(transposed, 0, STEPPED * padded_components(components) * sizeof(reals));
            weights = memcpy(memset(last, 0, sizeof last), weights, ways * sizeof(reals));
        }
        transpose_ways(ways, components, count, first, false, scores, transposed);
        find_prior_odds(components, first, &own, amounts);
        weigh_odds(components, transposed, weights, unit, &own, amounts, sums);
        transpose_ways(ways, components, count, first, true, scores, transposed);
        if (end == count || end - begun == REGRESSION_SAMPLES) {
            add_moments(components, begun, end - begun, prior);
            begun = end;
        }
    }
    add_lanes(sums, log_likelihood);
}
