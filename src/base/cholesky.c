#include "base/cholesky.h"

#include <math.h>
#include <string.h>

size_t cholesky(size_t n, double least, double *matrix) {
    size_t dependent = n;
    for (size_t i = 0; i < n; i++) {
        double *row = matrix + i * n, diagonal = row[i], left = diagonal;
        for (size_t j = 0; j < i; j++) {
            const double *above = matrix + j * n;
            for (size_t p = 0; p < j; p++)
                row[j] -= row[p] * above[p];
            row[j] = above[j] > 0 ? row[j] / above[j] : 0;
            left -= row[j] * row[j];
        }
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
