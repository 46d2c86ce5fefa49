/* Stata, SPSS and SAS files, through ReadStat. */
#ifndef MFGMIX_IO_STATISTICAL_STATISTICAL_H
#define MFGMIX_IO_STATISTICAL_STATISTICAL_H

#include "io/source/source.h"

/* Needs in->path, and fills in the rest of the source. */
mfgmix_status open_statistical(source *in, const source_options *options);

#endif
