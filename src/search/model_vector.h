/* Arithmetic on vectors that are laid out like a model's pi. Each rank has its own block of
   features, so the functions that return a sum are collective across the grid. */
#ifndef MFGMIX_SEARCH_MODEL_VECTOR_H
#define MFGMIX_SEARCH_MODEL_VECTOR_H

#include "mixture/model.h"

double dot_product(const model *m, const double *a, const double *b);
double squared_distance(const model *m, const double *a, const double *b);

/* A metric has a factor for each component, which holds for all its values but alpha. With waves,
   the values from alpha to the last slope have factors of their own, which follow those. */
static inline size_t metric_size(const schema *features, size_t components) {
    const size_t own = share_rows(features, components) + slope_rows(features, components);
    return components * (1 + (has_waves(features) ? own : 0));
}

/* The factors for a row of the model, or NULL where they are 1. */
static inline __attribute__((nonnull)) const double *
factors_of_row(const model *m, const double *metric, size_t row) {
    const size_t place = row - m->features->n_categories;
    if (!has_waves(m->features))
        return place ? metric : NULL;
    return place < metric_size(m->features, m->components) / m->components - 1
               ? metric + (1 + place) * m->components
               : metric;
}

/* About the information that one row has on each coordinate of the model. */
void take_metric(const model *m, double *metric);
/* The sum of squares, each times its factor. `scratch` holds a row. */
double weighed_square(const model *m, const double *metric, const double *v, double *scratch);

/* Lists `count` vectors that lie one after another. */
void serialise_vectors(serialiser *a, const char *name, const model *m, double *first,
                       size_t count);

void copy_vector(const model *m, double *to, const double *from);
void add_scaled(const model *m, double factor, const double *restrict from, double *restrict to);
/* Multiplies each value by its factor, or by `otherwise` where it has none. */
void weigh_components(const model *m, const double *restrict metric, double otherwise,
                      double *restrict v);

#endif
