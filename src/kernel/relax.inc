/* The reduced game under the default costs, a game in each lane: Newton's method on (log p, nu).
   A lane stops at its own convergence, so its result does not depend on its neighbours. */

_Static_assert(GAME_BATCH == 32, "a game has a bit of the result");

static unsigned relax(size_t n_states, double epsilon, const double *target_values, double *scratch,
                      double *p_values) {
    enum { VECTORS = GAME_BATCH / LANES, MAX_STEPS = 24 };
    const reals *target = (const reals *)target_values;
    reals *p = (reals *)p_values, *u = (reals *)scratch, *inverse = u + n_states * VECTORS;
    reals mass[VECTORS] = {{0}};
    integers solved[VECTORS] = {{0}};

    /* target + epsilon, normalised, is within a small factor of the answer. */
    for (size_t i = 0; i < n_states * VECTORS; i++)
        mass[i % VECTORS] += target[i] + epsilon;
    for (size_t i = 0; i < n_states * VECTORS; i += WAYS) {
        EACH_WAY(WAYS) u[i + w] = p[i + w] = (target[i + w] + epsilon) / mass[(i + w) % VECTORS];
        vector_log(WAYS, u + i);
    }

    unsigned bits = 0;
    for (int step = 0; step < MAX_STEPS && bits != UINT32_MAX; step++) {
        /* With r = p + epsilon u - target, du = (nu - r) / (p + epsilon), and nu makes
           sum p (1 + du) = 1. */
        reals nu[VECTORS], slope[VECTORS] = {{0}}, longest[VECTORS] = {{0}};
        UNROLL for (size_t v = 0; v < VECTORS; v++) nu[v] = splat(1);
        for (size_t row = 0; row < n_states * VECTORS; row += VECTORS)
            UNROLL for (size_t v = 0; v < VECTORS; v++) {
                size_t i = row + v;
                inverse[i] = 1 / (p[i] + epsilon);
                reals share = p[i] * inverse[i];
                nu[v] += share * (p[i] + epsilon * u[i] - target[i]) - p[i];
                slope[v] += share;
            }
        UNROLL for (size_t v = 0; v < VECTORS; v++) nu[v] /= slope[v];
        for (size_t row = 0; row < n_states * VECTORS; row += VECTORS)
            UNROLL for (size_t v = 0; v < VECTORS; v++) {
                size_t i = row + v;
                reals du = (nu[v] - (p[i] + epsilon * u[i] - target[i])) * inverse[i];
                longest[v] += du * du;
                u[i] = larger(smaller(u[i] + smaller(du, splat(2)), splat(0)), splat(-650));
            }
        for (size_t i = 0; i < n_states * VECTORS; i += WAYS) {
            reals next[WAYS];
            EACH_WAY(WAYS) next[w] = u[i + w];
            vector_exp(WAYS, next);
            EACH_WAY(WAYS) p[i + w] = blend(solved[(i + w) % VECTORS], p[i + w], next[w]);
        }
        for (size_t v = 0; v < VECTORS; v++) {
            solved[v] |= longest[v] < 1e-15;
            for (size_t lane = 0; lane < LANES; lane++)
                bits |= (unsigned)(solved[v][lane] & 1) << (v * LANES + lane);
        }
    }
    return bits;
}
