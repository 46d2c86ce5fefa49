/* The further models that a comparison of groups needs, at the chosen K: a free model of each
   group, and a pooled model of all rows without groups. */
#ifndef MFGMIX_FIT_GROUP_FITS_H
#define MFGMIX_FIT_GROUP_FITS_H

#include "fit/selection.h"

typedef struct {
    schema plain; /* a view of the features without their covariates, which the models have */
    size_t count; /* the groups, and then the pooled model; 0 if there is no comparison */
    /* A group without rows has a model without components, and NaN. The order of a model's classes
       is arbitrary. The log-likelihoods are under the weights of the whole fit. */
    model *models;
    double *log_likelihood;
} group_fits;

/* Collective. Copies them from a finished fit. Where its groups cannot be compared, a warning says
   why. The result must not be moved. Free it even on failure. */
mfgmix_status group_fits_create(const selection *fit, group_fits *out);
void group_fits_free(group_fits *fits);

#endif
