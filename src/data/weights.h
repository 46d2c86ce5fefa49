/* What a row counts for: the kind of its weight, and nothing if it has no answer. */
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

/* Collective. Marks the rows of a finished shard that have no answer, takes their weight away, and
   updates the totals. Such rows say nothing about any class, so they must not count as people. The
   total weight is 0 afterwards if there are no others. */
mfgmix_status set_aside_empty_rows(shard *rows);

#endif
