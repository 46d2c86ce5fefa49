/* The parameters of a likelihood, as cells [row][component]. The first rows form blocks, in each of
   which a component's cells are probabilities that sum to 1. The other rows are unbounded:
   any moments of numeric features, and then the coefficients.

   The free parameters are the unbounded cells, and each probability that is neither at zero nor
   the largest of its block, which makes up the rest. A cell that follows others is their sum,
   and is not free: a margin of joined items, or a variance that is the same in all classes.
   Derivatives are taken by cell, as if nothing bound them, and then restricted to the free
   parameters. */
#ifndef MFGMIX_INFERENCE_PARAMETERS_H
#define MFGMIX_INFERENCE_PARAMETERS_H

#include "base/communicator.h"

/* A probability below the first is on the boundary, and is set to the second. That is 0 for every
   purpose but the derivative which tells whether it should rise again. */
#define BOUNDARY 1e-7
#define AT_ZERO 1e-20

#define NO_CELL SIZE_MAX

typedef struct {
    size_t components, n_rows, n_blocks;
    const size_t *first_row; /* borrowed: per block, and one past the last */
    size_t *own_first_row;   /* that array, where it is not borrowed */
    bool logits;             /* the coefficients of component 0 stay 0 */
    size_t n_moment_rows;
    double *value;
    double *unit; /* per cell of those rows: its family's free coordinate is its value times this */

    /* All NULL if no cell follows another. */
    size_t *first_follower; /* per cell, and one past the last */
    size_t *follower;
    bool *follows; /* per cell */

    size_t n_free;
    size_t *cell;    /* per free parameter */
    size_t *against; /* per free parameter: the cell that falls as it rises, or NO_CELL */
} parameters;

static inline size_t count_cells(const parameters *p) {
    return p->n_rows * p->components;
}

static inline size_t count_probabilities(const parameters *p) {
    return p->n_blocks ? p->first_row[p->n_blocks] * p->components : 0;
}

static inline size_t first_coefficient(const parameters *p) {
    return count_probabilities(p) + p->n_moment_rows * p->components;
}

/* The places in p->follower of the cells that follow this one. */
static inline range followers_of(const parameters *p, size_t cell) {
    const size_t *first = p->first_follower;
    return first ? (range){first[cell], first[cell + 1] - first[cell]} : (range){0, 0};
}

/* A derivative by a cell, with those by the cells that follow it. They lie `stride` apart. */
static inline double with_followers(const parameters *p, size_t cell, const double *by_cell,
                                    size_t stride) {
    const range own = followers_of(p, cell);
    double sum = by_cell[cell * stride];
    for (size_t i = own.first; i < own.first + own.count; i++)
        sum += by_cell[p->follower[i] * stride];
    return sum;
}

/* Allocates for a shape whose fields before `value` are set. Free it even on failure. */
mfgmix_status parameters_allocate(parameters *p);
/* A copy with `n_rows` rows, which differs only in its coefficients. Those are 0. It borrows the
   blocks, and is not settled. Free it even on failure. */
mfgmix_status parameters_with_rows(const parameters *from, size_t n_rows, parameters *to);
void parameters_free(parameters *p);

/* After any change of values: moves what is on the boundary to zero, makes each block sum to 1,
   and lists the free parameters. */
void parameters_settle(parameters *p);

/* Only sets the cells that follow others. */
void parameters_follow(parameters *p);

void restrict_vector(const parameters *p, const double *by_cell, double *out);
/* From [cell][width] to [free parameter][width]. */
void restrict_rows(const parameters *p, size_t width, const double *by_cell, double *out);
/* For a matrix whose rows are the cells of `a` and whose columns are those of `b`. Each stride is
   the length of a row in memory. */
void restrict_matrix(const parameters *a, const parameters *b, const double *by_cell, size_t stride,
                     double *out, size_t out_stride);
/* The covariance of all cells, from that of the free parameters. */
void expand_covariance(const parameters *p, const double *covariance, double *by_cell);

#endif
