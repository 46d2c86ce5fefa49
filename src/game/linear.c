#include "game/linear.h"

#include <math.h>

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

static void subtract_multiple(double *restrict to, double factor, const double *restrict from,
                              size_t count) {
    for (size_t j = 0; j < count; j++)
        to[j] -= factor * from[j];
}

double lu_factor(size_t n, double *a, size_t *swaps) {
    double smallest = INFINITY;
    for (size_t k = 0; k < n; k++) {
        double *row = a + k * n;
        swaps[k] = k;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[swaps[k] * n + k]))
                swaps[k] = i;
        for (size_t j = 0; swaps[k] != k && j < n; j++)
            swap(row + j, a + swaps[k] * n + j);
        if (!(fabs(row[k]) > 0))
            return 0;
        smallest = fmin(smallest, fabs(row[k]));
        for (size_t i = k + 1; i < n; i++) {
            a[i * n + k] /= row[k];
            subtract_multiple(a + i * n + k + 1, a[i * n + k], row + k + 1, n - k - 1);
        }
    }
    return smallest;
}

void lu_solve(size_t n, const double *factors, const size_t *swaps, double *x) {
    for (size_t k = 0; k < n; k++)
        swap(x + k, x + swaps[k]);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            x[i] -= factors[i * n + j] * x[j];
    for (size_t i = n; i-- > 0;) {
        for (size_t j = i + 1; j < n; j++)
            x[i] -= factors[i * n + j] * x[j];
        x[i] /= factors[i * n + i];
    }
}

void lu_solve_transposed(size_t n, const double *factors, const size_t *swaps, double *x) {
    for (size_t i = 0; i < n; i++) {
        x[i] /= factors[i * n + i];
        subtract_multiple(x + i + 1, x[i], factors + i * n + i + 1, n - i - 1);
    }
    for (size_t i = n; i-- > 0;)
        subtract_multiple(x, x[i], factors + i * n, i);
    for (size_t k = n; k-- > 0;)
        swap(x + k, x + swaps[k]);
}
