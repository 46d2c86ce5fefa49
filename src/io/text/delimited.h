/* The reader of CSV and other delimited text. */
#ifndef MFGMIX_IO_TEXT_DELIMITED_H
#define MFGMIX_IO_TEXT_DELIMITED_H

#include "io/source/source.h"

/* Needs in->path, and fills in the rest of the source. */
mfgmix_status open_delimited(source *in, const source_options *options);

#endif
