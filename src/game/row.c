#include "game/row.h"

#include <float.h>
#include <math.h>

#include "game/elementary.h"

enum { MAX_STEPS = 400 };

/* Below this the entropy term cannot change a double, and dividing by it could overflow. */
static const double NEGLIGIBLE_EPSILON = 1e-100;

/* The level nu at which sum_j max(nu - gap_j, 0) = 1: a projection on the simplex. Each round
   drops the entries that the last level left empty. */
static double projection_level(const double *gap, size_t n) {
    double level = INFINITY;
    for (size_t previous = n + 1;;) {
        double sum = 1;
        size_t active = 0;
        for (size_t j = 0; j < n; j++)
            if (gap[j] < level) {
                sum += gap[j];
                active++;
            }
        if (active >= previous)
            return level;
        previous = active;
        level = sum / (double)active;
    }
}

/* Solves w + log w = z by Newton's method on u = log w, which falls monotonically from any upper
   bound. Takes one in *u, and leaves the solution there. */
static double wright_omega(double z, double *u) {
    if (*u > z)
        *u = z;
    if (*u > 0)
        *u = z > 1 ? fmin(*u, portable_log(z)) : 0;
    for (int i = 0; i < MAX_STEPS; i++) {
        double w = portable_exp(*u), step = (w + *u - z) / (w + 1);
        *u -= step;
        if (fabs(step) < 1e-8 || w == 0)
            return w * (1 - step);
    }
    return portable_exp(*u);
}

/* For the default c the conditions are p_j + epsilon log p_j = nu - gap_j. The sum of p is convex
   and increasing in nu, so Newton's method falls to the root from either of two upper bounds: the
   level without entropy, and the level of equal gaps (by Jensen's inequality). */
static void quadratic_row(double epsilon, size_t n, const double *gap, double *u, double *p) {
    double level = projection_level(gap, n);
    if (epsilon < NEGLIGIBLE_EPSILON) {
        for (size_t j = 0; j < n; j++)
            p[j] = fmax(level - gap[j], 0);
        return;
    }
    double mean_gap = 0, log_epsilon = portable_log(epsilon);
    for (size_t j = 0; j < n; j++) {
        mean_gap += gap[j] / (double)n;
        u[j] = INFINITY;
    }
    level = fmin(level, 1 / (double)n - epsilon * portable_log((double)n) + mean_gap);
    for (int i = 0; i < MAX_STEPS; i++) {
        double excess = -1, slope = 0;
        for (size_t j = 0; j < n; j++) {
            p[j] = epsilon * wright_omega((level - gap[j]) / epsilon - log_epsilon, &u[j]);
            excess += p[j];
            slope += p[j] / (p[j] + epsilon);
        }
        double next = level - excess / slope;
        if (excess < 1e-15 || !(next < level))
            return;
        level = next;
    }
}

/* A row under a caller's c, which is known only through its values and slopes. */
typedef struct {
    const game_costs *costs;
    size_t n;
    const double *gap;
    double *p;
    double target;
    bool finite;
} general_problem;

typedef struct {
    double low, high, at_low, at_high;
} bracket;

/* Narrows the bracket of an increasing function's root by false position, with every third step a
   bisection, so that flat stretches and jumps cannot stall it. */
static bracket narrow(double (*f)(general_problem *, double), general_problem *problem, bracket b) {
    double pull_low = 1, pull_high = 1;
    for (int i = 0; i < MAX_STEPS && b.at_low < 0 && b.at_high > 0; i++) {
        if (b.high - b.low <= 4 * DBL_EPSILON * fmax(fmax(fabs(b.low), fabs(b.high)), 0.01))
            break;
        double below = -b.at_low * pull_low, above = b.at_high * pull_high;
        double x = b.low + (b.high - b.low) * below / (below + above);
        if (i % 3 == 2 || !(x > b.low && x < b.high))
            x = (b.low + b.high) / 2;
        double value = f(problem, x);
        if (fabs(value) < 1e-15)
            return (bracket){x, x, 0, 0};
        if (value < 0) {
            b = (bracket){x, b.high, value, b.at_high};
            pull_low = 1;
            pull_high /= 2;
        } else {
            b = (bracket){b.low, x, b.at_low, value};
            pull_high = 1;
            pull_low /= 2;
        }
    }
    return b;
}

/* The derivative of p (c(p) + epsilon log p) at p = exp(u), less a constant and the target. */
static double marginal_excess(general_problem *problem, double u) {
    const game_costs *costs = problem->costs;
    double p = portable_exp(u), slope = NAN, c = costs->transition(p, &slope, costs->context);
    double marginal = c + p * slope + costs->epsilon * u;
    problem->finite = problem->finite && isfinite(marginal);
    return marginal - problem->target;
}

/* Fills p with the best response to the multiplier `level`, and returns sum p - 1. */
static double mass_excess(general_problem *problem, double level) {
    const double lowest = -700;
    problem->target = 0;
    double at_zero = marginal_excess(problem, lowest), at_one = marginal_excess(problem, 0);
    double excess = -1;
    for (size_t j = 0; j < problem->n; j++) {
        double target = problem->target = level - problem->gap[j];
        if (target >= at_one || target <= at_zero) {
            problem->p[j] = target >= at_one;
        } else {
            bracket b = {lowest, 0, at_zero - target, at_one - target};
            problem->p[j] = portable_exp(narrow(marginal_excess, problem, b).high);
        }
        excess += problem->p[j];
    }
    return excess;
}

static mfgmix_status general_row(general_problem *problem, double *lower) {
    double *p = problem->p;
    bracket b = {marginal_excess(problem, -portable_log((double)problem->n)) - 1,
                 marginal_excess(problem, 0) + 1, 0, 0};
    b.at_low = mass_excess(problem, b.low);
    b.at_high = mass_excess(problem, b.high);
    if (problem->finite && (b.low > b.high || b.at_low > 0 || b.at_high < 0))
        return bad_input("the transition cost c does not make p * c(p) convex");
    b = narrow(mass_excess, problem, b);

    /* Where p c(p) is linear the response jumps at the root, and a mix of both sides is best. */
    double over = mass_excess(problem, b.high);
    problem->p = lower;
    double under = mass_excess(problem, b.low);
    for (size_t j = 0; over > 0 && under < 0 && j < problem->n; j++)
        p[j] += (lower[j] - p[j]) * over / (over - under);
    return problem->finite ? MFGMIX_OK
                           : bad_input("the transition cost or its slope is not finite");
}

mfgmix_status best_row(const game_costs *costs, size_t n_states, const double *price,
                       double *scratch, double *p, double *minimum) {
    double *gap = scratch, cheapest = INFINITY;
    for (size_t j = 0; j < n_states; j++)
        cheapest = price[j] < cheapest ? price[j] : cheapest;
    for (size_t j = 0; j < n_states; j++)
        gap[j] = price[j] - cheapest;

    if (costs->transition) {
        general_problem problem = {costs, n_states, gap, p, 0, true};
        mfgmix_status status = general_row(&problem, scratch + n_states);
        if (status)
            return status;
    } else {
        quadratic_row(costs->epsilon, n_states, gap, scratch + n_states, p);
    }

    double sum = 0, cost = 0;
    for (size_t j = 0; j < n_states; j++)
        sum += p[j];
    for (size_t j = 0; j < n_states; j++) {
        p[j] /= sum;
        if (p[j] == 0)
            continue;
        double slope = 0;
        double c =
            costs->transition ? costs->transition(p[j], &slope, costs->context) : (p[j] - 1) / 2;
        cost +=
            p[j] * (c + gap[j] + (costs->epsilon > 0 ? costs->epsilon * portable_log(p[j]) : 0));
    }
    *minimum = cheapest + cost;
    return isfinite(*minimum) ? MFGMIX_OK
                              : bad_input("the cost of a move is not finite; use smaller costs");
}
