/* Checks that the states of a feature are what its author meant. */
#ifndef MFGMIX_IO_STATES_COLUMN_CHECKS_H
#define MFGMIX_IO_STATES_COLUMN_CHECKS_H

#include "io/states/column.h"

/* Refuses a feature that does not look categorical, and warns of states that look like slips. */
mfgmix_status check_column(state_rules *rules, const char *column, const readings *all,
                           const column_states *states);

#endif
