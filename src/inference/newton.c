#include "inference/newton.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"
#include "inference/matrix.h"

enum { MOST_HALVINGS = 12, MOST_RELEASES = 2 };

typedef struct {
    const objective *f;
    parameters *p;
    double log_likelihood;
    double *cell_gradient, *cell_information;
    double *gradient, *information, *factor, *step; /* of the free parameters */
    double *start, *before;                         /* by cell */
    uint8_t *releases;                              /* by cell: how often it has left zero */
} ascent;

static double penalty(const ascent *a) {
    double squares = 0;
    for (size_t i = first_coefficient(a->p); i < count_cells(a->p); i++)
        squares += (a->p->value[i] - a->start[i]) * (a->p->value[i] - a->start[i]);
    return a->f->ridge * squares / 2;
}

static void differentiate(ascent *a) {
    const parameters *p = a->p;
    a->log_likelihood =
        a->f->evaluate(a->f->context, p, a->cell_gradient, a->cell_information) - penalty(a);
    for (size_t i = first_coefficient(p); i < count_cells(p); i++) {
        a->cell_gradient[i] -= a->f->ridge * (p->value[i] - a->start[i]);
        a->cell_information[i * count_cells(p) + i] += a->f->ridge;
    }
    restrict_vector(p, a->cell_gradient, a->gradient);
    restrict_matrix(p, p, a->cell_information, count_cells(p), a->information, p->n_free);
}

/* EM nears the boundary only geometrically. A small probability that its own Newton step would take
   well below 0 goes there at once. */
static bool drop_falling(ascent *a) {
    parameters *p = a->p;
    bool dropped = false;
    for (size_t i = 0; i < p->n_free && p->against[i] != NO_CELL; i++) {
        double *value = &p->value[p->cell[i]], curvature = a->information[i * p->n_free + i];
        if (*value < 1e-4 && !a->releases[p->cell[i]] &&
            a->gradient[i] < -2 * *value * fmax(curvature, 0)) {
            p->value[p->against[i]] += *value;
            *value = 0;
            dropped = true;
        }
    }
    if (dropped)
        parameters_settle(p);
    return dropped;
}

/* At a maximum, no probability at zero has a larger derivative than the others of its block. */
static bool release_rising(ascent *a) {
    parameters *p = a->p;
    size_t components = p->components;
    bool released = false;
    for (size_t block = 0; block < p->n_blocks * components; block++) {
        size_t first = p->first_row[block / components] * components + block % components;
        size_t end = p->first_row[block / components + 1] * components;
        double level = 0;
        for (size_t i = first; i < end; i += components)
            level += p->value[i] * with_followers(p, i, a->cell_gradient, 1);
        for (size_t i = first; i < end; i += components)
            if (p->value[i] == AT_ZERO && !(p->follows && p->follows[i]) &&
                with_followers(p, i, a->cell_gradient, 1) > level * (1 + 1e-5) &&
                a->releases[i] < MOST_RELEASES) {
                p->value[i] = 1e-5;
                a->releases[i]++;
                released = true;
            }
    }
    if (released)
        parameters_settle(p);
    return released;
}

/* Where the information is not positive definite, Marquardt's damping makes it so. Returns twice
   the gain that the step promises. */
static double find_step(ascent *a) {
    size_t n = a->p->n_free;
    double damping = 0, promise = 0;
    for (int attempt = 0; attempt < 12; attempt++) {
        memcpy(a->factor, a->information, n * n * sizeof *a->factor);
        for (size_t i = 0; i < n; i++)
            a->factor[i * n + i] += damping * (fabs(a->factor[i * n + i]) + 1e-6 * a->f->unit);
        if (cholesky(n, 1e-9, a->factor) == n)
            break;
        damping = damping > 0 ? 30 * damping : 1e-6;
    }
    memcpy(a->step, a->gradient, n * sizeof *a->step);
    solve_lower(n, a->factor, a->step);
    for (size_t i = 0; i < n; i++)
        promise += a->step[i] * a->step[i];
    solve_upper(n, a->factor, a->step);
    return promise;
}

static bool step_is_small(const ascent *a) {
    const parameters *p = a->p;
    for (size_t i = 0; i < p->n_free; i++)
        if (!(fabs(a->step[i]) <=
              a->f->tolerance * (p->against[i] == NO_CELL ? 1 : p->value[p->cell[i]])))
            return false;
    return true;
}

/* Probabilities stop at 0. The list of free parameters stays as it is. */
static bool try_step(ascent *a, double length) {
    parameters *p = a->p;
    memcpy(p->value, a->before, count_cells(p) * sizeof *p->value);
    for (size_t i = 0; i < p->n_free; i++) {
        double *value = &p->value[p->cell[i]], move = length * a->step[i];
        if (p->against[i] == NO_CELL) {
            *value += move;
            continue;
        }
        p->value[p->against[i]] -= fmax(move, -*value);
        *value = fmax(*value + move, AT_ZERO);
    }
    for (size_t i = 0; i < p->n_free && p->against[i] != NO_CELL; i++)
        if (!(p->value[p->against[i]] > 0))
            return false;
    parameters_follow(p);
    double rounding = 1e-14 * fabs(a->log_likelihood) + 1e-11 * a->f->unit;
    return a->f->evaluate(a->f->context, p, NULL, NULL) - penalty(a) >=
           a->log_likelihood - rounding;
}

/* Halves a step that loses, and on the way tries the length that just reaches the boundary. */
static bool take_step(ascent *a) {
    const double longest = a->f->longest;
    parameters *p = a->p;
    double length = 1, to_boundary = INFINITY;
    for (size_t i = 0; i < p->n_free; i++)
        if (p->against[i] == NO_CELL)
            length = fmin(length, longest / fmax(fabs(a->step[i]), longest));
        else if (a->step[i] < 0)
            to_boundary = fmin(to_boundary, p->value[p->cell[i]] / -a->step[i]);
    memcpy(a->before, p->value, count_cells(p) * sizeof *p->value);
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        if (try_step(a, length)) {
            parameters_settle(p);
            return true;
        }
        bool last_chance = length / 2 < to_boundary || halving == MOST_HALVINGS / 2;
        length = to_boundary < length && last_chance ? to_boundary : length / 2;
    }
    memcpy(p->value, a->before, count_cells(p) * sizeof *p->value);
    return false;
}

static bool has_strayed(const ascent *a, double first_log_likelihood) {
    double moved = 0;
    for (size_t i = 0; i < first_coefficient(a->p); i++)
        moved = fmax(moved, fabs(a->p->value[i] - a->start[i]));
    return moved > 0.01 && a->log_likelihood > first_log_likelihood + 0.1 * fmin(a->f->unit, 1);
}

static ascent_end climb(ascent *a) {
    parameters_settle(a->p);
    memcpy(a->start, a->p->value, count_cells(a->p) * sizeof *a->start);
    differentiate(a);
    double first = a->log_likelihood;
    for (size_t steps = 0; steps < a->f->most_steps; steps++) {
        if (a->f->stays_near && has_strayed(a, first))
            return FAR_FROM_START;
        if (!drop_falling(a)) {
            double promise = find_step(a) / a->f->unit;
            bool arrived = promise < 1e-11 || step_is_small(a);
            if (!arrived && !take_step(a)) {
                if (!(promise < 1e-6))
                    return STILL_RISING;
                arrived = true;
            }
            if (arrived && !release_rising(a))
                return AT_MAXIMUM;
        }
        differentiate(a);
    }
    return STILL_RISING;
}

/* The first free probability or moment whose variance would be infinite without the ridge, or
 * n_free. */
static size_t first_held_by_ridge(const parameters *p, const maximum *top) {
    size_t n = p->n_free;
    for (size_t i = 0; i < n && p->cell[i] < first_coefficient(p); i++) {
        const double *row = top->covariance + i * n;
        double from_ridge = 0;
        for (size_t j = i; j < n; j++)
            from_ridge += p->cell[j] >= first_coefficient(p) ? top->ridge * row[j] * row[j] : 0;
        if (from_ridge > row[i] / 2)
            return i;
    }
    return n;
}

mfgmix_status maximise(const objective *f, parameters *p, maximum *out) {
    size_t n = count_cells(p);
    mfgmix_status status = MFGMIX_OK;
    double *vectors = new_matrix(5, n, &status);
    ascent a = {.f = f, .p = p};
    a.cell_information = new_matrix(n, n, &status);
    a.information = new_matrix(n, n, &status);
    a.factor = new_matrix(n, n, &status);
    a.releases = allocate(n, sizeof *a.releases, &status);
    *out = (maximum){.covariance = a.information, .ridge = f->ridge};
    status = agree(f->ranks, status);
    if (!status) {
        a.cell_gradient = vectors;
        a.gradient = vectors + n;
        a.step = vectors + 2 * n;
        a.start = vectors + 3 * n;
        a.before = vectors + 4 * n;
        out->end = climb(&a);
        out->log_likelihood = a.log_likelihood + penalty(&a);
        status = agree(f->ranks, invert_definite(p->n_free, out->covariance, &out->dependent));
    }
    if (!status && out->dependent == p->n_free)
        out->dependent = first_held_by_ridge(p, out);
    free(vectors);
    free(a.cell_information);
    free(a.factor);
    free(a.releases);
    return status;
}
