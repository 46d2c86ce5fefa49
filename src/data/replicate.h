/* Copies the rows of all ranks to each group of them. */
#ifndef MFGMIX_DATA_REPLICATE_H
#define MFGMIX_DATA_REPLICATE_H

#include "data/shard.h"

/* Collective over the ranks of `rows`, each of which names its own group. The copy is finished, and
   has the sampling design but no side columns. Free it even on failure. */
mfgmix_status replicate_rows(const shard *rows, communicator group, shard *copy);

#endif
