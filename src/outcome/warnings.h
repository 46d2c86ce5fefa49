/* The warnings that a finished fit deserves. */
#ifndef MFGMIX_OUTCOME_WARNINGS_H
#define MFGMIX_OUTCOME_WARNINGS_H

#include "fit/selection.h"

/* Collective. */
void warn_about_fit(const selection *fit);

#endif
