/* The scaled forward and backward passes of a hidden Markov chain (Rabiner, Proc. IEEE 77, 1989).
   Each lane of a vector is a person. Arrays of vectors are [component][way]. */

_Static_assert(CHAIN_SAMPLES >= WAYS * LANES,
               "the scratch holds all people that are taken at once");

/* A step's scale is at least LEAST_TRANSITION times 2^-12, so a product of so many stays normal. */
enum { STEPS_IN_PRODUCT = 12 };

INLINE void gather_rows(size_t ways, size_t components, const double *table, const uint32_t *index,
                        size_t stride, reals *out) {
    for (size_t k = 0; k < components; k += LANES)
        EACH_WAY(ways) {
            reals square[LANES];
            UNROLL for (size_t i = 0; i < LANES; i++) square[i] =
                *(const reals *)(table + index[w * LANES + i] * stride + k);
            transpose(square, 1, out + k * ways + w, ways);
        }
}

/* The `amounts` are integers, and 0 from the last component to the end of its square. */
INLINE void scatter_rows(size_t ways, size_t components, const reals *amounts,
                         const uint32_t *index, size_t stride, int64_t *table) {
    for (size_t k = 0; k < components; k += LANES)
        EACH_WAY(ways) {
            reals square[LANES];
            transpose(amounts + k * ways + w, ways, square, 1);
            UNROLL for (size_t i = 0; i < LANES; i++) {
                *(words *)(table + index[w * LANES + i] * stride + k) += (words)square[i];
            }
        }
}

/* Where the passes are, and their vectors. */
typedef struct {
    size_t place, shared; /* of the first person at this wave; and the row of the common matrix */
    size_t n_origins;
    reals *before, *density, *filter; /* the filter of the wave before, and this wave's */
    reals *own, *amounts;             /* scratch: one origin's transitions, and what is scattered */
} chain_step;

INLINE chain_step step_at(const chain_block *b, size_t components, size_t size, size_t first,
                          size_t wave) {
    reals *all = (reals *)b->scratch, *now = all + (4 + 2 * wave) * size;
    return (chain_step){wave * b->width + first,
                        (b->by_wave ? wave : wave > 0) * components,
                        wave ? components : 1,
                        now - size,
                        now,
                        now + size,
                        all,
                        all + size};
}

/* The filter becomes each class's probability given the waves so far. `scale` becomes the
   probability of this wave given those before, by which its densities are divided. */
INLINE void step_forward(size_t ways, bool has_settings, const chain_block *b, size_t components,
                         chain_step s, reals *scale) {
    gather_rows(ways, components, b->density, b->row + s.place, b->stride, s.density);
    for (size_t at = 0; has_settings && at < components * ways; at++)
        s.filter[at] = splat(0);
    for (size_t j = 0; has_settings && j < s.n_origins; j++) {
        gather_rows(ways, components, b->transitions + j * b->stride, b->setting + s.place,
                    components * b->stride, s.own);
        for (size_t k = 0; k < components; k++)
            EACH_WAY(ways) {
                const size_t at = k * ways + w;
                s.filter[at] += s.before[j * ways + w] * s.own[at];
            }
    }
    EACH_WAY(ways) scale[w] = splat(0);
    for (size_t k = 0; k < components; k++) {
        const double *common = b->transitions + s.shared * b->stride + k;
        reals sum[WAYS];
        if (has_settings)
            EACH_WAY(ways) sum[w] = s.filter[k * ways + w];
        else
            EACH_WAY(ways) sum[w] = s.before[w] * *common;
        for (size_t j = 1; !has_settings && j < s.n_origins; j++)
            EACH_WAY(ways) sum[w] += s.before[j * ways + w] * common[j * b->stride];
        EACH_WAY(ways) scale[w] += s.filter[k * ways + w] = sum[w] * s.density[k * ways + w];
    }
    reals inverse[WAYS];
    EACH_WAY(ways) inverse[w] = 1 / scale[w];
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) {
            s.filter[k * ways + w] *= inverse[w];
            s.density[k * ways + w] *= inverse[w];
        }
}

/* The filter times `backward` is a person's contribution to this wave's row. It becomes that for
   the wave before. */
INLINE void step_backward(size_t ways, bool has_settings, const chain_block *b, size_t components,
                          chain_step s, reals *backward) {
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) {
            const size_t at = k * ways + w;
            s.amounts[at] = (reals)nearest_integer(s.filter[at] * backward[at]);
            s.density[at] *= backward[at];
        }
    scatter_rows(ways, components, s.amounts, b->row + s.place, b->stride, b->contributions);
    for (size_t j = 0; j < s.n_origins; j++) {
        const size_t common = (s.shared + j) * b->stride;
        if (has_settings)
            gather_rows(ways, components, b->transitions + j * b->stride, b->setting + s.place,
                        components * b->stride, s.own);
        reals sum[WAYS], before[WAYS];
        EACH_WAY(ways) sum[w] = splat(0);
        EACH_WAY(ways) before[w] = s.before[j * ways + w];
        for (size_t k = 0; k < components; k++) {
            const reals shared = splat(has_settings ? 0 : b->transitions[common + k]);
            integers total = {0};
            EACH_WAY(ways) {
                const size_t at = k * ways + w;
                const reals onward = (has_settings ? s.own[at] : shared) * s.density[at];
                const integers flow = nearest_integer(before[w] * onward);
                sum[w] += onward;
                total += flow;
                if (has_settings)
                    s.amounts[at] = (reals)flow;
            }
            if (!has_settings)
                *(integers *)(b->flows + (common + k) * PANEL) += total;
        }
        if (has_settings)
            scatter_rows(ways, components, s.amounts, b->setting + s.place, components * b->stride,
                         b->flows + j * b->stride);
        EACH_WAY(ways) backward[j * ways + w] = sum[w];
    }
}

INLINE void smooth_people(size_t ways, bool has_settings, const chain_block *b, size_t components,
                          size_t first, integers *sums) {
    const size_t size = round_up(components, LANES) * ways;
    const chain_step start = step_at(b, components, size, first, 0);
    const reals *weight = (const reals *)(b->weight + first);
    reals *backward = start.amounts + size, so_far[WAYS], total[WAYS], scale[WAYS];
    for (size_t at = components * ways; at < size; at++)
        start.amounts[at] = splat(0);
    EACH_WAY(ways) start.before[w] = so_far[w] = splat(1);
    EACH_WAY(ways) total[w] = splat(0);
    for (size_t wave = 0; wave < b->length; wave++) {
        const chain_step s = step_at(b, components, size, first, wave);
        step_forward(ways, has_settings, b, components, s, scale);
        EACH_WAY(ways) {
            reals logs = {0};
            UNROLL for (size_t i = 0; i < LANES; i++) logs[i] =
                b->log_scale[b->row[s.place + w * LANES + i]];
            total[w] += logs;
            so_far[w] *= scale[w];
        }
        if ((wave + 1) % STEPS_IN_PRODUCT && wave + 1 < b->length)
            continue;
        vector_log(ways, so_far);
        EACH_WAY(ways) total[w] += so_far[w];
        EACH_WAY(ways) so_far[w] = splat(1);
    }
    EACH_WAY(ways) add_fixed(weight[w] * total[w], sums);
    for (size_t k = 0; k < components; k++)
        EACH_WAY(ways) backward[k * ways + w] = weight[w] * b->unit;
    for (size_t wave = b->length; wave-- > 0;)
        step_backward(ways, has_settings, b, components, step_at(b, components, size, first, wave),
                      backward);
}

INLINE void smooth_block(bool has_settings, const chain_block *b, size_t components,
                         integers *sums) {
    size_t n = 0;
    for (; n + (size_t)WAYS * LANES <= b->width; n += (size_t)WAYS * LANES)
        smooth_people(WAYS, has_settings, b, components, n, sums);
    for (; n < b->width; n += LANES)
        smooth_people(1, has_settings, b, components, n, sums);
}

static void smooth_chains(const chain_block *shared, size_t components, fixed_sum *log_likelihood) {
    const chain_block block = *shared; /* which no store to a vector can alias */
    integers sums[2] = {{0}};
    if (block.setting)
        smooth_block(true, &block, components, sums);
    else
        smooth_block(false, &block, components, sums);
    add_lanes(sums, log_likelihood);
}
