/* What is known of one row, whatever stores its states. */
#ifndef MFGMIX_DATA_ROW_H
#define MFGMIX_DATA_ROW_H

#include "base/random.h"

enum { LABEL_MISSING = -1 };

typedef struct {
    double weight;      /* a row of weight 0 takes no part in a fit */
    int64_t source_row; /* its place in the input */
    int32_t label;
} row_facts;

/* A row's key is the sum of category_key() over its observed categories, so it depends neither on
   the storage nor on the rank. Rows with equal keys are taken to be equal. */
typedef struct {
    uint64_t key[2];
    int64_t amount; /* what deduplicate() adds up */
} keyed_row;

static inline uint64_t category_key(size_t category, size_t word) {
    return random_bits((random_stream){0, RANDOM_ROW_KEY, 0}, category, word);
}

#endif
