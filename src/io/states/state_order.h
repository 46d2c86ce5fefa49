/* The order of a column's states, where it is not the one that they sort in. */
#ifndef MFGMIX_IO_STATES_STATE_ORDER_H
#define MFGMIX_IO_STATES_STATE_ORDER_H

#include "io/states/column.h"

/* Renumbers sorted states as --state-order lists them or, failing that, puts the words of a factor
   in the order of their bytes. Sets states->ordered. */
mfgmix_status order_states(review *r, const column *c, const readings *all, column_states *states);

#endif
