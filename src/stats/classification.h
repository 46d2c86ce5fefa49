/* How well a model's posteriors tell its classes apart. */
#ifndef MFGMIX_STATS_CLASSIFICATION_H
#define MFGMIX_STATS_CLASSIFICATION_H

#include "mixture/posterior.h"

/* A row of either matrix is NaN if its class has no weight. */
typedef struct {
    double *assigned_weight;   /* per component */
    double *average_posterior; /* [assigned][class] */
    double *error;             /* [true][assigned]: the chance of that assignment */
    double misclassified;      /* the expected share of rows that are assigned wrongly */
} classification;

/* The first of the largest. */
size_t modal_class(const double *responsibility, size_t components);

/* Collective. A row is assigned to its most probable class, or if `proportional` to each by its
   posterior. `weight` is per row, or NULL for the rows' own. Free the result even on failure. */
mfgmix_status classify(const kernel *chosen, const shard *rows, const model *m,
                       const double *weight, bool proportional, classification *out);
void classification_free(classification *c);

#endif
