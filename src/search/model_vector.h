/* Arithmetic on vectors that are laid out like a model's pi. Each rank has its own block of
   features, so the functions that return a sum are collective across the grid. */
#ifndef MFGMIX_SEARCH_MODEL_VECTOR_H
#define MFGMIX_SEARCH_MODEL_VECTOR_H

#include "mixture/model.h"

double dot_product(const model *m, const double *a, const double *b);
double squared_distance(const model *m, const double *a, const double *b);
/* The sum of squares, with each component's but alpha's times its factor. `scratch` holds a row. */
double weighed_square(const model *m, const double *factors, const double *v, double *scratch);

/* Lists `count` vectors that lie one after another. */
void serialise_vectors(serialiser *a, const char *name, const model *m, double *first,
                       size_t count);

void copy_vector(const model *m, double *to, const double *from);
void add_scaled(const model *m, double factor, const double *restrict from, double *restrict to);
/* Multiplies each component's values by its factor, and the row of alpha by `of_alpha`. */
void weigh_components(const model *m, const double *restrict factors, double of_alpha,
                      double *restrict v);

#endif
