#include "search/squarem.h"

#include <math.h>
#include <string.h>

#include "mixture/family/family.h"
#include "search/model_vector.h"

enum { ORIGIN, MIDDLE, EXTRAPOLATED };

static double *vector_of(const squarem *s, const model *m, size_t which) {
    return s->storage + which * model_size(m);
}

void squarem_restart(squarem *s) {
    s->phase = 0;
    s->longest_step = 4;
}

void squarem_serialise(serialiser *a, squarem *s, const model *m) {
    serialise_count(a, "phase", &s->phase, 0, 2);
    serialise_real(a, "longest_step", &s->longest_step);
    serialise_vectors(a, "points", m, s->storage, s->phase);
}

/* The step of Varadhan and Roland: |x1 - x0| / |x2 - 2 x1 + x0|. A step of 1 gives x2 itself. */
static double step_length(const squarem *s, const model *m) {
    const double *x0 = vector_of(s, m, ORIGIN), *x1 = vector_of(s, m, MIDDLE), *x2 = m->pi;
    double *bend = vector_of(s, m, EXTRAPOLATED);
    for (size_t i = 0, end = model_size(m); i < end; i++)
        bend[i] = x2[i] - x1[i] - (x1[i] - x0[i]);
    double first = squared_distance(m, x1, x0), second = dot_product(m, bend, bend);
    return second > 0 ? fmin(sqrt(first / second), s->longest_step) : 1;
}

/* Leaves x2 in the place of x1, and its theta in that of x0. A probability may shrink only so far
   at once: the iteration is slow to leave zero. */
static void extrapolate(squarem *s, model *m) {
    double *origin = vector_of(s, m, ORIGIN), *middle = vector_of(s, m, MIDDLE);
    const double least = 0.1;
    /* The rates and the variances. Between alpha and these lie the slopes and the means. */
    const double *positive = model_numeric(m) + m->features->numeric.n_continuous * m->components;
    model_detach_theta(m);
    s->last_move = sqrt(squared_distance(m, m->pi, middle));
    for (size_t i = 0, end = model_size(m); i < end; i++) {
        double x2 = m->pi[i], rise = middle[i] - origin[i], bend = x2 - middle[i] - rise;
        double x = origin[i] + s->step * (2 * rise + s->step * bend);
        m->pi[i] = x > least * x2 || (m->pi + i >= model_slopes(m) && m->pi + i < positive)
                       ? x
                       : least * x2;
        middle[i] = x2;
    }
    model_normalise(m);
    memcpy(origin, m->theta, theta_size(m) * sizeof *origin);
    copy_vector(m, vector_of(s, m, EXTRAPOLATED), m->pi);
}

bool squarem_propose(squarem *s, model *m) {
    s->step = 1;
    if (s->phase == 2) {
        s->step = step_length(s, m);
        s->phase = 0;
    }
    if (s->step > 1.05) {
        extrapolate(s, m);
        return true;
    }
    copy_vector(m, vector_of(s, m, s->phase++), m->pi);
    return false;
}

/* The log-likelihood may rightly fall, so harm is a move over twice as long as the last plain
   iteration made. */
bool squarem_judge(squarem *s, model *m) {
    if (sqrt(squared_distance(m, m->pi, vector_of(s, m, EXTRAPOLATED))) <= 2 * s->last_move) {
        s->longest_step *= s->step == s->longest_step ? 4 : 1;
        return true;
    }
    copy_vector(m, m->pi, vector_of(s, m, MIDDLE));
    memcpy(separate_theta(m), vector_of(s, m, ORIGIN), theta_size(m) * sizeof(double));
    s->longest_step = fmax(s->step / 4, 2);
    return false;
}
