/* What the weights of a table stand for. */
#ifndef MFGMIX_IO_TABLE_WEIGHTS_H
#define MFGMIX_IO_TABLE_WEIGHTS_H

#include "io/states/column.h"
#include "io/table/table.h"

/* The weight in a cell. Refuses one that is negative or not a number. A missing one is refused too,
   unless the options list missing values for the weights; it is then 0. */
mfgmix_status read_weight(cell raw, const cell_rules *rules, double *weight);

/* Collective. Sets the kind of the rows' weights, and rescales sampling weights. */
mfgmix_status settle_weights(const table_request *request, const table *t, review *r, shard *rows);

#endif
