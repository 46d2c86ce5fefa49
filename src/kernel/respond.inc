/* From scores to responsibilities. LANES samples are transposed so that each vector holds one
   component of all of them: no lane is wasted on padding, and nothing is summed across lanes. */

_Static_assert(RESPOND_SAMPLES >= WAYS * LANES, "the scratch holds all that is transposed");

#define SWAP_RUNS(square, run)                                                                     \
    UNROLL for (size_t i = 0; i < LANES; i++) {                                                    \
        if (i & (run))                                                                             \
            continue;                                                                              \
        reals a = (square)[i], b = (square)[i + (run)];                                            \
        (square)[i] = SHUFFLE(a, b, EACH_LANE(OF_FIRST, run));                                     \
        (square)[i + (run)] = SHUFFLE(a, b, EACH_LANE(OF_SECOND, run));                            \
    }

INLINE void transpose(const reals *in, size_t in_stride, reals *out, size_t out_stride) {
    reals square[LANES];
    UNROLL for (size_t i = 0; i < LANES; i++) square[i] = in[i * in_stride];
    SWAP_RUNS(square, 1)
#if LANES > 2
    SWAP_RUNS(square, 2)
#endif
#if LANES > 4
    SWAP_RUNS(square, 4)
#endif
    UNROLL for (size_t i = 0; i < LANES; i++) out[i * out_stride] = square[i];
}

/* For rows shorter than a vector. */
INLINE void transpose_narrow(size_t width, bool back, const reals *in, reals *out) {
    reals now[PANEL], next[PANEL];
    UNROLL for (size_t i = 0; i < width; i++) now[i] = in[i];
    UNROLL for (size_t round = 1; round < width; round *= 2) {
        UNROLL for (size_t i = 0; i < width / 2; i++) {
            if (back) {
                next[2 * i] = SHUFFLE(now[i], now[i + width / 2], LOW_LANES);
                next[2 * i + 1] = SHUFFLE(now[i], now[i + width / 2], HIGH_LANES);
            } else {
                next[i] = SHUFFLE(now[2 * i], now[2 * i + 1], EVEN_LANES);
                next[i + width / 2] = SHUFFLE(now[2 * i], now[2 * i + 1], ODD_LANES);
            }
        }
        UNROLL for (size_t i = 0; i < width; i++) now[i] = next[i];
    }
    UNROLL for (size_t i = 0; i < width; i++) out[i] = now[i];
}

/* Rows of `width` values to `width` vectors over samples, or back. */
INLINE void transpose_panel(size_t width, bool back, const reals *in, reals *out) {
    size_t parts = width / LANES;
    if (parts == 0)
        transpose_narrow(width, back, in, out);
    UNROLL for (size_t part = 0; part < parts; part++) {
        if (back)
            transpose(in + part * LANES, 1, out + part, parts);
        else
            transpose(in + part, parts, out + part * LANES, 1);
    }
}

INLINE void transpose_rows(size_t ways, size_t width, bool back, reals *rows, reals *transposed,
                           size_t stride) {
    for (size_t w = 0; w < ways; w++, rows += width, transposed += stride)
        transpose_panel(width, back, back ? transposed : rows, back ? rows : transposed);
}

/* For `ways` vectors of samples from `first` on, each of which gets a padded row of vectors. */
INLINE void transpose_ways(size_t ways, size_t components, size_t count, size_t first, bool back,
                           double *scores, reals *transposed) {
    const size_t padded = padded_components(components);
    for (size_t k = 0; k < components; k += PANEL) {
        const size_t width = panel_width(components, k);
        reals *rows = (reals *)(scores + k * count + first * width);
        if (width == 2)
            transpose_rows(ways, 2, back, rows, transposed + k, padded);
        else if (width == 4)
            transpose_rows(ways, 4, back, rows, transposed + k, padded);
        else
            transpose_rows(ways, PANEL, back, rows, transposed + k, padded);
    }
}

/* A score further below the best than this counts as impossible. The margin keeps products of its
   exponential normal. */
#define VANISHING (-650.0)

INLINE void find_best(size_t ways, size_t components, size_t stride, const reals *transposed,
                      reals *top) {
    EACH_WAY(ways) top[w] = transposed[w * stride];
    for (size_t k = 1; k < components; k++)
        EACH_WAY(ways) top[w] = larger(top[w], transposed[w * stride + k]);
}

/* Replaces the scores of `ways` vectors of samples, which lie `stride` apart, by
   exp(score - best). Gives their sum and the log-likelihood. */
INLINE void exponentiate(size_t ways, size_t components, size_t stride, reals *transposed,
                         reals *sum, reals *log_likelihood) {
    reals top[WAYS], total[WAYS] = {{0}}, x[WAYS];
    find_best(ways, components, stride, transposed, top);
    for (size_t k = 0; k < components; k++) {
        EACH_WAY(ways) x[w] = larger(transposed[w * stride + k] - top[w], splat(VANISHING));
        vector_exp(ways, x);
        EACH_WAY(ways) transposed[w * stride + k] = x[w];
        EACH_WAY(ways) total[w] += x[w];
    }
    EACH_WAY(ways) sum[w] = total[w];
    vector_log(ways, total);
    EACH_WAY(ways) log_likelihood[w] = top[w] + total[w];
}

static void respond(size_t components, size_t count, double *scores, double *scratch,
                    double *log_likelihood) {
    reals *transposed = (reals *)scratch, sum;
    for (size_t n = 0; n < count; n += LANES) {
        transpose_ways(1, components, count, n, false, scores, transposed);
        exponentiate(1, components, 0, transposed, &sum, (reals *)(log_likelihood + n));
        for (size_t k = 0; k < components; k++)
            transposed[k] = blend(transposed[k] > 0x1p-930, transposed[k] / sum, splat(0));
        transpose_ways(1, components, count, n, true, scores, transposed);
    }
}

/* Turns the transposed scores of `ways` vectors of samples into exponentials, which `scale` turns
   into weight times responsibility. `sums` are the words of a fixed_sum. */
INLINE void weigh_samples(size_t ways, size_t components, reals *transposed, const double *weight,
                          reals *scale, integers *sums) {
    reals sum[WAYS], each[WAYS];
    exponentiate(ways, components, padded_components(components), transposed, sum, each);
    EACH_WAY(ways) {
        reals own = ((const reals *)weight)[w], term = own * each[w];
        scale[w] = own / sum[w];
        add_fixed(term, sums);
    }
}

/* Leaves each gap at least -negligible, and gives its exponential, or 0 for that least one. */
INLINE void exponentiate_gaps(size_t ways, double negligible, reals *gap, reals *x) {
    EACH_WAY(ways) x[w] = gap[w] = larger(gap[w], splat(-negligible));
    vector_exp(ways, x);
    EACH_WAY(ways) x[w] = (reals)((integers)x[w] & (gap[w] > -negligible));
}

/* For the components from `first` on, up to MANY_COMPONENTS of them. Most of their vectors have no
   contender, so the others are listed first. The sums are as if none had been passed over. */
INLINE void weigh_listed(size_t ways, size_t components, size_t first, double negligible,
                         const reals *top, reals *transposed, reals *total, reals *mean) {
    const size_t padded = padded_components(components);
    reals gap[(MANY_COMPONENTS + 1) * WAYS], x[WAYS];
    size_t place[(MANY_COMPONENTS + 1) * WAYS], listed = 0;
    for (size_t k = first; k < min_size(first + MANY_COMPONENTS, components); k++)
        EACH_WAY(ways) {
            const integers contends =
                (gap[listed] = transposed[w * padded + k] - top[w]) > -negligible;
            transposed[w * padded + k] = splat(0);
            place[listed] = k * WAYS + w;
            listed += nonzero_lanes(&contends, LANES) != 0;
        }
    EACH_WAY(WAYS) gap[listed + w] = splat(0);
    for (size_t i = 0; i < listed; i += WAYS) {
        exponentiate_gaps(WAYS, negligible, gap + i, x);
        for (size_t j = i; j < min_size(i + WAYS, listed); j++) {
            const size_t w = place[j] % WAYS;
            total[w] += transposed[w * padded + place[j] / WAYS] = x[j - i];
            mean[w] += x[j - i] * gap[j];
        }
    }
}

/* As weigh_samples, with a score that is `negligible` below the best counted as impossible, and
   with the entropy of the responsibilities in place of the log-likelihood. */
INLINE void weigh_contenders(size_t ways, size_t components, reals *transposed,
                             const double *weight, double negligible, reals *scale,
                             integers *sums) {
    const size_t padded = padded_components(components);
    reals top[WAYS], total[WAYS] = {{0}}, mean[WAYS] = {{0}}, gap[WAYS], x[WAYS];
    find_best(ways, components, padded, transposed, top);
    if (components >= MANY_COMPONENTS) {
        reals sums[2][WAYS] = {{{0}}};
        for (size_t k = 0; k < components; k += MANY_COMPONENTS)
            weigh_listed(ways, components, k, negligible, top, transposed, sums[0], sums[1]);
        EACH_WAY(ways) total[w] = sums[0][w];
        EACH_WAY(ways) mean[w] = sums[1][w];
    }
    for (size_t k = 0; components < MANY_COMPONENTS && k < components; k++) {
        EACH_WAY(ways) gap[w] = transposed[w * padded + k] - top[w];
        exponentiate_gaps(ways, negligible, gap, x);
        EACH_WAY(ways) total[w] += transposed[w * padded + k] = x[w];
        EACH_WAY(ways) mean[w] += x[w] * gap[w];
    }
    EACH_WAY(ways) x[w] = total[w];
    vector_log(ways, x);
    EACH_WAY(ways) {
        reals own = ((const reals *)weight)[w];
        scale[w] = own / total[w];
        add_fixed(own * x[w] - scale[w] * mean[w], sums);
    }
}

INLINE void round_contributions(size_t ways, size_t components, reals *transposed,
                                const reals *scale, double unit) {
    const size_t padded = padded_components(components);
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) {
            reals *contribution = transposed + w * padded + k;
            *contribution = (reals)nearest_integer(*contribution * (scale[w] * unit));
        }
    for (size_t k = components; k < padded; k++)
        EACH_WAY(ways) transposed[w * padded + k] = splat(0);
}

/* With a `negligible` gap it sums the entropy, and with 0 the log-likelihood. */
INLINE void find_contributions(size_t ways, double negligible, size_t components, size_t count,
                               size_t first, double *scores, reals *transposed,
                               const double *weight, double unit, integers *sums) {
    reals scale[WAYS];
    transpose_ways(ways, components, count, first, false, scores, transposed);
    if (negligible > 0)
        weigh_contenders(ways, components, transposed, weight + first, negligible, scale, sums);
    else
        weigh_samples(ways, components, transposed, weight + first, scale, sums);
    round_contributions(ways, components, transposed, scale, unit);
    transpose_ways(ways, components, count, first, true, scores, transposed);
}

INLINE void contribute(double negligible, size_t components, size_t count, double *scores,
                       double *scratch, const double *weight, double unit,
                       fixed_sum *log_likelihood) {
    integers sums[2] = {{0}};
    size_t n = 0;
    for (; n + (size_t)WAYS * LANES <= count; n += (size_t)WAYS * LANES)
        find_contributions(WAYS, negligible, components, count, n, scores, (reals *)scratch, weight,
                           unit, sums);
    for (; n < count; n += LANES)
        find_contributions(1, negligible, components, count, n, scores, (reals *)scratch, weight,
                           unit, sums);
    add_lanes(sums, log_likelihood);
}

static void respond_fixed(size_t components, size_t count, double *scores, double *scratch,
                          const double *weight, double unit, fixed_sum *log_likelihood) {
    contribute(0, components, count, scores, scratch, weight, unit, log_likelihood);
}

static void respond_entropy(size_t components, size_t count, double *scores, double *scratch,
                            const double *weight, double unit, double negligible,
                            fixed_sum *entropy) {
    contribute(negligible, components, count, scores, scratch, weight, unit, entropy);
}
