/* The features and their states, the same on every rank. */
#ifndef MFGMIX_DATA_SCHEMA_H
#define MFGMIX_DATA_SCHEMA_H

#include "data/design.h"

/* States count from 0. */
typedef int16_t state_index;
enum { STATE_MISSING = -1 };

/* What values mean when they are quantised: 0 to 255, 0 to 1, or levels already. */
typedef enum { SCALE_AUTO, SCALE_BYTE, SCALE_UNIT, SCALE_LEVEL } level_scale;
#define LEVEL_SCALE_NAMES "auto|byte|unit|level"

typedef enum { FAMILY_CATEGORICAL, FAMILY_MULTINOMIAL } model_family;

typedef struct {
    model_family family;
    size_t n_features, n_categories, max_states;
    size_t *first_category; /* per feature, and one past the last; a feature may have no states */
    char **feature_name;    /* per feature */
    char **state_name;      /* per category */
    bool named;             /* the feature names came from the input */
    size_t levels;          /* 0 unless the values were quantised */
    level_scale scale;
    size_t height, width; /* 0 unless the features are the pixels of an image */
    design covariates; /* what the class weights depend on; it has no slopes in a plain mixture */
} schema;

static inline size_t states_of(const schema *features, size_t d) {
    return features->first_category[d + 1] - features->first_category[d];
}

/* Leaves every name NULL. */
mfgmix_status schema_create(size_t n_features, const size_t *n_states, schema *features);
/* Names what has no name: features V1, V2, ... and states 0, 1, ... */
mfgmix_status schema_name_the_rest(schema *features);
/* Needs every name. Free the copy even on failure. */
mfgmix_status schema_copy(const schema *from, schema *to);
void schema_free(schema *features);

/* Whether all features have the same states. */
bool schema_is_uniform(const schema *features);
/* Whether two schemas have the same state counts and, if `names`, the same names. */
bool schema_matches(const schema *a, const schema *b, bool names);
uint64_t schema_fingerprint(const schema *features);

#endif
