/* The reduced game under the default costs, a game in each lane: Newton's method on (log p, nu).
   A lane stops at its own convergence, so its result does not depend on its neighbours. */

static unsigned relax(size_t n_states, double epsilon, const double *target_values, double *scratch,
                      double *p_values) {
    enum { WAYS = GAME_BATCH / LANES, MAX_STEPS = 24 };
    const reals *target = (const reals *)target_values;
    reals *p = (reals *)p_values, *u = (reals *)scratch, *inverse = u + n_states * WAYS;
    reals mass[WAYS] = {{0}};
    integers solved[WAYS] = {{0}};

    /* target + epsilon, normalised, is within a small factor of the answer. */
    for (size_t i = 0; i < n_states * WAYS; i++)
        mass[i % WAYS] += target[i] + epsilon;
    for (size_t i = 0; i < n_states * WAYS; i++) {
        p[i] = (target[i] + epsilon) / mass[i % WAYS];
        u[i] = vector_log(p[i]);
    }

    unsigned bits = 0;
    for (int step = 0; step < MAX_STEPS && bits != (1U << GAME_BATCH) - 1; step++) {
        /* With r = p + epsilon u - target, du = (nu - r) / (p + epsilon), and nu makes
           sum p (1 + du) = 1. */
        reals nu[WAYS], slope[WAYS] = {{0}}, longest[WAYS] = {{0}};
        UNROLL for (size_t way = 0; way < WAYS; way++) nu[way] = splat(1);
        for (size_t row = 0; row < n_states * WAYS; row += WAYS)
            UNROLL for (size_t way = 0; way < WAYS; way++) {
                size_t i = row + way;
                inverse[i] = 1 / (p[i] + epsilon);
                reals share = p[i] * inverse[i];
                nu[way] += share * (p[i] + epsilon * u[i] - target[i]) - p[i];
                slope[way] += share;
            }
        UNROLL for (size_t way = 0; way < WAYS; way++) nu[way] /= slope[way];
        for (size_t row = 0; row < n_states * WAYS; row += WAYS)
            UNROLL for (size_t way = 0; way < WAYS; way++) {
                size_t i = row + way;
                reals du = (nu[way] - (p[i] + epsilon * u[i] - target[i])) * inverse[i];
                longest[way] += du * du;
                u[i] = larger(smaller(u[i] + smaller(du, splat(2)), splat(0)), splat(-650));
                p[i] = blend(solved[way], p[i], vector_exp(u[i]));
            }
        for (size_t way = 0; way < WAYS; way++) {
            solved[way] |= longest[way] < 1e-15;
            for (size_t lane = 0; lane < LANES; lane++)
                bits |= (unsigned)(solved[way][lane] & 1) << (way * LANES + lane);
        }
    }
    return bits;
}
