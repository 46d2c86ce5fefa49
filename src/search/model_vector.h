/* Arithmetic on vectors that are laid out like a model's pi. Each rank works on its own part, so
   the functions that return a sum are collective. */
#ifndef MFGMIX_SEARCH_MODEL_VECTOR_H
#define MFGMIX_SEARCH_MODEL_VECTOR_H

#include "mixture/division.h"

double dot_product(const division *d, const model *m, const double *a, const double *b);
double squared_distance(const division *d, const model *m, const double *a, const double *b);
/* The sum of squares, with each component's but alpha's times its factor. `scratch` holds a row. */
double weighed_square(const division *d, const model *m, const double *factors, const double *v,
                      double *scratch);

void add_scaled_part(const division *d, const model *m, double factor, const double *restrict from,
                     double *restrict to);
/* Multiplies each component's values by its factor, and the row of alpha by `of_alpha`. */
void weigh_components(const division *d, const model *m, const double *restrict factors,
                      double of_alpha, double *restrict v);

#endif
