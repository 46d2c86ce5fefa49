#include "search/quasi_newton.h"

#include <math.h>
#include <string.h>

/* The vectors of the storage. Pair i is a step at FIRST_PAIR + 2 i, then its fall in gradient. */
enum { BASE, EM_STEP, TRIAL, REACHED, FIRST_PAIR };

/* A larger model keeps few pairs, to spare memory. */
enum { LARGE_MODEL = 1 << 18, FEWEST_PLACES = 3 };

/* The first steps from a start are too far from linear to learn from. */
enum { PLAIN_PASSES = 3 };

/* A root may shrink only so far below the EM step's at once: the iteration is slow to leave zero.
 */
static const double LEAST_SHARE = 0.3;

static size_t places_for(size_t size) {
    return size > LARGE_MODEL ? FEWEST_PLACES : MOST_PLACES;
}

size_t quasi_newton_storage(size_t size, size_t capacity) {
    return 3 * capacity + max_size(min_size(size, LARGE_MODEL) * (FIRST_PAIR + 2 * MOST_PLACES),
                                   product(size, FIRST_PAIR + 2 * FEWEST_PLACES));
}

/* The storage begins with three values for each component: its weight at the base point, which is
   the metric, the inverse of that, and scratch. */
static double *metric_of(const quasi_newton *q) {
    return q->storage;
}

static double *inverse_of(const quasi_newton *q, const model *m) {
    return q->storage + m->components;
}

static double *scratch_of(const quasi_newton *q, const model *m) {
    return q->storage + 2 * m->components;
}

static double *vector_of(const quasi_newton *q, const model *m, size_t which) {
    return q->storage + 3 * m->components + which * model_size(m);
}

/* The places are a ring. */
static size_t place_of(const quasi_newton *q, const model *m, size_t age) {
    size_t places = places_for(model_size(m));
    return (q->newest + places - age) % places;
}

void quasi_newton_restart(quasi_newton *q) {
    *q = (quasi_newton){.storage = q->storage, .scale = 1, .reach = 4};
}

void quasi_newton_serialise(serialiser *a, quasi_newton *q, const model *m) {
    size_t outer = serialise_enter(a, "newton"), size = model_size(m);
    serialise_count(a, "passes", &q->passes, 0, SIZE_MAX);
    serialise_count(a, "pairs", &q->n_pairs, 0, places_for(size) - 1);
    serialise_count(a, "refusals", &q->refusals, 0, SIZE_MAX);
    serialise_real(a, "scale", &q->scale);
    serialise_real(a, "reach", &q->reach);
    serialise_real(a, "least_length", &q->least_length);
    serialise_reals(a, "metric", q->storage, q->passes ? 2 * m->components : 0);
    serialise_reals(a, "base", vector_of(q, m, BASE), q->passes ? TRIAL * size : 0);
    for (size_t age = 0; age < q->n_pairs; age++) {
        size_t place = place_of(q, m, age);
        size_t of_pairs = serialise_enter(a, (const char[]){(char)('0' + age), '\0'});
        serialise_reals(a, "pair", vector_of(q, m, FIRST_PAIR + 2 * place), 2 * size);
        serialise_real(a, "curvature", &q->curvature[place]);
        serialise_leave(a, of_pairs);
    }
    serialise_leave(a, outer);
}

/* Eight sums in a fixed order, which a compiler may keep in vectors without changing a bit. */
static double dot(const double *a, const double *b, size_t count) {
    double sums[8] = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t lane = 0; lane < 8; lane++)
            sums[lane] += a[i + lane] * b[i + lane];
    for (; i < count; i++)
        sums[0] += a[i] * b[i];
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

static void add_multiple(double factor, const double *restrict from, double *restrict to,
                         size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i] += factor * from[i];
}

static size_t n_probabilities(const model *m) {
    return theta_size(m) + m->components;
}

/* A slope has a quarter of the information of a root, so half of it is the coordinate. */
static void to_coordinates(const model *m, double *x) {
    size_t n = n_probabilities(m), size = model_size(m);
    for (size_t i = 0; i < n; i++)
        x[i] = sqrt(m->pi[i]);
    for (size_t i = n; i < size; i++)
        x[i] = m->pi[i] / 2;
}

static void from_coordinates(const double *x, model *m) {
    size_t n = n_probabilities(m), size = model_size(m);
    for (size_t i = 0; i < n; i++)
        m->pi[i] = x[i] * x[i];
    for (size_t i = n; i < size; i++)
        m->pi[i] = 2 * x[i];
    model_normalise(m);
    model_restart_theta(m);
}

/* Multiplies each component's values by its factor, and the row of alpha by `of_alpha`. */
static void weigh(const model *m, const double *restrict factors, double of_alpha,
                  double *restrict v) {
    size_t n = m->components, alpha_row = m->features->n_categories;
    for (size_t row = 0, end = model_rows(m->features); row < end; row++, v += n)
        for (size_t k = 0; k < n; k++)
            v[k] *= row == alpha_row ? of_alpha : factors[k];
}

/* The sum of squares, with each component's times its factor. */
static double weighed_square(const quasi_newton *q, const model *m, const double *factors,
                             const double *restrict v) {
    size_t n = m->components, alpha_row = m->features->n_categories;
    double *restrict sums = scratch_of(q, m),
                     of_alpha = dot(v + alpha_row * n, v + alpha_row * n, n);
    memset(sums, 0, n * sizeof *sums);
    for (size_t row = 0, end = model_rows(m->features); row < end; row++, v += n)
        for (size_t k = 0; row != alpha_row && k < n; k++)
            sums[k] += v[k] * v[k];
    return of_alpha + dot(sums, factors, n);
}

/* Nocedal's two loops, which turn the gradient into the step. */
static void apply_inverse_hessian(const quasi_newton *q, const model *m, double *v) {
    size_t size = model_size(m), n = q->n_pairs;
    double share[MOST_PLACES];
    for (size_t age = 0; age < n; age++) {
        size_t pair = place_of(q, m, age);
        const double *step = vector_of(q, m, FIRST_PAIR + 2 * pair);
        share[pair] = dot(step, v, size) / q->curvature[pair];
        add_multiple(-share[pair], step + size, v, size);
    }
    double *factors = scratch_of(q, m), scale = n ? q->scale : 1;
    for (size_t k = 0; k < m->components; k++)
        factors[k] = scale * inverse_of(q, m)[k];
    weigh(m, factors, scale, v);
    for (size_t age = n; age-- > 0;) {
        size_t pair = place_of(q, m, age);
        const double *step = vector_of(q, m, FIRST_PAIR + 2 * pair);
        add_multiple(share[pair] - dot(step + size, v, size) / q->curvature[pair], step, v, size);
    }
}

static double length_of(const quasi_newton *q, const model *m, const double *v) {
    return sqrt(weighed_square(q, m, metric_of(q), v));
}

void quasi_newton_propose(quasi_newton *q, model *m) {
    size_t size = model_size(m), n_roots = n_probabilities(m);
    const double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    double *trial = vector_of(q, m, TRIAL);
    q->stretch = 0;
    if (q->passes >= PLAIN_PASSES && (q->n_pairs || q->least_length > 0)) {
        memcpy(trial, em, size * sizeof *trial);
        weigh(m, metric_of(q), 1, trial);
        apply_inverse_hessian(q, m, trial);
        double em_length = length_of(q, m, em), length = length_of(q, m, trial), factor = 0;
        q->stretch = 1;
        if (length > 0 && em_length > 0) {
            q->stretch = fmin(fmax(length, q->least_length) / em_length, q->reach);
            factor = q->stretch * em_length / length;
        }
        for (size_t i = 0; i < size; i++) {
            double x = base[i] + factor * trial[i], least = LEAST_SHARE * (base[i] + em[i]);
            trial[i] = x < least && i < n_roots ? least : x;
        }
        from_coordinates(trial, m);
    }
    to_coordinates(m, trial);
}

/* Learns from the step between the base point and the trial. `reached` is where EM went from the
   trial, as coordinates. */
static void learn(quasi_newton *q, const model *m, const double *reached, bool rose) {
    size_t size = model_size(m), n = m->components, places = places_for(size);
    size_t place = (q->newest + 1) % places, alpha_row = m->features->n_categories;
    const double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    const double *trial = vector_of(q, m, TRIAL), *before = metric_of(q), *after = model_alpha(m);
    double *restrict step = vector_of(q, m, FIRST_PAIR + 2 * place), *restrict fall = step + size;
    for (size_t i = 0; i < size; i++)
        step[i] = trial[i] - base[i];
    for (size_t first = 0; first < size; first += n)
        for (size_t k = 0, i = first; k < n; k++, i++)
            fall[i] = before[k] * em[i] - after[k] * (reached[i] - trial[i]);
    for (size_t i = alpha_row * n; i < (alpha_row + 1) * n; i++)
        fall[i] = em[i] - (reached[i] - trial[i]);

    double curvature = q->curvature[place] = dot(step, fall, size);
    q->least_length = 0;
    if (curvature > 1e-200) {
        q->newest = place;
        q->n_pairs = min_size(q->n_pairs + 1, places - 1);
        q->scale = fmin(fmax(curvature / weighed_square(q, m, inverse_of(q, m), fall), 1), 100);
    } else if (rose) {
        /* No maximum lies along this step, so the next goes further. */
        q->least_length = 2 * length_of(q, m, step);
    }
}

bool quasi_newton_judge(quasi_newton *q, bool rose, model *m) {
    size_t size = model_size(m);
    double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    double *trial = vector_of(q, m, TRIAL), *reached = vector_of(q, m, REACHED);
    rose = rose || q->stretch == 0;
    to_coordinates(m, reached);
    if (++q->passes >= PLAIN_PASSES)
        learn(q, m, reached, rose);
    if (rose) {
        q->refusals = 0;
        q->reach *= q->stretch == q->reach ? 4 : 1;
        memcpy(base, trial, size * sizeof *base);
        for (size_t i = 0; i < size; i++)
            em[i] = reached[i] - base[i];
        for (size_t k = 0; k < m->components; k++) {
            metric_of(q)[k] = model_alpha(m)[k] + 1e-12;
            inverse_of(q, m)[k] = 1 / metric_of(q)[k];
        }
        return true;
    }
    q->reach = fmax(q->stretch / 3, 2);
    if (++q->refusals >= 2)
        q->n_pairs = 0;
    for (size_t i = 0; i < size; i++)
        trial[i] = base[i] + em[i];
    from_coordinates(trial, m);
    return false;
}
