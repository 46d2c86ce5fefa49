/* Columns that travel with a rank's rows without being features. */
#ifndef MFGMIX_DATA_SIDE_H
#define MFGMIX_DATA_SIDE_H

#include "base/memory.h"

/* The last two are numeric features, which are only read as side columns are. */
typedef enum {
    AS_COVARIATE,
    AS_OUTCOME,
    AS_GROUP,
    AS_CLUSTER,
    AS_STRATUM,
    AS_WAVE,
    AS_CONTINUOUS,
    AS_COUNT
} side_role;

static inline bool is_numeric_feature(side_role role) {
    return role >= AS_CONTINUOUS;
}

/* Such a column says how the rows were sampled. */
static inline bool is_of_design(side_role role) {
    return role == AS_CLUSTER || role == AS_STRATUM;
}

/* Whether a column's values are names, and never answers. */
static inline bool is_of_names(side_role role) {
    return is_of_design(role) || role == AS_WAVE;
}

/* All but `value` is the same on every rank. Groups, clusters, strata and waves are always factors.
 */
typedef struct {
    char *name;
    char *label; /* a description, or NULL */
    side_role role;
    size_t n_levels; /* 0 for a column of numbers */
    char **level_name;
    bool is_ordered; /* by something other than the alphabet */
    double *value;   /* per row: the number, or the index of the level; NaN if missing */
} side_column;

typedef struct {
    size_t n_columns;
    side_column *column;
    /* Rows that were sampled but are not fitted. They follow the others in the values of clusters
       and strata, and nowhere else. */
    size_t n_left_out;
    size_t n_ids;        /* the columns that identify a row */
    char **id_name;      /* per such column */
    char **id;           /* [row][id column] */
    size_t person, wave; /* with waves: the id columns that name them */
} side_data;

/* The first column in that role, or NULL. */
const side_column *side_find(const side_data *side, side_role role);
void side_free(side_data *side, size_t n_rows);

#endif
