/* Totals and notes below a table. */
#ifndef MFGMIX_IO_TEXT_FOOTER_H
#define MFGMIX_IO_TEXT_FOOTER_H

#include "io/text/dialect.h"

/* Reads on to the end, and gives the line of the first of the last `count` records that are not
   empty. */
mfgmix_status find_footer(record_reader *records, size_t count, size_t *line);

/* Sets `doubt` to a warning that applies if the latest record is the last, or to nothing. */
void doubt_last_row(const record_reader *records, const dialect *form, text *doubt);

#endif
