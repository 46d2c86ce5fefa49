/* The table that papers print for each number of classes, beyond the criteria. */
#ifndef MFGMIX_OUTCOME_FIT_TABLE_H
#define MFGMIX_OUTCOME_FIT_TABLE_H

#include "fit/selection.h"
#include "stats/goodness.h"

/* A result stores them as candidate_NAME. Each is NaN where it does not apply. */
#define FIT_TABLE_COLUMNS(X)                                                                       \
    X(G2, "g2")                                                                                    \
    X(CHI2, "chi2")                                                                                \
    X(DF, "df")                                                                                    \
    X(G2_P, "g2_p")                                                                                \
    X(CHI2_P, "chi2_p")                                                                            \
    X(SMALLEST_SHARE, "smallest_share")                                                            \
    X(MISCLASSIFIED, "misclassified")                                                              \
    X(VLMR_P, "vlmr_p")                                                                            \
    X(LMR_P, "lmr_p")

#define FIT_TABLE_ID(id, name) TABLE_##id,
enum { FIT_TABLE_COLUMNS(FIT_TABLE_ID) TABLE_FIELDS };

typedef struct {
    double *records; /* [candidate][TABLE_FIELDS] */
    bool sparse;     /* too few rows in each cell for the p-values of G2 and chi2 */
} fit_table;

/* Whether a candidate maximises the likelihood of all rows. */
bool is_maximum_likelihood(const selection *fit, size_t candidate);

/* Collective. Also sets what the table says of the chosen model among its `statistics`, from its
   assessment. Leaves the tests of K against K - 1 NaN. Free it even on failure. */
mfgmix_status fit_table_create(const selection *fit, const assessment *a, double *statistics,
                               fit_table *out);
void fit_table_free(fit_table *table);

#endif
