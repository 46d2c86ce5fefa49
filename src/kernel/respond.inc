/* From scores to responsibilities. LANES samples are turned so that each vector holds one
   component of all of them: no lane is wasted on padding, and nothing is summed across lanes. */

/* Rows of `width` values to `width` vectors over samples, or back. */
INLINE void turn(size_t width, bool back, const reals *in, reals *out) {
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

INLINE void turn_panels(size_t components, size_t count, size_t sample, bool back, double *scores,
                        reals *turned) {
    for (size_t k = 0; k < components; k += PANEL) {
        size_t width = panel_width(components, k);
        reals *rows = (reals *)(scores + k * count + sample * width);
        const reals *in = back ? turned + k : rows;
        reals *out = back ? rows : turned + k;
        if (width == 2)
            turn(2, back, in, out);
        else if (width == 4)
            turn(4, back, in, out);
        else
            turn(PANEL, back, in, out);
    }
}

/* A score further below the best than this counts as impossible. The margin keeps products of its
   exponential normal. */
#define VANISHING (-650.0)

/* Replaces scores by exp(score - best), and gives the best and the sum. */
INLINE void exponentiate(size_t components, reals *turned, reals *best, reals *sum) {
    reals top = turned[0], total = {0};
    for (size_t k = 1; k < components; k++)
        top = larger(top, turned[k]);
    for (size_t k = 0; k < components; k++) {
        turned[k] = vector_exp(larger(turned[k] - top, splat(VANISHING)));
        total += turned[k];
    }
    *best = top;
    *sum = total;
}

static void respond(size_t components, size_t count, double *scores, double *scratch,
                    double *log_likelihood) {
    reals *turned = (reals *)scratch, best, sum;
    for (size_t n = 0; n < count; n += LANES) {
        turn_panels(components, count, n, false, scores, turned);
        exponentiate(components, turned, &best, &sum);
        for (size_t k = 0; k < components; k++)
            turned[k] = blend(turned[k] > 0x1p-930, turned[k] / sum, splat(0));
        turn_panels(components, count, n, true, scores, turned);
        *(reals *)(log_likelihood + n) = best + vector_log(sum);
    }
}

/* Each stage runs over GROUPS vectors of samples, whose long chains of latency then overlap. */
static void respond_fixed(size_t components, size_t count, double *scores, double *scratch,
                          const double *weight, double unit, fixed_sum *log_likelihood) {
    enum { GROUPS = RESPOND_SAMPLES / LANES };
    const size_t padded = padded_components(components);
    reals *turned = (reals *)scratch, best[GROUPS], sum[GROUPS], scale[GROUPS];
    integers whole = {0}, fraction = {0};
    for (size_t first = 0; first < count; first += RESPOND_SAMPLES) {
        size_t groups = min_size(GROUPS, (count - first) / LANES);
        for (size_t g = 0; g < groups; g++)
            turn_panels(components, count, first + g * LANES, false, scores, turned + g * padded);
        for (size_t g = 0; g < groups; g++)
            exponentiate(components, turned + g * padded, &best[g], &sum[g]);
        for (size_t g = 0; g < groups; g++) {
            reals w = *(const reals *)(weight + first + g * LANES);
            reals term = w * (best[g] + vector_log(sum[g]));
            scale[g] = w * unit / sum[g];
            whole += nearest_integer(term);
            fraction += nearest_integer((term - (term + ROUNDER - ROUNDER)) * 0x1p40);
        }
        for (size_t g = 0; g < groups; g++) {
            reals *shares = turned + g * padded;
            for (size_t k = 0; k < padded; k++)
                shares[k] =
                    k < components ? (reals)nearest_integer(shares[k] * scale[g]) : splat(0);
            turn_panels(components, count, first + g * LANES, true, scores, shares);
        }
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        log_likelihood->whole += whole[lane];
        log_likelihood->fraction += fraction[lane];
    }
    fixed_sum_carry(log_likelihood);
}
