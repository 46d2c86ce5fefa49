/* Finding the labels, weights, ids and side columns of a table. */
#ifndef MFGMIX_IO_TABLE_COMPANIONS_H
#define MFGMIX_IO_TABLE_COMPANIONS_H

#include "io/table/table.h"

/* Needs the names of the columns. */
mfgmix_status open_companions(const table_request *request, table *t);
/* Adds a numeric feature after all other companions. */
mfgmix_status add_numeric_side(table *t, size_t column, side_role role);
void close_companions(table *t);

static inline bool is_separate(const row_values *values) {
    return values->in == &values->own;
}

#endif
