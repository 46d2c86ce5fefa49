#include "inference/matrix.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <math.h>
#include <string.h>

/* GSL's copy of a triangle aborts where n is 1. */
void mirror_upper(size_t n, double *matrix) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            matrix[i * n + j] = matrix[j * n + i];
}

void transpose_matrix(size_t rows, size_t columns, const double *a, double *out) {
    gsl_matrix_const_view from = gsl_matrix_const_view_array(a, rows, columns);
    gsl_matrix_view to = gsl_matrix_view_array(out, columns, rows);
    (void)gsl_matrix_transpose_memcpy(&to.matrix, &from.matrix);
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
        transpose_matrix(rows, n, left, turned);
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

/* GSL gives P A P' = L D L', with the largest pivots first. A is scaled to a unit diagonal, so that
   each pivot is the share that its column keeps. */
mfgmix_status factor_semidefinite(size_t n, double least, const double *matrix, double *factor,
                                  size_t *rank) {
    mfgmix_status status = MFGMIX_OK;
    double *scaled = new_matrix(n, n, &status), *root = new_matrix(1, n, &status);
    gsl_permutation order = {n, allocate(n, sizeof(size_t), &status)};
    for (size_t i = 0; !status && i < n; i++) {
        root[i] = sqrt(fmax(matrix[i * n + i], 0));
        for (size_t j = 0; j <= i; j++)
            scaled[i * n + j] = root[i] * root[j] > 0 ? matrix[i * n + j] / (root[i] * root[j]) : 0;
    }
    if (!status && n) {
        gsl_matrix_view a = gsl_matrix_view_array(scaled, n, n);
        (void)gsl_linalg_pcholesky_decomp(&a.matrix, &order);
    }
    for (*rank = 0; !status && *rank < n && scaled[*rank * (n + 1)] > least; ++*rank) {
        double size = sqrt(scaled[*rank * (n + 1)]);
        for (size_t i = 0; i < n; i++) {
            double entry = i > *rank ? scaled[i * n + *rank] : i == *rank;
            factor[*rank * n + order.data[i]] = size * entry * root[order.data[i]];
        }
    }
    free(scaled);
    free(root);
    free(order.data);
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
