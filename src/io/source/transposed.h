/* A source whose rows are the columns of another. */
#ifndef MFGMIX_IO_SOURCE_TRANSPOSED_H
#define MFGMIX_IO_SOURCE_TRANSPOSED_H

#include "io/source/source.h"

/* Turns an open source in place: the names of its rows and columns change roles. The original is
   read through once for each block of rows that fits in memory. Close it even if this fails. */
mfgmix_status transpose_source(source *in);

#endif
