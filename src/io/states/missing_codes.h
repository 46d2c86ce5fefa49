/* Values such as -99, .a or Refused that were probably meant as no answer. */
#ifndef MFGMIX_IO_STATES_MISSING_CODES_H
#define MFGMIX_IO_STATES_MISSING_CODES_H

#include "io/states/column.h"

/* Whether the number has the form of such a code, as -1, 8, 77, 9998 and 999.9 have. */
bool looks_like_code(double value);

/* A new array of the doubt that each reading draws, from the evidence of this column alone. */
doubt_level *grade_values(const review *r, const column *c, const readings *all,
                          mfgmix_status *status);
/* Keeps the values that look like codes in the review. */
mfgmix_status note_missing_codes(review *r, const column *c, const readings *all,
                                 const doubt_level *doubts);
/* After the last column. Turns those values into findings, with the option that makes them
   missing in just their columns. */
mfgmix_status review_missing_codes(review *r);

/* Whether a value that the options list as missing, without naming a column, is plainly a code in
   this covariate or outcome too. */
bool is_meant_here(const column *c, const token *meaning, doubt_level doubt);

#endif
