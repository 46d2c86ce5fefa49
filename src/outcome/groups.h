/* The comparison of groups. The fit itself is the invariant model, in which the groups share their
   features' probabilities and differ in their class shares. It is tested against a free model for
   each group, and a pooled model is tested against it. */
#ifndef MFGMIX_OUTCOME_GROUPS_H
#define MFGMIX_OUTCOME_GROUPS_H

#include "fit/group_fits.h"

typedef struct {
    double statistic, df, p;
} ratio_test;

typedef struct {
    const side_column *column; /* borrowed; NULL if the rows have no groups */
    double *alpha;             /* [group][component], in the invariant model */

    /* If they were tested. A free model's classes are in the order of the nearest invariant ones.
       A group without rows, and an error that does not exist, are NaN. */
    bool tested;
    ratio_test invariance, equal_shares;
    double *free_log_likelihood;        /* per group */
    double *free_alpha, *free_alpha_se; /* [group][component] */
    double *free_pi, *free_pi_se;       /* [group][category][component] */
} group_comparison;

/* Collective. The free models get standard errors of that kind. Free it even on failure. */
mfgmix_status compare_groups(const selection *fit, const group_fits *fits, error_kind errors,
                             group_comparison *out);
void group_comparison_free(group_comparison *g);

#endif
