/* Values such as -99 or .a that were probably meant as no answer. */
#ifndef MFGMIX_IO_STATES_MISSING_CODES_H
#define MFGMIX_IO_STATES_MISSING_CODES_H

#include "io/states/column.h"

/* Marks such values among the readings, and keeps them in the review. */
mfgmix_status note_missing_codes(review *r, const column *c, readings *all);
/* One warning for them all, with the option that makes them missing. */
mfgmix_status warn_of_missing_codes(const review *r);

#endif
