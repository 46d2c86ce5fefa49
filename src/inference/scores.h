/* The sum of squares and products of the rows' scores: the middle of a sandwich. */
#ifndef MFGMIX_INFERENCE_SCORES_H
#define MFGMIX_INFERENCE_SCORES_H

#include "data/shard.h"

typedef struct {
    const shard *rows;
    size_t size;
    /* Writes row n's score, without its weight, unless the row takes no part. */
    bool (*score)(void *context, size_t n, double *out);
    void *context;
} score_source;

/* Collective. Counts a row by its weight, or by the square of a sampling weight. If the rows have
   clusters, takes the products of each cluster's weighted sum instead, times G / (G - 1) for the G
   of them that take part, which is *n_clusters. That is otherwise 0. */
mfgmix_status score_products(const score_source *source, double *out, size_t *n_clusters);

/* Warns if the rows have too few clusters. Returns whether a sandwich exists at all. */
bool check_clusters(const shard *rows, size_t n_clusters);

#endif
