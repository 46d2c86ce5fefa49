/* Checks that the states of a feature are what its author meant. */
#ifndef MFGMIX_IO_STATES_COLUMN_CHECKS_H
#define MFGMIX_IO_STATES_COLUMN_CHECKS_H

#include "io/states/column.h"

#define COUNTS_ADVICE                                                                              \
    "if the values are counts, give --family multinomial, or --binarize to keep only their "       \
    "presence"

/* Refuses a feature that does not look categorical, warns of states that look like slips, and
   keeps in the review what is better said once for the table. The states must be as sorted. A
   column whose values do not become states has NULL, and is only checked for missing codes. */
mfgmix_status check_column(review *r, const column *c, const readings *all,
                           const column_states *states);
/* Whether a feature's values look like measurements. Those have more spellings than this. */
enum { FEWEST_MEASURED = 10 };
bool looks_continuous(const review *r, const column *c, const readings *all);
/* After the last feature. Warns of tick boxes, and refuses a table that has nothing else. */
mfgmix_status check_table(const review *r);
/* Makes a finding of r->counts, given whether all rows differ in the other features. */
void review_counts(review *r, size_t n_rows, bool rows_differ);

#endif
