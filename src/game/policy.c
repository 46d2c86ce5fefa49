/* Policy iteration. Evaluating a policy P solves, for V and lambda,
       [ I - P  1 ] [ V      ]   [ cost of P ]
       [ 1'     0 ] [ lambda ] = [ 0         ],
   and the transpose of the same matrix, against (0, 1), is the Fokker-Planck system. */
#include "game/policy.h"

#include <math.h>
#include <string.h>

#include "game/linear.h"

enum { MAX_POLICIES = 500 };

/* With a smaller pivot the chain has, in effect, several closed classes. */
static const double SINGULAR = 1e-12;

/* Factors the matrix, with `discount` added to the diagonal of I - P. False if it is singular. */
static bool factor(game *g, double discount) {
    size_t n = g->n_states, size = n + 1;
    double *a = g->system;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++)
            a[i * size + j] = (i == j ? 1 + discount : 0) - g->transition[i * n + j];
        a[i * size + n] = a[n * size + i] = 1;
    }
    a[n * size + n] = 0;
    return lu_factor(size, a, g->swaps) > SINGULAR;
}

static mfgmix_status singular(const game *g) {
    return bad_input("the linear system of the game is singular, because the move cost splits the "
                     "states into groups that never mix; use %s or a smaller move cost",
                     g->costs.epsilon > 0 ? "a larger epsilon" : "epsilon > 0");
}

/* Evaluates the policy as a correction to the V that chose it, which keeps rounding in proportion
   to the remaining error. A policy on the way may split the chain although the best one does not;
   a slight discount then gives a step towards the cheapest class, with the same fixed point. */
static mfgmix_status evaluate_policy(game *g) {
    size_t n = g->n_states;
    for (size_t i = 0; i < n; i++)
        g->unknowns[i] = g->minimum[i] - g->value[i];
    g->unknowns[n] = 0;
    if (!factor(g, 0) && !factor(g, 1e-9))
        return singular(g);
    lu_solve(n + 1, g->system, g->swaps, g->unknowns);
    double mean = 0;
    for (size_t i = 0; i < n; i++) {
        g->value[i] += g->unknowns[i];
        mean += g->value[i] / (double)n;
    }
    for (size_t i = 0; i < n; i++)
        g->value[i] -= mean;
    return MFGMIX_OK;
}

static mfgmix_status solve_fokker_planck(game *g) {
    size_t n = g->n_states;
    memset(g->unknowns, 0, n * sizeof *g->unknowns);
    g->unknowns[n] = 1;
    if (!factor(g, 0))
        return singular(g);
    lu_solve_transposed(n + 1, g->system, g->swaps, g->unknowns);
    double mass = 0;
    for (size_t i = 0; i < n; i++) {
        g->unknowns[i] = fmax(g->unknowns[i], 0);
        mass += g->unknowns[i];
    }
    for (size_t i = 0; i < n; i++)
        g->unknowns[i] /= mass;
    /* One step of the chain restores the tiny positive entries that rounding took to zero. */
    push_forward(g, g->unknowns, g->pi);
    return MFGMIX_OK;
}

/* Sets lambda, and returns the error of the HJB equation relative to the size of its terms. */
static double settle_ergodic_cost(game *g) {
    double low = INFINITY, high = -INFINITY, size = 1;
    for (size_t i = 0; i < g->n_states; i++) {
        low = fmin(low, g->minimum[i] - g->value[i]);
        high = fmax(high, g->minimum[i] - g->value[i]);
        size = fmax(size, fabs(g->coupling[i]));
    }
    g->ergodic_cost = (low + high) / 2;
    return (high - low) / (size + fabs(g->ergodic_cost));
}

mfgmix_status policy_iteration(game *g) {
    /* The first policy is the best reply to V = F, which is the value of the uniform policy when
       moves are free. */
    double mean = 0, previous = INFINITY;
    for (size_t i = 0; i < g->n_states; i++)
        mean += g->coupling[i] / (double)g->n_states;
    for (size_t i = 0; i < g->n_states; i++)
        g->value[i] = g->coupling[i] - mean;

    for (int policy = 0; policy < MAX_POLICIES; policy++) {
        mfgmix_status status = best_policy(g, g->value);
        if (status)
            return status;
        double error = settle_ergodic_cost(g);
        bool at_rounding = error < 1e-11 && error > previous / 2;
        if (policy > 0 && (error < 2e-15 || at_rounding))
            return solve_fokker_planck(g);
        previous = error;
        status = evaluate_policy(g);
        if (status)
            return status;
    }
    return failure("policy iteration did not converge in %d steps (error %.2g); use a larger "
                   "epsilon, and check that p * c(p) is convex",
                   MAX_POLICIES, previous);
}
