/* The features and their states: all of them, or one block of a grid of ranks (grid.h).

   Features whose cells are numbers are listed apart, and every block has them all. With those,
   there need be no others. */
#ifndef MFGMIX_DATA_SCHEMA_H
#define MFGMIX_DATA_SCHEMA_H

#include "base/communicator.h"
#include "data/design.h"
#include "data/numeric.h"
#include "data/waves.h"

/* States count from 0. */
typedef int16_t state_index;
enum { STATE_MISSING = -1 };

/* What values mean when they are quantised: 0 to 255, 0 to 1, or levels already. */
typedef enum { SCALE_AUTO, SCALE_BYTE, SCALE_UNIT, SCALE_LEVEL } level_scale;
#define LEVEL_SCALE_NAMES "auto|byte|unit|level"

typedef enum { FAMILY_CATEGORICAL, FAMILY_MULTINOMIAL } model_family;
#define FAMILY_NAMES "categorical|multinomial"

/* What the rest of the program may ask of a family. Its methods are in mixture/family. */
typedef struct {
    const char *name;
    /* A row has one state of each feature, or lacks it. The rows then form a contingency table, and
       missing cells can be imputed. */
    bool has_states;
    /* Each feature is one category, which a row counts, and a component is one distribution over
       all of them. */
    bool pools_counts;
    bool has_derivatives; /* inference/likelihood.h covers it, so there can be standard errors */
} family_traits;

extern const family_traits FAMILY_TRAITS[];

/* A feature's part in a set of joined items (joins.h). */
enum { MOST_JOINED = 4 };
typedef struct {
    size_t n_items,
        item[MOST_JOINED]; /* of the set; there are none for an item that is in no set */
    size_t joint;          /* the feature that has them all */
    unsigned members;      /* a bit for each of them that this feature has */
} join_role;

typedef struct schema {
    model_family family;
    size_t n_features, n_categories, max_states;
    size_t *first_category; /* per feature, and one past the last; a feature may have no states */
    char **feature_name;    /* per feature */
    char **feature_label;   /* per feature: a description, such as a survey's question, or NULL */
    bool *ordered;          /* per feature: whether the order of its states means anything */
    char **state_name;      /* per category */
    bool named;             /* the feature names came from the input */
    size_t levels;          /* 0 unless the values were quantised */
    level_scale scale;
    size_t height, width; /* 0 unless the features are the pixels of an image */
    join_role *roles;     /* per feature, or NULL if no items are joined */
    size_t n_made;        /* the last features, which joining has made */
    numeric_features numeric;
    design covariates; /* what the class weights depend on; it has no slopes in a plain mixture */
    wave_design waves;

    /* A block numbers its features and categories from 0. In a whole schema these are zero. */
    const struct schema *whole;
    size_t features_before, categories_before;
    communicator across; /* the ranks that have the same rows: one for each block, in order */
    communicator down;   /* the ranks that have this block */
} schema;

static inline const schema *whole_schema(const schema *features) {
    return features->whole ? features->whole : features;
}

/* The ranks that have all the features between them. */
static inline communicator ranks_across(const schema *features) {
    return features->whole ? features->across : this_rank_alone();
}

/* What belongs to a whole row, such as its class weights, is counted in the first block. */
static inline bool is_first_block(const schema *features) {
    return features->features_before == 0;
}

static inline bool has_waves(const schema *features) {
    return features->waves.count > 0;
}

static inline size_t states_of(const schema *features, size_t d) {
    return features->first_category[d + 1] - features->first_category[d];
}

/* Whether a feature's probabilities are only sums of those of a joint feature. */
static inline bool is_margin(const schema *features, size_t d) {
    return features->roles && features->roles[d].n_items && features->roles[d].joint != d;
}

/* The states whose probabilities are parameters. */
static inline size_t own_states(const schema *features, size_t d) {
    return is_margin(features, d) ? 0 : states_of(features, d);
}

/* Where the two kinds are listed together, the numeric features follow the others. */
static inline size_t count_all_features(const schema *features) {
    return features->n_features + features->numeric.count;
}

static inline const char *any_feature_name(const schema *features, size_t d) {
    return d < features->n_features ? features->feature_name[d]
                                    : features->numeric.name[d - features->n_features];
}

/* Whether rows are independent, and a class is just a product over the features' categories. The
   methods for wide data rest on that. */
static inline bool is_product_of_categories(const schema *features) {
    return !features->roles && !features->numeric.count && !has_waves(features);
}

static inline const family_traits *traits_of(const schema *features) {
    return &FAMILY_TRAITS[features->family];
}

/* A component's probabilities sum to 1 over each of these runs of categories: the states of a
   feature or, in the multinomial family, all features together. */
static inline size_t n_distributions(const schema *features) {
    return traits_of(features)->pools_counts ? 1 : features->n_features;
}

/* The first category of distribution j; for n_distributions(), one past the last. */
static inline size_t distribution_start(const schema *features, size_t j) {
    return traits_of(features)->pools_counts ? j * features->n_categories
                                             : features->first_category[j];
}

static inline size_t distribution_size(const schema *features, size_t j) {
    return distribution_start(features, j + 1) - distribution_start(features, j);
}

static inline size_t longest_distribution(const schema *features) {
    return traits_of(features)->pools_counts ? whole_schema(features)->n_categories
                                             : features->max_states;
}

/* The states of a row that lists no entry. */
void unlisted_states(const schema *features, state_index *states);

/* Leaves every name and label NULL, and every feature ordered. */
mfgmix_status schema_create(size_t n_features, const size_t *n_states, schema *features);
/* Likewise, and takes over the numeric features, even on failure. */
mfgmix_status schema_create_mixed(size_t n_features, const size_t *n_states,
                                  numeric_features *numeric, schema *features);
/* As schema_create, for the multinomial family. */
mfgmix_status schema_create_multinomial(size_t n_features, schema *features);
/* Names what has no name: features V1, V2, ... and states 0, 1, ... */
mfgmix_status schema_name_the_rest(schema *features);
/* Needs every name. Free the copy even on failure. */
mfgmix_status schema_copy(const schema *from, schema *to);
void schema_free(schema *features);

/* Whether all features have the same states. */
bool schema_is_uniform(const schema *features);
/* Whether two schemas have the same waves, numeric kinds and state counts and, if `names`, the same
 * names.
 */
bool schema_matches(const schema *a, const schema *b, bool names);
uint64_t schema_fingerprint(const schema *features);

#endif
