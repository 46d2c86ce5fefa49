/* Rows of transition matrices: p + epsilon log p = nu - price with sum p = 1, by Newton's method on
   u = log p and nu together. Arrays are [state][vectors], and each lane of each vector is a row. */

enum { MOST_SWEEPS = 40 };

typedef struct {
    size_t n;
    reals *price, *p, *u, *inverse;
    reals epsilon[VECTORS];
    reals lift[VECTORS]; /* -epsilon log epsilon */
    reals nu[VECTORS];
    integers settled[VECTORS];
} row_set;

INLINE void set_epsilon(row_set *r, size_t vectors, const reals *epsilon, size_t stride) {
    for (size_t v = 0; v < vectors; v++) {
        reals logarithm = larger(epsilon[v * stride], splat(1e-300));
        vector_log(1, &logarithm);
        r->epsilon[v] = epsilon[v * stride];
        r->lift[v] = -r->epsilon[v] * logarithm;
    }
}

INLINE void take_logarithms(row_set *r, size_t vectors) {
    for (size_t i = 0; i < r->n * vectors; i += WAYS) {
        reals x[WAYS];
        EACH_WAY(WAYS) x[w] = r->p[i + w];
        vector_log(WAYS, x);
        EACH_WAY(WAYS) r->u[i + w] = x[w];
    }
}

/* Above log x by less than 0.07: the bits of x, read as a number, are nearly linear in log x. */
INLINE reals log_ceiling(reals x) {
    const double ln2 = LN2_HIGH + LN2_LOW;
    reals bits = (reals)((words)x >> 11 | (words)splat(0x1p52));
    return bits * (ln2 * 0x1p-41) - ln2 * (2048 + 1023 - 0.1);
}

/* The sum over all lanes, in an order that no instruction set changes. */
INLINE reals sum_of_lanes(const reals *x) {
    double sum = 0;
    for (size_t lane = 0; lane < GAME_LANES; lane++)
        sum += ((const double *)x)[lane];
    return splat(sum);
}

/* With r = p + epsilon u + price, du = (nu - r) / (p + epsilon), and nu makes sum p (1 + du) = 1.
 */
INLINE void find_level(row_set *r, size_t vectors, bool joined) {
    reals level[VECTORS], slope[VECTORS];
    const reals *p = r->p, *u = r->u, *price = r->price;
    reals *inverses = r->inverse;
    for (size_t first = 0; first < vectors; first += WAYS) {
        reals top[WAYS] = {{0}}, bottom[WAYS] = {{0}}, epsilon[WAYS];
        EACH_WAY(WAYS) epsilon[w] = r->epsilon[first + w];
        for (size_t i = first, end = r->n * vectors; i < end; i += vectors)
            EACH_WAY(WAYS) {
                reals own = p[i + w], inverse = 1 / (own + epsilon[w]), share = own * inverse;
                top[w] += share * (own + epsilon[w] * u[i + w] + price[i + w]) - own;
                bottom[w] += share;
                inverses[i + w] = inverse;
            }
        EACH_WAY(WAYS) level[first + w] = top[w];
        EACH_WAY(WAYS) slope[first + w] = bottom[w];
    }
    if (joined) {
        reals all_levels = sum_of_lanes(level), all_slopes = sum_of_lanes(slope);
        for (size_t v = 0; v < vectors; v++) {
            level[v] = all_levels;
            slope[v] = all_slopes;
        }
    }
    for (size_t v = 0; v < vectors; v++)
        r->nu[v] = blend(r->settled[v], r->nu[v], (1 + level[v]) / slope[v]);
}

/* Steps WAYS vectors, and gives 2 epsilon times the relative error left in each row. A root above
   epsilon is below nu - price + lift, and holding u to that saves many steps where epsilon is
   small. Where p is far below epsilon the equation is linear in u, and any step is exact. */
INLINE void step_rows(row_set *r, size_t vectors, size_t first, bool freezes, reals *error) {
    reals *p = r->p, *u = r->u, worst[WAYS] = {{0}};
    const reals *price = r->price, *inverse = r->inverse;
    const reals *epsilon = r->epsilon + first, *nu = r->nu + first, *lift = r->lift + first;
    const integers *settled = r->settled + first;
    for (size_t i = first, end = r->n * vectors; i < end; i += vectors) {
        reals x[WAYS], square[WAYS];
        EACH_WAY(WAYS) {
            reals target = nu[w] - price[i + w], old = u[i + w];
            reals step = (target - p[i + w] - epsilon[w] * old) * inverse[i + w];
            reals ceiling = log_ceiling(larger(target + lift[w], epsilon[w]));
            x[w] = larger(smaller(old + step, ceiling), splat(-650));
            square[w] = (x[w] - old) * (x[w] - old);
            u[i + w] = x[w];
            if (freezes)
                u[i + w] = blend(settled[w], old, x[w]);
        }
        vector_exp(WAYS, x);
        EACH_WAY(WAYS) {
            reals old = p[i + w];
            worst[w] = larger(worst[w], square[w] * smaller(larger(x[w], old), epsilon[w]));
            if (freezes)
                x[w] = blend(settled[w], old, x[w]);
            p[i + w] = x[w];
        }
    }
    EACH_WAY(WAYS) error[first + w] = worst[w];
}

/* Leaves the lanes in `skipped` alone. If `joined`, all lanes are parts of one row. */
INLINE void settle_rows(row_set *r, size_t vectors, bool joined, reals tolerance,
                        integers skipped) {
    for (size_t v = 0; v < vectors; v++)
        r->settled[v] = skipped;
    bool finished = false;
    for (int sweep = 0; !finished && sweep < MOST_SWEEPS; sweep++) {
        reals error[VECTORS];
        find_level(r, vectors, joined);
        for (size_t first = 0; first < vectors; first += WAYS) {
            integers some = {0}, all = ~some;
            EACH_WAY(WAYS) some |= r->settled[first + w];
            EACH_WAY(WAYS) all &= r->settled[first + w];
            if (in_all_lanes(all))
                EACH_WAY(WAYS) error[first + w] = splat(0);
            else if (lane_bits(some))
                step_rows(r, vectors, first, true, error);
            else
                step_rows(r, vectors, first, false, error);
        }
        finished = true;
        for (size_t v = 0; v < vectors; v++) {
            r->settled[v] |= error[v] < tolerance * r->epsilon[v];
            finished = finished && in_all_lanes(r->settled[v]);
        }
        for (size_t v = 0; joined && !finished && v < vectors; v++)
            r->settled[v] = (integers){0};
    }
}

/* At epsilon = 0 a row is the projection of -price on the simplex. Each sweep takes the level of
   the states now in use, until they stay the same but for those that rounding lets in and out. */
static void project_rows(row_set *r) {
    reals *p = r->p;
    const reals *price = r->price;
    integers settled[WAYS] = {{0}};
    bool finished = false;
    for (int sweep = 0; !finished && sweep < MOST_SWEEPS; sweep++) {
        reals level[WAYS] = {{0}}, used[WAYS] = {{0}};
        integers changed[WAYS] = {{0}};
        for (size_t i = 0; i < r->n * WAYS; i += WAYS)
            EACH_WAY(WAYS) {
                level[w] += blend(p[i + w] > 0, price[i + w], splat(0));
                used[w] += blend(p[i + w] > 0, splat(1), splat(0));
            }
        EACH_WAY(WAYS) r->nu[w] = blend(settled[w], r->nu[w], (1 + level[w]) / used[w]);
        for (size_t i = 0; i < r->n * WAYS; i += WAYS)
            EACH_WAY(WAYS) {
                reals next = larger(r->nu[w] - price[i + w], splat(0));
                changed[w] |= ((next > 0) ^ (p[i + w] > 0)) & (next + p[i + w] > 1e-15);
                p[i + w] = next;
            }
        EACH_WAY(WAYS) r->settled[w] = settled[w] |= ~changed[w];
        finished = in_all_lanes(settled[0] & settled[1] & settled[2] & settled[3]);
    }
}
