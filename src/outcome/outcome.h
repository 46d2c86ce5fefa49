/* All that is reported about the model that a finished fit chose. */
#ifndef MFGMIX_OUTCOME_OUTCOME_H
#define MFGMIX_OUTCOME_OUTCOME_H

#include "inference/errors.h"
#include "outcome/fit_table.h"
#include "outcome/groups.h"
#include "stats/labels.h"

typedef struct {
    const selection *fit; /* borrowed */
    fitted_model fitted;  /* a view of the chosen model */
    assessment assessment;
    equilibrium equilibrium;
    fit_table table;
    standard_errors errors;
    coefficient_errors
        *candidates; /* what each but the chosen one withholds; NULL without covariates */
    group_comparison groups;
    double *flows;                  /* with waves: as in stats/flows.h */
    label_agreement agreement;      /* if the rows have labels */
    double *bivariate, *of_numbers; /* the residuals of pairs; NULL unless asked for */
} outcome;

/* Collective. Also raises the warnings that the fit deserves. */
mfgmix_status outcome_create(selection *fit, const group_fits *groups, bool bivariate,
                             outcome *out);
void outcome_free(outcome *o);

#endif
