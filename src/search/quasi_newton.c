#include "search/quasi_newton.h"

#include <math.h>

#include "mixture/family/family.h"
#include "mixture/family/numeric_model.h"
#include "search/model_vector.h"

/* The vectors of the storage. Pair i is a step at FIRST_PAIR + 2 i, then its fall in gradient. */
enum { BASE, EM_STEP, TRIAL, REACHED, FIRST_PAIR };

/* A larger model keeps few pairs, to spare memory. */
enum { LARGE_MODEL = 1 << 18, FEWEST_PLACES = 3 };

/* The first steps from a start are too far from linear to learn from. */
enum { PLAIN_PASSES = 3 };

/* A root may shrink only so far below the EM step's at once: the iteration is slow to leave zero.
 */
static const double LEAST_SHARE = 0.3;

static size_t places_for(const model *m) {
    const size_t size = model_rows(whole_schema(m->features), m->components) * m->components;
    return size > LARGE_MODEL ? FEWEST_PLACES : MOST_PLACES;
}

size_t quasi_newton_storage(const schema *features, size_t capacity) {
    const size_t small = min_size(capacity, LARGE_MODEL / model_rows(whole_schema(features), 1));
    return 3 * metric_size(features, capacity) +
           product(model_rows(features, capacity),
                   max_size(small * (FIRST_PAIR + 2 * MOST_PLACES),
                            capacity * (FIRST_PAIR + 2 * FEWEST_PLACES)));
}

static size_t n_factors(const model *m) {
    return metric_size(m->features, m->components);
}

/* The storage begins with the metric at the base point, its inverse, and as much scratch. */
static double *metric_of(const quasi_newton *q) {
    return q->storage;
}

static double *inverse_of(const quasi_newton *q, const model *m) {
    return q->storage + n_factors(m);
}

static double *scratch_of(const quasi_newton *q, const model *m) {
    return q->storage + 2 * n_factors(m);
}

static double *vector_of(const quasi_newton *q, const model *m, size_t which) {
    return q->storage + 3 * n_factors(m) + which * model_size(m);
}

/* The places are a ring. */
static size_t place_of(const quasi_newton *q, const model *m, size_t age) {
    size_t places = places_for(m);
    return (q->newest + places - age) % places;
}

void quasi_newton_restart(quasi_newton *q) {
    *q = (quasi_newton){.storage = q->storage, .scale = 1, .reach = 4};
}

void quasi_newton_serialise(serialiser *a, quasi_newton *q, const model *m) {
    size_t outer = serialise_enter(a, "newton");
    serialise_count(a, "passes", &q->passes, 0, SIZE_MAX);
    serialise_count(a, "pairs", &q->n_pairs, 0, places_for(m) - 1);
    serialise_count(a, "refusals", &q->refusals, 0, SIZE_MAX);
    serialise_real(a, "scale", &q->scale);
    serialise_real(a, "reach", &q->reach);
    serialise_real(a, "least_length", &q->least_length);
    serialise_reals(a, "metric", q->storage, q->passes ? 2 * n_factors(m) : 0);
    serialise_vectors(a, "base", m, vector_of(q, m, BASE), q->passes ? TRIAL : 0);
    for (size_t age = 0; age < q->n_pairs; age++) {
        size_t place = place_of(q, m, age);
        size_t of_pairs = serialise_enter(a, (const char[]){(char)('0' + age), '\0'});
        serialise_vectors(a, "pair", m, vector_of(q, m, FIRST_PAIR + 2 * place), 2);
        serialise_real(a, "curvature", &q->curvature[place]);
        serialise_leave(a, of_pairs);
    }
    serialise_leave(a, outer);
}

static size_t n_probabilities(const model *m) {
    return (size_t)(model_slopes(m) - m->pi);
}

/* A slope has a quarter of the information of a root, so half of it is the coordinate. */
static void to_coordinates(const model *m, double *restrict x) {
    const double *pi = m->pi;
    size_t n = n_probabilities(m), size = model_size(m);
    for (size_t i = 0, end = model_size(m); i < end; i++)
        x[i] = sqrt(pi[i]);
    for (size_t i = n; i < size; i++)
        x[i] = pi[i] / 2;
    moments_to_free(m, x + size - moments_size(m));
}

static void from_coordinates(const double *restrict x, model *m) {
    double *pi = m->pi;
    size_t n = n_probabilities(m), size = model_size(m);
    for (size_t i = 0, end = model_size(m); i < end; i++)
        pi[i] = x[i] * x[i];
    for (size_t i = n; i < size; i++)
        pi[i] = 2 * x[i];
    moments_from_free(x + size - moments_size(m), m);
    model_normalise(m);
    model_restart_theta(m);
}

/* Nocedal's two loops, which turn the gradient into the step. */
static void apply_inverse_hessian(const quasi_newton *q, const model *m, double *v) {
    size_t size = model_size(m), n = q->n_pairs;
    double share[MOST_PLACES];
    for (size_t age = 0; age < n; age++) {
        size_t pair = place_of(q, m, age);
        const double *step = vector_of(q, m, FIRST_PAIR + 2 * pair);
        share[pair] = dot_product(m, step, v) / q->curvature[pair];
        add_scaled(m, -share[pair], step + size, v);
    }
    double *factors = scratch_of(q, m), scale = n ? q->scale : 1;
    for (size_t k = 0; k < n_factors(m); k++)
        factors[k] = scale * inverse_of(q, m)[k];
    weigh_components(m, factors, scale, v);
    for (size_t age = n; age-- > 0;) {
        size_t pair = place_of(q, m, age);
        const double *step = vector_of(q, m, FIRST_PAIR + 2 * pair);
        add_scaled(m, share[pair] - dot_product(m, step + size, v) / q->curvature[pair], step, v);
    }
}

static double length_of(const quasi_newton *q, const model *m, const double *v) {
    return sqrt(weighed_square(m, metric_of(q), v, scratch_of(q, m)));
}

void quasi_newton_propose(quasi_newton *q, model *m) {
    size_t n_roots = n_probabilities(m);
    const double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    double *restrict trial = vector_of(q, m, TRIAL);
    q->stretch = 0;
    if (q->passes >= PLAIN_PASSES && (q->n_pairs || q->least_length > 0)) {
        copy_vector(m, trial, em);
        weigh_components(m, metric_of(q), 1, trial);
        apply_inverse_hessian(q, m, trial);
        double em_length = length_of(q, m, em), length = length_of(q, m, trial), factor = 0;
        q->stretch = 1;
        if (length > 0 && em_length > 0) {
            q->stretch = fmin(fmax(length, q->least_length) / em_length, q->reach);
            factor = q->stretch * em_length / length;
        }
        for (size_t i = 0, end = model_size(m); i < end; i++) {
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
    size_t size = model_size(m), n = m->components, places = places_for(m);
    size_t place = (q->newest + 1) % places;
    const double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    const double *trial = vector_of(q, m, TRIAL);
    double *restrict step = vector_of(q, m, FIRST_PAIR + 2 * place), *restrict fall = step + size;
    for (size_t i = 0, end = model_size(m); i < end; i++)
        step[i] = trial[i] - base[i];
    take_metric(m, scratch_of(q, m));
    for (size_t row = 0, end = model_rows(m->features, n); row < end; row++) {
        const double *before = factors_of_row(m, metric_of(q), row),
                     *after = factors_of_row(m, scratch_of(q, m), row);
        for (size_t k = 0, i = row * n; k < n; k++, i++)
            fall[i] = before ? before[k] * em[i] - after[k] * (reached[i] - trial[i])
                             : em[i] - (reached[i] - trial[i]);
    }

    double curvature = q->curvature[place] = dot_product(m, step, fall);
    q->least_length = 0;
    if (curvature > 1e-200) {
        q->newest = place;
        q->n_pairs = min_size(q->n_pairs + 1, places - 1);
        double square = weighed_square(m, inverse_of(q, m), fall, scratch_of(q, m));
        q->scale = fmin(fmax(curvature / square, 1), 100);
    } else if (rose) {
        /* No maximum lies along this step, so the next goes further. */
        q->least_length = 2 * length_of(q, m, step);
    }
}

bool quasi_newton_judge(quasi_newton *q, bool rose, model *m) {
    double *base = vector_of(q, m, BASE), *em = vector_of(q, m, EM_STEP);
    double *trial = vector_of(q, m, TRIAL), *reached = vector_of(q, m, REACHED);
    rose = rose || q->stretch == 0;
    to_coordinates(m, reached);
    if (++q->passes >= PLAIN_PASSES)
        learn(q, m, reached, rose);
    if (rose) {
        q->refusals = 0;
        q->reach *= q->stretch == q->reach ? 4 : 1;
        copy_vector(m, base, trial);
        for (size_t i = 0, end = model_size(m); i < end; i++)
            em[i] = reached[i] - base[i];
        take_metric(m, metric_of(q));
        for (size_t k = 0; k < n_factors(m); k++)
            inverse_of(q, m)[k] = 1 / metric_of(q)[k];
        return true;
    }
    q->reach = fmax(q->stretch / 3, 2);
    if (++q->refusals >= 2)
        q->n_pairs = 0;
    for (size_t i = 0, end = model_size(m); i < end; i++)
        trial[i] = base[i] + em[i];
    from_coordinates(trial, m);
    return false;
}
