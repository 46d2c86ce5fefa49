/* The comparison of groups. The fit itself is the invariant model, in which the groups share their
   features' probabilities and differ in their class shares. It is tested against a free model for
   each group, and a pooled model is tested against it. */
#ifndef MFGMIX_OUTCOME_GROUPS_H
#define MFGMIX_OUTCOME_GROUPS_H

#include "fit/group_fits.h"
#include "inference/errors.h"

/* The statistic is the likelihood ratio divided by the scaling, which is 1 in a simple random
   sample. What is withheld is NaN. */
typedef struct {
    double statistic, df, scaling, p;
} ratio_test;

typedef struct {
    const side_column *column; /* borrowed; NULL if the rows have no groups */
    double *alpha;             /* [group][component], in the invariant model */

    /* If they were tested. A free model's classes are in the order of the nearest invariant ones.
       All that a group's rows do not determine is NaN. */
    bool tested;
    ratio_test invariance, equal_shares;
    double *free_log_likelihood;            /* per group */
    double *free_alpha, *free_alpha_se;     /* [group][component] */
    double *free_pi, *free_pi_se;           /* [group][category][component] */
    double *free_moments, *free_moments_se; /* for each group, as in a model */
} group_comparison;

/* Collective. `errors` are those of the fit, and the free models get the same kind. It loses the
   errors of shares that too few clusters stand behind, and all that compares levels with no item in
   common. Free the result even on failure. */
mfgmix_status compare_groups(const selection *fit, const group_fits *fits, standard_errors *errors,
                             group_comparison *out);
void group_comparison_free(group_comparison *g);

#endif
