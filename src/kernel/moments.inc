/* The regression's sums over samples, as a matrix product of their amounts and terms. */

/* The vectors of samples that are taken at once, and the sums that are then held in registers. */
enum { SUMMED = REGRESSION_SAMPLES / LANES, HELD_COMPONENTS = 4, HELD_FACTORS = 3 };
#define EACH_FACTOR UNROLL for (size_t f = 0; f < HELD_FACTORS; f++)
#define EACH_HELD(rows) UNROLL for (size_t k = 0; k < (rows); k++) EACH_FACTOR

/* For each component, SUMMED vectors of responsibilities and then as many of class weights, both
   times the samples' weights. The class weights are normal and have their last bit set. */
INLINE reals *amounts_of(const regression_block *prior, size_t components) {
    return (reals *)(prior->scratch + RESPOND_SAMPLES * padded_components(components));
}

/* Each factor is one term, or the product of two. One that is listed twice is added once. */
typedef struct {
    const reals *term[HELD_FACTORS], *other[HELD_FACTORS];
    double *sum[HELD_FACTORS]; /* of the first component */
    size_t stride, n_vectors;  /* from one component's sums to the next; of samples */
} factor_list;

INLINE void add_held(size_t rows, bool paired, size_t first, const reals *amounts,
                     const factor_list *list) {
    reals total[HELD_COMPONENTS][HELD_FACTORS], factor[HELD_FACTORS];
    amounts += first * 2 * SUMMED;
    EACH_HELD(rows) total[k][f] = *(reals *)(list->sum[f] + (first + k) * list->stride);
    for (size_t v = 0; v < list->n_vectors; v++) {
        EACH_FACTOR {
            factor[f] = list->term[f][v];
            if (paired)
                factor[f] *= list->other[f][v];
            UNROLL for (size_t k = 0; k < rows; k++) total[k][f] =
                add_rounded_product(total[k][f], amounts[k * 2 * SUMMED + v], factor[f]);
        }
    }
    EACH_HELD(rows) * (reals *)(list->sum[f] + (first + k) * list->stride) = total[k][f];
}

INLINE void add_factors(size_t components, bool paired, const reals *amounts,
                        const factor_list *list) {
    size_t k = 0;
    for (; k + HELD_COMPONENTS <= components; k += HELD_COMPONENTS)
        add_held(HELD_COMPONENTS, paired, k, amounts, list);
    if (components & 2)
        add_held(2, paired, k, amounts, list);
    if (components & 1)
        add_held(1, paired, components - 1, amounts, list);
}

/* Where the sum of class weight times t[i] t[j] lies, for j <= i. */
INLINE double *second_moment(const regression_block *prior, size_t i, size_t j) {
    return prior->sums + (prior->n_terms + i * (i + 1) / 2 + j) * PANEL;
}

/* For the amounts of `count` samples from `first` on. */
static void add_moments(size_t components, size_t first, size_t count,
                        const regression_block *shared) {
    const regression_block prior = *shared; /* which no store to a vector can alias */
    const size_t last = prior.n_terms - 1;
    const reals *amounts = amounts_of(&prior, components);
    factor_list list = {.stride = regression_sums(last + 1) * PANEL, .n_vectors = count / LANES};
    reals ones[SUMMED];
    for (size_t v = 0; v < SUMMED; v++)
        ones[v] = splat(1 + 0x1p-52);
    for (size_t half = 0; half < 2; half++)
        for (size_t i = 0; i <= last; i += HELD_FACTORS) {
            EACH_FACTOR {
                const size_t own = min_size(i + f, last);
                list.term[f] = own ? term_at(&prior, own, first) : ones;
                list.sum[f] = half ? second_moment(&prior, own, 0) : prior.sums + own * PANEL;
            }
            add_factors(components, false, amounts + half * SUMMED, &list);
        }
    for (size_t i = 1, j = 1; i <= last;) {
        EACH_FACTOR {
            const size_t own = min_size(i, last), other = i <= last ? j : last;
            list.term[f] = term_at(&prior, own, first);
            list.other[f] = term_at(&prior, other, first);
            list.sum[f] = second_moment(&prior, own, other);
            j = j < i ? j + 1 : 1;
            i += j == 1;
        }
        add_factors(components, true, amounts + SUMMED, &list);
    }
}
