/* What a row counts for: the kind of its weight, its place in a sampling design, and nothing if
   it has no answer. */
#ifndef MFGMIX_DATA_WEIGHTS_H
#define MFGMIX_DATA_WEIGHTS_H

#include "data/shard.h"

/* A row stands for one person whatever its weight. Otherwise its weight counts people. */
static inline bool has_sampling_weights(const shard *rows) {
    return rows->weighted && rows->weight_kind == WEIGHTS_SAMPLING;
}

/* Estimates are the same for either kind of weight, but the sample size is not. Without the kind,
   no criterion, standard error or test is known. */
static inline bool lacks_weight_kind(const shard *rows) {
    return rows->weighted && rows->weight_kind == WEIGHTS_UNSTATED;
}

#define WEIGHT_KIND_ADVICE                                                                         \
    "give --weight-kind sampling if they are a survey's, or --weight-kind frequency if they "      \
    "count people"

/* Refuses weights of no stated kind. `purpose` is the subject of the message. */
mfgmix_status require_weight_kind(const shard *rows, const char *purpose);

/* Collective. Scales the weights to sum to the number of rows that have any. It needs only the
   rows' facts, so the shard may be unfinished. */
mfgmix_status rescale_sampling_weights(shard *rows);

/* Collective. The number of people that the rows are worth: their total weight, or for sampling
   weights Kish's (sum w)^2 / sum w^2. */
mfgmix_status effective_size(const shard *rows, double *size);

/* Collective. Marks the rows of a finished shard that have no answer, takes their weight away, and
   updates the totals. Such rows say nothing about any class, so they must not count as people. The
   total weight is 0 afterwards if there are no others. */
mfgmix_status set_aside_empty_rows(shard *rows);

/* Collective. Sets rows->sampling from the side columns, after the empty rows have been set aside.
   A row that lacks its cluster or stratum loses its weight. */
mfgmix_status attach_sampling_design(shard *rows);

/* Whether the rows are other than a simple random sample, so that likelihood ratios and the inverse
   information do not have their usual distributions. */
static inline bool has_complex_design(const shard *rows) {
    return has_sampling_weights(rows) || rows->sampling.n_strata > 0;
}

#endif
