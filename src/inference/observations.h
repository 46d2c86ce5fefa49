/* The distinct rows of a shard, with the weights that standard errors need. */
#ifndef MFGMIX_INFERENCE_OBSERVATIONS_H
#define MFGMIX_INFERENCE_OBSERVATIONS_H

#include "data/weights.h"

typedef struct {
    size_t row;    /* in the shard */
    double weight; /* of all its repeats */
    double spread; /* what the square of its score counts in a sandwich */
} observation;

typedef struct {
    const shard *rows; /* borrowed */
    size_t count, total_count;
    observation *each;
    double unit; /* a power of two near the mean weight */
} observations;

/* A power of two near the mean weight of `count` rows or patterns. */
double typical_weight(const shard *rows, size_t count);

/* Collective. Free them even on failure. */
mfgmix_status observations_create(const shard *rows, observations *data);
void observations_free(observations *data);

#endif
