/* Which columns of a table are continuous features or counts. */
#ifndef MFGMIX_IO_TABLE_NUMERIC_COLUMNS_H
#define MFGMIX_IO_TABLE_NUMERIC_COLUMNS_H

#include "io/table/table.h"

#include <string.h>

/* Once the other companions are open. Adds the numeric features to the table's sides: those of the
   request's model, or else those that the options name or a converted file declares. */
mfgmix_status add_numeric_columns(const table_request *request, table *t);
/* Names the table's numeric features. Free them even on failure. */
mfgmix_status name_numeric_features(const table *t, numeric_features *numeric);

static inline bool says_all(const char *list) {
    return list && !strcmp(list, "all");
}

#endif
