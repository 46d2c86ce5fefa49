#include "inference/matrix.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_errno.h>
#include <math.h>
#include <string.h>

void mirror_upper(size_t n, double *matrix) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            matrix[i * n + j] = matrix[j * n + i];
}

/* y += a X, for the first n columns of `count` rows of X. Factors of 0 are passed over, and the
 * others taken four at a time, in their order. */
static void add_rows(size_t n, size_t count, const double *a, const double *x, size_t stride,
                     double *restrict y) {
    size_t held = 0, row[4] = {0};
    for (size_t j = 0; j < count; j++) {
        row[held] = j;
        held += a[j] != 0;
        if (held < 4)
            continue;
        const double *x0 = x + row[0] * stride, *x1 = x + row[1] * stride,
                     *x2 = x + row[2] * stride, *x3 = x + row[3] * stride;
        const double a0 = a[row[0]], a1 = a[row[1]], a2 = a[row[2]], a3 = a[row[3]];
        for (size_t i = 0; i < n; i++)
            y[i] = y[i] + a0 * x0[i] + a1 * x1[i] + a2 * x2[i] + a3 * x3[i];
        held = 0;
    }
    for (size_t j = 0; j < held; j++)
        add_multiple(n, a[row[j]], x + row[j] * stride, y);
}

void multiply(size_t rows, size_t inner, size_t columns, const double *a, const double *b,
              double *out) {
    memset(out, 0, rows * columns * sizeof *out);
    for (size_t i = 0; i < rows; i++)
        add_rows(columns, inner, a + i * inner, b, columns, out + i * columns);
}

mfgmix_status transform_symmetric(size_t rows, size_t n, const double *a, const double *b,
                                  double *out) {
    mfgmix_status status = MFGMIX_OK;
    double *left = new_matrix(rows, n, &status), *turned = new_matrix(n, rows, &status);
    if (!status) {
        multiply(rows, n, n, a, b, left);
        for (size_t i = 0; i < rows; i++)
            for (size_t j = 0; j < n; j++)
                turned[j * rows + i] = left[i * n + j];
        memset(out, 0, rows * rows * sizeof *out);
        for (size_t i = 0; i < rows; i++)
            add_rows(rows - i, n, a + i * n, turned + i, rows, out + i * rows + i);
        mirror_upper(rows, out);
    }
    free(left);
    free(turned);
    return status;
}

/* With A = L L' and X the inverse of L, the inverse of A is X' X. */
mfgmix_status invert_definite(size_t n, double *matrix, size_t *dependent) {
    *dependent = cholesky(n, 1e-9, matrix);
    if (*dependent < n)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    double *x = new_matrix(n, n, &status);
    if (status)
        return status;
    invert_lower(n, matrix, x);
    memset(matrix, 0, n * n * sizeof *matrix);
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            add_multiple(j + 1 - i, x[j * n + i], x + j * n + i, matrix + i * n + i);
    mirror_upper(n, matrix);
    free(x);
    return MFGMIX_OK;
}

mfgmix_status factor_semidefinite(size_t n, double least, const double *matrix, double *factor,
                                  size_t *rank) {
    mfgmix_status status = MFGMIX_OK;
    double *left = new_matrix(2, n, &status); /* of each diagonal entry; then the pivot's column */
    for (size_t i = 0; !status && i < n; i++)
        left[i] = matrix[i * n + i];
    for (*rank = 0; !status && *rank < n; ++*rank) {
        size_t pivot = n;
        double best = least;
        for (size_t i = 0; i < n; i++)
            if (left[i] > 0 && left[i] / matrix[i * n + i] > best) {
                best = left[i] / matrix[i * n + i];
                pivot = i;
            }
        if (pivot == n)
            break;
        double *row = factor + *rank * n, root = sqrt(left[pivot]);
        memcpy(row, matrix + pivot * n, n * sizeof *row);
        for (size_t r = 0; r < *rank; r++)
            left[n + r] = -factor[r * n + pivot];
        add_rows(n, *rank, left + n, factor, n, row);
        for (size_t i = 0; i < n; i++) {
            row[i] /= root;
            left[i] -= row[i] * row[i];
        }
        left[pivot] = 0;
    }
    free(left);
    return status;
}

mfgmix_status symmetric_eigenvalues(size_t n, double *matrix, double *values) {
    if (n == 0)
        return MFGMIX_OK;
    for (size_t i = 0; i < n * n; i++)
        if (!(fabs(matrix[i]) < 1e150)) {
            values[0] = NAN; /* on which GSL would iterate for ever */
            return MFGMIX_OK;
        }
    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    gsl_eigen_symm_workspace *room = gsl_eigen_symm_alloc(n);
    gsl_matrix_view a = gsl_matrix_view_array(matrix, n, n);
    gsl_vector_view out = gsl_vector_view_array(values, n);
    bool done = room && !gsl_eigen_symm(&a.matrix, &out.vector, room);
    gsl_eigen_symm_free(room);
    gsl_set_error_handler(handler);
    return done ? MFGMIX_OK : failure("out of memory for the eigenvalues of %zu parameters", n);
}
