/* What the weights of a table stand for. */
#ifndef MFGMIX_IO_TABLE_WEIGHTS_H
#define MFGMIX_IO_TABLE_WEIGHTS_H

#include "io/table/table.h"

/* The weight in a cell. Refuses one that is missing, negative or not a number. */
mfgmix_status read_weight(cell raw, const cell_rules *rules, double *weight);

/* Collective. Sets the kind of the rows' weights, and rescales sampling weights. */
mfgmix_status settle_weights(const table_request *request, const table *t, shard *rows);

#endif
