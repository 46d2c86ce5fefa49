/* The warnings that a finished fit deserves. */
#ifndef MFGMIX_OUTCOME_WARNINGS_H
#define MFGMIX_OUTCOME_WARNINGS_H

#include "fit/selection.h"

/* Refuses a fit whose every candidate has collapsed. */
mfgmix_status refuse_collapse(const selection *fit);
/* Collective. */
void warn_about_fit(const selection *fit);

#endif
