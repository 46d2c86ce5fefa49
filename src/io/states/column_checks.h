/* Checks that the states of a feature are what its author meant. */
#ifndef MFGMIX_IO_STATES_COLUMN_CHECKS_H
#define MFGMIX_IO_STATES_COLUMN_CHECKS_H

#include "io/states/column.h"

/* Refuses a feature that does not look categorical, warns of states that look like slips, and
   keeps in the review what is better said once for the table. The states must be as sorted. */
mfgmix_status check_column(review *r, const column *c, readings *all, const column_states *states);
/* After the last feature. Warns of counts, totals and tick boxes; refuses a table of the last. */
mfgmix_status check_table(review *r);

#endif
