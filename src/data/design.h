/* The terms of a regression on covariates, besides the intercept: one for each column of numbers,
   and one for each level of a factor but its first.

   Fits work on standardised terms z = W (x - centre), which have mean 0 and unit covariance over
   the rows of the fit, so that no covariate's scale or origin matters.

   Sums over the rows use the sparse terms u instead. These are z, but for the levels of a factor,
   which keep their indicators. So a row has at most one term for each column that is not 0, and is
   stored as one value a column: that term, or for a factor the number of its level, which is 0 at
   the reference. A factor of two levels has one slope, and is treated as a number. */
#ifndef MFGMIX_DATA_DESIGN_H
#define MFGMIX_DATA_DESIGN_H

#include "base/memory.h"

enum { MAX_SLOPES = 250 };

typedef struct {
    size_t n_slopes;
    char **column;        /* per slope */
    char **level;         /* per slope: empty for a column of numbers */
    char **reference;     /* per slope: the first level of its factor, or empty */
    double *centre;       /* per slope: the mean of x */
    double *least, *most; /* per slope: the range of x */
    double *whitening;    /* W as [slope][slope], lower triangular */

    /* Set by design_complete. */
    size_t n_columns;
    size_t *first_slope; /* per column, and one past the last */
    double *colouring;   /* the inverse of W */
    size_t *each_slope;  /* 0, 1, 2, ... for dense_design() */
} design;

/* A view of the design in which every slope is a column of its own, so that u is z. */
static inline design dense_design(design terms) {
    terms.n_columns = terms.n_slopes;
    terms.first_slope = terms.each_slope;
    return terms;
}

static inline size_t slopes_of(const design *terms, size_t column) {
    return terms->first_slope[column + 1] - terms->first_slope[column];
}

/* The entries of (1, u) that one row has, in rising order. */
typedef struct {
    size_t count, term[MAX_SLOPES + 1];
    double value[MAX_SLOPES + 1];
} row_terms;

/* Lists them for row n of `stored`, which is [row][column], or NULL if there are no columns. */
void list_terms(const design *terms, const double *stored, size_t n, row_terms *out);

/* Leaves the names NULL and the numbers 0. Free it even on failure. */
mfgmix_status design_create(size_t n_slopes, design *terms);
/* Once the names and the numbers are set. */
void design_complete(design *terms);
mfgmix_status design_copy(const design *from, design *to);
void design_free(design *terms);

/* A new string: `intercept` for term 0, and COLUMN or COLUMN=level for slope `term` - 1. */
char *design_term_name(const design *terms, size_t term, mfgmix_status *status);
/* The linear map from coefficients of (1, z) to coefficients of (1, x), in place on an array of
   [term][width]. */
void design_to_own_units(const design *terms, size_t width, double *values);

/* The maps between the two kinds of term, likewise in place. The first two are for
   coefficients, and the third for sums over rows of each term times anything. */
void coefficients_to_sparse(const design *terms, size_t width, double *values);
void coefficients_to_standard(const design *terms, size_t width, double *values);
void sums_to_standard(const design *terms, size_t width, double *values);
/* Likewise for a symmetric n by n matrix of sums, whose rows and columns from `first` on are
   [term][width]. */
void products_to_standard(const design *terms, size_t width, size_t first, size_t n,
                          double *matrix);

#endif
