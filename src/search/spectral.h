/* The patterns' places along the leading axes of a correspondence analysis, found by subspace
   iteration. In one pass each category takes the mean place of its rows, each row takes the sum
   over its categories, and the axes are made orthogonal again.

   The passes follow the recurrence of Chebyshev's polynomials, which damps every axis that is
   weaker than the last one kept. An axis just above the noise then needs far fewer passes. */
#ifndef MFGMIX_SEARCH_SPECTRAL_H
#define MFGMIX_SEARCH_SPECTRAL_H

#include "mixture/data_matrix.h"

typedef struct {
    data_matrix *rows; /* borrowed */
    /* [own pattern][column]. Column 0 is the constant axis, and each other has a spread of 1. */
    double *place;
    double *earlier;  /* likewise: the places of the pass before, on the present scale */
    int64_t *values;  /* [pattern][column]: the places times the amounts, as whole numbers */
    double *strength; /* per column: the estimate of its eigenvalue */
    int64_t *whole;   /* scratch: a square matrix */
    double *real;     /* likewise */
} embedding;

/* Collective. Starts at random, with an axis for each column of `rows`. Free it even on failure. */
mfgmix_status embedding_create(data_matrix *rows, uint64_t salt, embedding *e);
void embedding_free(embedding *e);

/* Collective. One pass. */
void embedding_iterate(embedding *e);
/* Scales each axis by the root of its strength, so that weak ones count less in distances. The
   places then lie within the unit cube, and no pass may follow. Collective. */
void embedding_finish(embedding *e);

#endif
