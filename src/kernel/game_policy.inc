/* Policy iteration on one vector of games. With A = I - P + 1 1' / S, the correction to V solves
   A d = (cost of P) - V, and the invariant distribution solves A' pi = 1 / S. Every leading minor
   of A is positive while P has one closed class, so no lane needs pivots of its own.

   Each policy starts from the last, and is found only roughly until V has nearly settled. */

enum { MOST_POLICIES = 40 };

/* Corrections to V below these are the last but one, and the last. */
static const double NEARLY_SETTLED = 2e-6, SETTLED = 5e-12;
/* With a smaller pivot the states hardly mix, and the scalar solver decides if pi is unique. */
static const double SOUND_PIVOT = 1e-7;

typedef struct {
    size_t n, order; /* the order of the matrix is n, padded with a unit block */
    double step_cost;
    bool has_entropy;
    row_set rows;
    reals *p, *u; /* [block of WAYS rows][next state][row] */
    reals *matrix, *value, *unknowns, *next;
    const reals *toll, *coupling; /* VECTORS apart */
} policy_work;

/* The last block repeats the last row. */
INLINE size_t row_of(const policy_work *work, size_t first, size_t way) {
    return min_size(first + way, work->n - 1);
}

static void price_rows(policy_work *work, size_t first) {
    reals *price = work->rows.price;
    for (size_t j = 0; j < work->n; j++) {
        reals base = work->value[j] + work->toll[j * VECTORS];
        EACH_WAY(WAYS) {
            double distance = fabs((double)(int)row_of(work, first, w) - (double)(int)j);
            price[j * WAYS + w] = base + work->step_cost * distance;
        }
    }
}

/* Fills the block's rows of A and of the right-hand side. The cost is taken from the Lagrangian,
   whose error is the square of the row's. */
static void assemble_rows(policy_work *work, size_t first) {
    const row_set *r = &work->rows;
    const reals *p = r->p, *u = r->u, *price = r->price;
    size_t n = work->n, order = work->order;
    reals cost[WAYS] = {{0}}, mass[WAYS] = {{0}}, *matrix = work->matrix + first * order;
    reals epsilon = r->epsilon[0], share = splat(1 / (double)n);
    for (size_t j = 0; j < n; j++)
        EACH_WAY(WAYS) {
            size_t at = j * WAYS + w;
            cost[w] += p[at] * (0.5 * p[at] + epsilon * u[at] + price[at]);
            mass[w] += p[at];
            matrix[w * order + j] = share - p[at];
        }
    for (size_t w = 0, i = first; w < WAYS; w++, i++) {
        reals *row = matrix + w * order;
        for (size_t j = i < n ? n : 0; j < order; j++)
            row[j] = splat(0);
        if (i < n) {
            row[i] += mass[w];
            work->unknowns[i] = cost[w] - (r->nu[w] + epsilon) * (mass[w] - 1) - 0.5 +
                                work->coupling[i * VECTORS] - work->value[i];
        } else {
            row[i] = splat(1);
            work->unknowns[i] = splat(0);
        }
    }
}

/* The first policy's rows each start from the block before. Returns the lanes that settled. */
static integers improve_policy(policy_work *work, bool is_first, reals tolerance,
                               integers skipped) {
    row_set *r = &work->rows;
    size_t size = work->n * WAYS;
    integers settled = ~(integers){0};
    for (size_t first = 0; first < work->n; first += WAYS) {
        r->p = work->p + first * work->n;
        r->u = work->u + first * work->n;
        if (is_first && first == 0) {
            take_logarithms(r, WAYS);
        } else if (is_first) {
            for (size_t i = 0; i < size; i += WAYS) {
                EACH_WAY(WAYS) r->p[i + w] = (r->p - size)[i + WAYS - 1];
                EACH_WAY(WAYS) r->u[i + w] = (r->u - size)[i + WAYS - 1];
            }
        }
        price_rows(work, first);
        if (work->has_entropy)
            settle_rows(r, WAYS, false, tolerance, skipped);
        else
            project_rows(r);
        EACH_WAY(WAYS) settled &= r->settled[w];
        assemble_rows(work, first);
    }
    return settled;
}

/* One step of the chain, into work->next. */
static void push_lanes(policy_work *work, const reals *pi, size_t stride) {
    size_t n = work->n;
    memset(work->next, 0, n * sizeof(reals));
    for (size_t i = 0; i < n; i++) {
        const reals *row = work->p + i / WAYS * WAYS * n + i % WAYS;
        for (size_t j = 0; j < n; j++)
            work->next[j] += pi[i * stride] * row[j * WAYS];
    }
}

typedef struct {
    reals middle, radius;
} interval;

static interval span_of(const reals *x, size_t n) {
    reals low = x[0], high = x[0], poison = splat(0);
    for (size_t i = 0; i < n; i++) {
        low = smaller(low, x[i]);
        high = larger(high, x[i]);
        poison += x[i] * 0; /* the comparisons may drop a NaN */
    }
    return (interval){(low + high) / 2, (high - low) / 2 + poison};
}

static void centre(reals *x, size_t n) {
    reals sum = splat(0);
    for (size_t i = 0; i < n; i++)
        sum += x[i];
    for (size_t i = 0; i < n; i++)
        x[i] -= sum * (1 / (double)n);
}

INLINE void put(double *array, size_t at, integers lanes, reals x) {
    ((reals *)array)[at] = blend(lanes, x, ((reals *)array)[at]);
}

/* Writes out the solutions in `lanes`. `excess` spans the cost of each best row, less V. */
static void deliver(policy_work *work, interval excess, integers lanes, game_lanes *batch,
                    size_t v) {
    size_t n = work->n;
    reals *x = work->next + work->order, mass = splat(0), residual = splat(0);
    for (size_t i = 0; i < work->order; i++)
        x[i] = splat(i < n ? 1 / (double)n : 0);
    substitute(work->order, work->matrix, true, x);
    for (size_t i = 0; i < n; i++)
        x[i] = larger(x[i], splat(0));
    /* One step of the chain restores the tiny positive entries that rounding took to zero. */
    push_lanes(work, x, 1);
    for (size_t i = 0; i < n; i++)
        mass += work->next[i];
    for (size_t i = 0; i < n; i++) {
        put(batch->pi, i * VECTORS + v, lanes, work->next[i] / mass);
        put(batch->value, i * VECTORS + v, lanes, work->value[i]);
    }
    put(batch->ergodic_cost, v, lanes, excess.middle);
    put(batch->hjb, v, lanes, excess.radius);
    if (!batch->tested)
        return;
    const reals *tested = (const reals *)batch->tested + v;
    push_lanes(work, tested, VECTORS);
    for (size_t i = 0; i < n; i++)
        residual = larger(residual, magnitude(work->next[i] - tested[i * VECTORS]));
    put(batch->fokker_planck, v, lanes, residual);
}

static void begin_policies(const game_lanes *batch, size_t v, policy_work *work) {
    size_t n = batch->n_states, order = round_up(n, WAYS);
    reals *scratch = (reals *)batch->scratch, *vectors = scratch + 3 * order * order;
    *work = (policy_work){.n = n,
                          .order = order,
                          .step_cost = batch->step_cost,
                          .has_entropy = batch->epsilon[0] > 0,
                          .rows = {.n = n, .price = vectors, .inverse = vectors + WAYS * order},
                          .p = scratch,
                          .u = scratch + order * order,
                          .matrix = scratch + 2 * order * order,
                          .value = vectors + 8 * order,
                          .unknowns = vectors + 9 * order,
                          .next = vectors + 10 * order, /* of twice the length */
                          .toll = (const reals *)batch->price + v,
                          .coupling = (const reals *)batch->coupling + v};
    set_epsilon(&work->rows, WAYS, (const reals *)batch->epsilon + v, 0);
    /* V = F is the value where moves are free. */
    for (size_t i = 0; i < n; i++) {
        work->value[i] = work->coupling[i * VECTORS];
        EACH_WAY(WAYS) work->p[i * WAYS + w] = ((const reals *)batch->pi)[i * VECTORS + v];
    }
    centre(work->value, n);
}

/* Returns the lanes of vector `v` that it solved. */
static integers solve_by_policies(game_lanes *batch, size_t v) {
    policy_work work;
    begin_policies(batch, v, &work);
    integers solved = {0}, over = {0}, exact = {0};
    for (int policy = 0; policy < MOST_POLICIES && !in_all_lanes(over); policy++) {
        reals tolerance = blend(exact, splat(1e-12), splat(0.1));
        integers settled = improve_policy(&work, policy == 0, tolerance, over);
        interval excess = span_of(work.unknowns, work.n);
        reals pivot = factor_lanes(work.order, work.matrix);
        substitute(work.order, work.matrix, false, work.unknowns);
        reals correction = span_of(work.unknowns, work.n).radius;

        integers ending = ~over & exact & (correction < SETTLED);
        integers sound = ending & settled & (pivot > SOUND_PIVOT);
        if (lane_bits(sound))
            deliver(&work, excess, sound, batch, v);
        solved |= sound;
        over |= ending | ~settled | ~(correction < 1e100);
        exact |= correction < NEARLY_SETTLED;
        for (size_t i = 0; i < work.n; i++)
            work.value[i] += blend(over, splat(0), work.unknowns[i]);
        centre(work.value, work.n);
    }
    return solved;
}
