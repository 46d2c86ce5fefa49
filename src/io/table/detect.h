/* Which reader an input needs. */
#ifndef MFGMIX_IO_TABLE_DETECT_H
#define MFGMIX_IO_TABLE_DETECT_H

#include "io/source/source.h"

/* Tells the formats apart by content. Close the source even if this fails. */
mfgmix_status source_open(const char *path, const source_options *options, source *in);

#endif
