/* All that is reported about the model that a finished fit chose. */
#ifndef MFGMIX_SEARCH_OUTCOME_H
#define MFGMIX_SEARCH_OUTCOME_H

#include "search/selection.h"
#include "stats/goodness.h"
#include "stats/labels.h"

typedef struct {
    const selection *fit; /* borrowed */
    const double *record; /* of the chosen candidate */
    assessment assessment;
    equilibrium equilibrium;
    goodness goodness;
    label_agreement agreement; /* if the rows have labels */
    double *bivariate;         /* NULL unless asked for */
} outcome;

/* Collective. Also raises the warnings that the fit deserves. */
mfgmix_status outcome_create(selection *fit, bool bivariate, outcome *out);
void outcome_free(outcome *o);

#endif
