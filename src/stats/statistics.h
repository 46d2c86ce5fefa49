/* The numbers that describe a fitted model. The result file, its table of candidates and
   mfgmix_model_statistic all follow this one list. */
#ifndef MFGMIX_STATS_STATISTICS_H
#define MFGMIX_STATS_STATISTICS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    IS_WHOLE = 1,    /* stored as an integer */
    IS_ATTRIBUTE = 2 /* stored as a root attribute of the result, under its name */
};

/* Each candidate has these, and results and checkpoints store them as candidate_NAME. Criteria are
   always taken on all rows. Add a new one at the end, since released checkpoints hold the first of
   them by position. */
#define CANDIDATE_STATISTICS(X)                                                                    \
    X(COMPONENTS, "components", IS_WHOLE)                                                          \
    X(EPSILON, "epsilon", 0)                                                                       \
    X(LOG_LIKELIHOOD, "log_likelihood", 0)                                                         \
    X(HELDOUT, "heldout", 0) /* mean log-likelihood of a held-out row, or NaN */                   \
    X(N_PARAMETERS, "n_parameters", IS_WHOLE | IS_ATTRIBUTE)                                       \
    X(BIC, "bic", IS_ATTRIBUTE)                                                                    \
    X(AIC, "aic", IS_ATTRIBUTE)                                                                    \
    X(CAIC, "caic", IS_ATTRIBUTE)                                                                  \
    X(SABIC, "sabic", IS_ATTRIBUTE)                                                                \
    X(ICL, "icl", IS_ATTRIBUTE)                                                                    \
    X(ENTROPY, "entropy", IS_ATTRIBUTE) /* relative: 1 when every assignment is certain */         \
    X(ALL_ROWS, "all_rows", IS_WHOLE)   /* 0 if the model saw only the training rows */            \
    X(CONVERGED, "converged", IS_WHOLE | IS_ATTRIBUTE)                                             \
    X(STARTS_AT_BEST, "starts_at_best", IS_WHOLE | IS_ATTRIBUTE)                                   \
    X(SPATIAL, "spatial", 0)                                                                       \
    X(ORDINAL, "ordinal", 0)                                                                       \
    X(RELATIVE_ENTROPY, "relative_entropy", 0)                                                     \
    X(SIZE_SCALING, "size_scaling", 0)                                                             \
    X(INTEGRATED, "integrated", IS_ATTRIBUTE)

/* Only the chosen model has these. */
#define MODEL_STATISTICS(X)                                                                        \
    X(ITERATIONS, "iterations", IS_WHOLE | IS_ATTRIBUTE)                                           \
    X(PASSES, "passes", IS_WHOLE | IS_ATTRIBUTE)                                                   \
    X(G2, "g2", IS_ATTRIBUTE)                                                                      \
    X(CHI2, "chi2", IS_ATTRIBUTE)                                                                  \
    X(COMPLETE_WEIGHT, "complete_weight", IS_ATTRIBUTE)                                            \
    X(DF, "df", IS_ATTRIBUTE) /* a real, since a table may have more cells than an int64 counts */ \
    X(G2_P, "g2_p", IS_ATTRIBUTE)                                                                  \
    X(CHI2_P, "chi2_p", IS_ATTRIBUTE)

#define STATISTIC_ID(id, name, traits) STAT_##id,
typedef enum {
    CANDIDATE_STATISTICS(STATISTIC_ID) MODEL_STATISTICS(STATISTIC_ID) N_STATISTICS,
    CANDIDATE_FIELDS = STAT_ITERATIONS,
    V1_CANDIDATE_FIELDS = STAT_SPATIAL,   /* those that a version 1 checkpoint holds */
    V2_CANDIDATE_FIELDS = STAT_INTEGRATED /* likewise for version 2 */
} statistic;

typedef struct {
    const char *name;
    unsigned traits;
} statistic_spec;

extern const statistic_spec STATISTICS[N_STATISTICS];

/* N_STATISTICS if there is none of that name. */
statistic find_statistic(const char *name);

#endif
