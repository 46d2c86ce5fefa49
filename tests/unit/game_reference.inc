/* The paper's policy iteration as it is written, on LAPACK and the C library. It shares no code
   with the product. */
#include <lapacke.h>

/* The root of p + epsilon log p = target, by Newton's method on log p from above. */
static double reference_entry(double epsilon, double target) {
    if (epsilon == 0)
        return fmax(target, 0);
    double u = fmin(target / epsilon, log(fmax(epsilon, target - epsilon * log(epsilon))));
    double step = 1;
    while (fabs(step) > 1e-9) {
        step = (exp(u) + epsilon * u - target) / (exp(u) + epsilon);
        u -= step;
    }
    return exp(u);
}

/* Returns the row's cost, with its prices. */
static double reference_row(double epsilon, size_t n, const double *price, double *p) {
    double nu = INFINITY, cost = 0;
    for (size_t j = 0; j < n; j++)
        nu = fmin(nu, price[j] + 1);
    for (int step = 0; step < 200; step++) {
        double excess = -1, slope = 0;
        for (size_t j = 0; j < n; j++) {
            excess += p[j] = reference_entry(epsilon, nu - price[j]);
            slope += p[j] > 0 ? p[j] / (p[j] + epsilon) : 0;
        }
        if (excess < 1e-14)
            break;
        nu -= excess / slope;
    }
    for (size_t j = 0; j < n; j++)
        cost += p[j] > 0 ? p[j] * ((p[j] - 1) / 2 + epsilon * log(p[j]) + price[j]) : 0;
    return cost;
}

/* Solves with the bordered matrix [I - P, 1; 1', 0], or with its transpose. */
static void reference_system(size_t n, const double *transition, bool transposed, double *x) {
    size_t order = n + 1;
    double *a = take(order * order, sizeof *a);
    lapack_int *pivots = take(order, sizeof *pivots), size = (lapack_int)order;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++)
            a[i * order + j] = (i == j) - transition[i * n + j];
        a[i * order + n] = a[n * order + i] = 1;
    }
    CU_ASSERT(!LAPACKE_dgesv(transposed ? LAPACK_COL_MAJOR : LAPACK_ROW_MAJOR, size, 1, a, size,
                             pivots, x, transposed ? size : 1));
    free(a);
    free(pivots);
}

/* `toll` is added to the cost of each move into a state. `value` gets V and then lambda, and both
   outputs hold n + 1 values. */
static void reference_game(const game_costs *costs, size_t n, const double *theta,
                           const double *toll, double *pi, double *value) {
    double *transition = take(n * n + 2 * n + 1, sizeof *transition);
    double *price = transition + n * n, *next = price + n, change = 1;
    memset(value, 0, (n + 1) * sizeof *value);
    for (int policy = 0; policy < 100 && change > 1e-11; policy++) {
        for (size_t i = 0; i < n; i++) {
            for (size_t j = 0; j < n; j++)
                price[j] = value[j] + toll[j] +
                           costs->move_cost * fabs((double)i - (double)j) / (double)(n - 1);
            next[i] = reference_row(costs->epsilon, n, price, transition + i * n);
            for (size_t j = 0; j < n; j++)
                next[i] += costs->coupling_scale * pow(theta[j] - (i == j), 2) -
                           transition[i * n + j] * value[j];
        }
        next[n] = 0;
        reference_system(n, transition, false, next);
        change = largest_gap(next, value, n);
        memcpy(value, next, (n + 1) * sizeof *value);
    }
    CU_ASSERT(change <= 1e-11);
    memset(pi, 0, n * sizeof *pi);
    pi[n] = 1;
    reference_system(n, transition, true, pi);
    free(transition);
}
