/* From the header of a text file to the names and descriptions of its columns. */
#ifndef MFGMIX_IO_TEXT_NAMES_H
#define MFGMIX_IO_TEXT_NAMES_H

#include "io/text/dialect.h"

/* Needs in->n_columns. Names come from the first row and descriptions from the second, which also
   names a column that the first leaves blank. */
mfgmix_status take_names(const dialect *form, source *in);

#endif
