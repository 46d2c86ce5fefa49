/* Decides which standard errors and tests a fit gets, and says why it gets none. */
#ifndef MFGMIX_OUTCOME_UNCERTAINTY_H
#define MFGMIX_OUTCOME_UNCERTAINTY_H

#include "inference/errors.h"
#include "outcome/fit_table.h"

/* Collective. Checks that the chosen model is identified, estimates its errors, and puts the tests
   of K against K - 1 in the table. Free the errors even on failure. */
mfgmix_status assess_uncertainty(const selection *fit, fit_table *table, standard_errors *errors);

#endif
