#include "data/design.h"

#include <gsl/gsl_matrix.h>
#include <string.h>

#include "base/cholesky.h"
#include "base/text.h"

mfgmix_status design_create(size_t n_slopes, design *terms) {
    *terms = (design){.n_slopes = n_slopes};
    mfgmix_status status = MFGMIX_OK;
    if (n_slopes == 0)
        return status;
    terms->column = allocate(n_slopes, sizeof(char *), &status);
    terms->level = allocate(n_slopes, sizeof(char *), &status);
    terms->reference = allocate(n_slopes, sizeof(char *), &status);
    terms->centre = allocate(n_slopes, sizeof(double), &status);
    terms->least = allocate(n_slopes, sizeof(double), &status);
    terms->most = allocate(n_slopes, sizeof(double), &status);
    terms->whitening = allocate(product(n_slopes, n_slopes), sizeof(double), &status);
    terms->first_slope = allocate(n_slopes + 1, sizeof(size_t), &status);
    terms->each_slope = allocate(n_slopes + 1, sizeof(size_t), &status);
    terms->colouring = allocate(product(n_slopes, n_slopes), sizeof(double), &status);
    return status;
}

void design_complete(design *terms) {
    size_t n = terms->n_slopes;
    if (n == 0)
        return;
    terms->n_columns = 0;
    for (size_t j = 0; j < n; j++)
        if (j == 0 || !*terms->level[j] || strcmp(terms->column[j], terms->column[j - 1]) != 0)
            terms->first_slope[terms->n_columns++] = j;
    terms->first_slope[terms->n_columns] = n;
    for (size_t j = 0; j <= n; j++)
        terms->each_slope[j] = j;
    invert_lower(n, terms->whitening, terms->colouring);
}

mfgmix_status design_copy(const design *from, design *to) {
    size_t n = from->n_slopes;
    mfgmix_status status = design_create(n, to);
    for (size_t j = 0; !status && j < n; j++) {
        to->column[j] = copy_string(from->column[j], &status);
        to->level[j] = copy_string(from->level[j], &status);
        to->reference[j] = copy_string(from->reference[j], &status);
        to->centre[j] = from->centre[j];
        to->least[j] = from->least[j];
        to->most[j] = from->most[j];
        memcpy(to->whitening + j * n, from->whitening + j * n, n * sizeof(double));
    }
    if (!status)
        design_complete(to);
    return status;
}

void design_free(design *terms) {
    free_strings(terms->column, terms->n_slopes);
    free_strings(terms->level, terms->n_slopes);
    free_strings(terms->reference, terms->n_slopes);
    free(terms->centre);
    free(terms->least);
    free(terms->most);
    free(terms->whitening);
    free(terms->first_slope);
    free(terms->colouring);
    free(terms->each_slope);
    *terms = (design){0};
}

void list_terms(const design *terms, const double *stored, size_t n, row_terms *out) {
    size_t count = 1;
    out->term[0] = 0;
    out->value[0] = 1;
    for (size_t c = 0; c < terms->n_columns; c++) {
        double x = stored[n * terms->n_columns + c];
        bool is_factor = slopes_of(terms, c) > 1;
        out->term[count] = terms->first_slope[c] + (is_factor ? (size_t)x : 1);
        out->value[count] = is_factor ? 1 : x;
        count += x != 0;
    }
    out->count = count;
}

char *design_term_name(const design *terms, size_t term, mfgmix_status *status) {
    if (term == 0)
        return copy_string("intercept", status);
    const char *level = terms->level[term - 1];
    return format_string(status, "%s%s%s", terms->column[term - 1], *level ? "=" : "", level);
}

static void scale_term(size_t term, double factor, size_t width, double *values) {
    for (size_t i = 0; i < width; i++)
        values[term * width + i] *= factor;
}

void design_to_own_units(const design *terms, size_t width, double *values) {
    size_t n = terms->n_slopes;
    /* Slope j needs the standard slopes from j on, so rising order may overwrite them. */
    for (size_t j = 0; j < n; j++) {
        double *slope = values + (j + 1) * width;
        scale_term(j + 1, terms->whitening[j * n + j], width, values);
        for (size_t i = j + 1; i < n; i++)
            add_multiple(width, terms->whitening[i * n + j], values + (i + 1) * width, slope);
        add_multiple(width, -terms->centre[j], slope, values);
    }
}

/* The indicator of slope j is the sum of this times (1, z)[term], up to its own term j + 1. */
static double loading(const design *terms, size_t j, size_t term) {
    return term ? terms->colouring[j * terms->n_slopes + term - 1] : terms->centre[j];
}

/* Adds slope j's coefficients, times `sign` and its loadings, to those of the earlier terms. */
static void spread_level(const design *terms, size_t j, double sign, size_t width, double *values) {
    for (size_t term = 0; term <= j; term++)
        add_multiple(width, sign * loading(terms, j, term), values + (j + 1) * width,
                     values + term * width);
}

void coefficients_to_sparse(const design *terms, size_t width, double *values) {
    for (size_t c = terms->n_columns; c-- > 0;)
        for (size_t j = terms->first_slope[c + 1];
             slopes_of(terms, c) > 1 && j-- > terms->first_slope[c];) {
            scale_term(j + 1, 1 / loading(terms, j, j + 1), width, values);
            spread_level(terms, j, -1, width, values);
        }
}

void coefficients_to_standard(const design *terms, size_t width, double *values) {
    for (size_t c = 0; c < terms->n_columns; c++)
        for (size_t j = terms->first_slope[c];
             slopes_of(terms, c) > 1 && j < terms->first_slope[c + 1]; j++) {
            spread_level(terms, j, 1, width, values);
            scale_term(j + 1, loading(terms, j, j + 1), width, values);
        }
}

void sums_to_standard(const design *terms, size_t width, double *values) {
    for (size_t c = 0; c < terms->n_columns; c++)
        for (size_t j = terms->first_slope[c];
             slopes_of(terms, c) > 1 && j < terms->first_slope[c + 1]; j++) {
            for (size_t term = 0; term <= j; term++)
                add_multiple(width, -loading(terms, j, term), values + term * width,
                             values + (j + 1) * width);
            scale_term(j + 1, 1 / loading(terms, j, j + 1), width, values);
        }
}

void products_to_standard(const design *terms, size_t width, size_t first, size_t n,
                          double *matrix) {
    if (terms->n_columns == terms->n_slopes || width == 0)
        return;
    sums_to_standard(terms, width * n, matrix + first * n);
    gsl_matrix_view whole = gsl_matrix_view_array(matrix, n, n);
    (void)gsl_matrix_transpose(&whole.matrix);
    sums_to_standard(terms, width * n, matrix + first * n);
}
