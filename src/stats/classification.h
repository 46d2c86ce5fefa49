/* How well a model's posteriors tell its classes apart. */
#ifndef MFGMIX_STATS_CLASSIFICATION_H
#define MFGMIX_STATS_CLASSIFICATION_H

#include "data/shard.h"

/* A row of either matrix is NaN if its class has no weight. */
typedef struct {
    size_t components;
    double scale;   /* of the counts */
    int64_t *joint; /* [assigned][class], and then the weight assigned to each class */

    /* Set by classification_finish. */
    double *assigned_weight;   /* per component */
    double *average_posterior; /* [assigned][class] */
    double *error;             /* [true][assigned]: the chance of that assignment */
    double misclassified;      /* the expected share of rows that are assigned wrongly */
} classification;

/* The first of the largest. */
size_t modal_class(const double *responsibility, size_t components);

/* Free it even on failure. */
mfgmix_status classification_create(const shard *rows, size_t components, classification *out);
void classification_free(classification *c);

/* Assigns a row to a class with all or a part of its weight. */
void classification_add(classification *c, size_t assigned, double weight,
                        const double *responsibility);
/* Collective. */
void classification_finish(communicator ranks, classification *c);

#endif
