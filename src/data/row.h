/* What is known of one row, whatever stores its states. */
#ifndef MFGMIX_DATA_ROW_H
#define MFGMIX_DATA_ROW_H

#include <stdbool.h>

#include "base/random.h"

enum { LABEL_MISSING = -1 };

typedef struct {
    double weight;      /* a row of weight 0 takes no part in a fit */
    int64_t source_row; /* its place in the input */
    union {
        int32_t label;
        int32_t wave; /* in a shard by person (people.h), which has no labels */
    };
    bool is_empty : 1; /* it has no answer, and so no weight and no class */
    /* In a shard by person, that is said of the whole person, and these two of the row. */
    bool is_blank : 1;
    bool follows : 1; /* it belongs to the same person as the row before */
    /* Its answers that a model has no state for. They are stored as missing cells. */
    unsigned n_unseen : 24;
} row_facts;

/* A cell that is not 0. A row is a list of these in rising order of feature. A feature without
   states is never listed. */
typedef struct {
    uint32_t feature;
    int32_t value; /* a state, STATE_MISSING or, in the multinomial family, a count above 0 */
} row_entry;

/* For qsort. */
static inline int compare_entry_features(const void *a, const void *b) {
    uint32_t first = ((const row_entry *)a)->feature, second = ((const row_entry *)b)->feature;
    return (first > second) - (first < second);
}

/* A row's key is the sum of category_key() over its observed categories, each as often as it is
   counted, so it depends neither on
   the storage nor on the rank. Rows with equal keys are taken to be equal. */
typedef struct {
    uint64_t key[2];
    int64_t amount; /* what deduplicate() adds up */
} keyed_row;

static inline uint64_t category_key(size_t category, size_t word) {
    return random_bits((random_stream){0, RANDOM_ROW_KEY, 0}, category, word);
}

#endif
