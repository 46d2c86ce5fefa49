/* Totals and notes below a table. */
#ifndef MFGMIX_IO_TEXT_FOOTER_H
#define MFGMIX_IO_TEXT_FOOTER_H

#include "io/text/dialect.h"

/* Reads on to the end, and gives the line of the first of the last `count` records that are not
   empty. */
mfgmix_status find_footer(record_reader *records, size_t count, size_t *line);

/* Whether the latest record looks like a total or a note. If so, and `doubt` has no total yet,
   describes it there. */
bool doubt_last_row(const record_reader *records, const dialect *form, footer_doubt *doubt);

#endif
