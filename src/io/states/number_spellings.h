/* Whether 250.0 and 250.00 are one number or two codes. */
#ifndef MFGMIX_IO_STATES_NUMBER_SPELLINGS_H
#define MFGMIX_IO_STATES_NUMBER_SPELLINGS_H

#include "io/states/column.h"

/* Whether the column shows that its numbers are codes, whose spellings must stay apart. It says so
   in a note, and warns where spellings that are merged leave that in doubt. */
bool numbers_are_codes(review *r, const column *c, const readings *all);

#endif
