/* The middle of a sandwich: the variance of a sum of scores, given how the rows were sampled. */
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

/* Collective. The variance of the total weighted score, under the rows' sampling design. Without
   clusters or strata it is the sum of w s s', or of w^2 s s' for sampling weights. Otherwise each
   stratum of n PSUs adds n / (n - 1) times the scatter of their totals about their mean. A PSU
   whose rows take no part has a total of 0, as the analysis of a subpopulation requires. */
mfgmix_status score_products(const score_source *source, double *out);

/* Collective. For scores that are not negative, and rows in clusters. Tells for each score whether
   its weight lies in so few clusters that they cannot show its variance. */
mfgmix_status find_thin_scores(const score_source *source, bool *is_thin);

/* Whether the rows' design allows a variance at all. If not, says why there are no errors. */
bool check_design(const shard *rows);

#endif
