#include "base/cholesky.h"

#include <math.h>
#include <string.h>

/* Several rows at once spare each subtraction the wait for the one before. */
enum { ROWS_AT_ONCE = 4 };

/* Finds the entries of L in column j, for `count` rows from `rows` on. */
static inline void find_entries(size_t count, size_t n, size_t j, const double *above,
                                double *rows) {
    double rest[ROWS_AT_ONCE] = {0};
    for (size_t r = 0; r < count; r++)
        rest[r] = rows[r * n + j];
    for (size_t p = 0; p < j; p++)
        for (size_t r = 0; r < count; r++)
            rest[r] -= rows[r * n + p] * above[p];
    for (size_t r = 0; r < count; r++)
        rows[r * n + j] = above[j] > 0 ? rest[r] / above[j] : 0;
}

size_t cholesky(size_t n, double least, double *matrix) {
    size_t dependent = n;
    for (size_t i = 0; i < n; i++) {
        double *row = matrix + i * n, diagonal = row[i], left = diagonal;
        size_t first = i - i % ROWS_AT_ONCE, shared = first + ROWS_AT_ONCE <= n ? first : 0;
        for (size_t j = 0; i == first && j < shared; j++)
            find_entries(ROWS_AT_ONCE, n, j, matrix + j * n, row);
        for (size_t j = shared; j < i; j++)
            find_entries(1, n, j, matrix + j * n, row);
        for (size_t j = 0; j < i; j++)
            left -= row[j] * row[j];
        row[i] = left > 0 && left > least * diagonal ? sqrt(left) : 0;
        if (row[i] == 0 && dependent == n)
            dependent = i;
    }
    return dependent;
}

void solve_lower(size_t n, const double *factor, double *x) {
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < i; j++)
            x[i] -= factor[i * n + j] * x[j];
        x[i] = factor[i * n + i] > 0 ? x[i] / factor[i * n + i] : 0;
    }
}

void invert_lower(size_t n, const double *factor, double *inverse) {
    memset(inverse, 0, n * n * sizeof *inverse);
    for (size_t i = 0; i < n; i++) {
        double *row = inverse + i * n;
        row[i] = 1;
        for (size_t j = 0; j < i; j++)
            add_multiple(j + 1, -factor[i * n + j], inverse + j * n, row);
        for (size_t j = 0; j <= i; j++)
            row[j] /= factor[i * n + i];
    }
}

void solve_upper(size_t n, const double *factor, double *x) {
    for (size_t i = n; i-- > 0;) {
        for (size_t j = i + 1; j < n; j++)
            x[i] -= factor[j * n + i] * x[j];
        x[i] = factor[i * n + i] > 0 ? x[i] / factor[i * n + i] : 0;
    }
}
