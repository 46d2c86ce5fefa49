/* The way in for every input, dense or sparse. */
#ifndef MFGMIX_IO_TABLE_ANY_INPUT_H
#define MFGMIX_IO_TABLE_ANY_INPUT_H

#include "io/table/load.h"

/* Collective. As load_table, which it calls for a table of states. */
mfgmix_status load_input(communicator ranks, const table_request *request, loaded_table *out);

#endif
