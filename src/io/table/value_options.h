/* The options that speak of values: --missing, --also-missing, --blank-as, --state-order and
   --as-text. */
#ifndef MFGMIX_IO_TABLE_VALUE_OPTIONS_H
#define MFGMIX_IO_TABLE_VALUE_OPTIONS_H

#include "io/table/table.h"

/* Fills t->options. Needs the names of the columns. */
mfgmix_status read_value_options(const table_request *request, table *t);
void value_options_free(value_options *options, size_t n_columns);

#endif
