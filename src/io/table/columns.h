/* The columns of a table by name, and which of them are the features. */
#ifndef MFGMIX_IO_TABLE_COLUMNS_H
#define MFGMIX_IO_TABLE_COLUMNS_H

#include "io/table/table.h"

/* Names every column, and indexes the names. */
mfgmix_status name_columns(table *t);

/* The column of that name, or else the only one that has it in another letter case, or NO_COLUMN.
   Refuses a name that two columns have. */
mfgmix_status find_column(const table *t, const char *name, size_t *column);
/* The same for a name or a range FIRST:LAST. The count is 0 if there is none. */
mfgmix_status find_columns(const table *t, const char *item, range *columns);
/* `wanted_by` ends the phrase "which ...". */
mfgmix_status no_such_column(const table *t, const char *name, const char *wanted_by);

/* Picks the features, once all other values have their columns. */
mfgmix_status choose_features(const table_request *request, table *t);
/* Sets the flag of each column that the list of --exclude-columns has. */
mfgmix_status mark_excluded(table *t, const char *list, bool *excluded);

#endif
