/* The terms of a regression on covariates, besides the intercept: one for each column of numbers,
   and one for each level of a factor but its first.

   Fits work on standardised terms z = W (x - centre), which have mean 0 and unit covariance over
   the rows of the fit, so that no covariate's scale or origin matters. */
#ifndef MFGMIX_DATA_DESIGN_H
#define MFGMIX_DATA_DESIGN_H

#include "base/memory.h"

typedef struct {
    size_t n_slopes;
    char **column;        /* per slope */
    char **level;         /* per slope: empty for a column of numbers */
    char **reference;     /* per slope: the first level of its factor, or empty */
    double *centre;       /* per slope: the mean of x */
    double *least, *most; /* per slope: the range of x */
    double *whitening;    /* W as [slope][slope], lower triangular */
} design;

/* Leaves the names NULL and the numbers 0. Free it even on failure. */
mfgmix_status design_create(size_t n_slopes, design *terms);
mfgmix_status design_copy(const design *from, design *to);
void design_free(design *terms);

/* A new string: `intercept` for term 0, and COLUMN or COLUMN=level for slope `term` - 1. */
char *design_term_name(const design *terms, size_t term, mfgmix_status *status);
/* The linear map from coefficients of (1, z) to coefficients of (1, x). Both arrays hold
   n_slopes + 1 values, `stride` apart, and may be the same. */
void design_to_own_units(const design *terms, const double *standard, double *own, size_t stride);

#endif
