/* The ids of a shard's rows in one of our files. */
#ifndef MFGMIX_IO_STORE_SAMPLE_IDS_H
#define MFGMIX_IO_STORE_SAMPLE_IDS_H

#include "data/shard.h"
#include "io/hdf5/document.h"

/* Collective. If the rows have ids, adds id_name, and sample_id along the dimension `sample` and,
   where there are several, `id`. MPI-IO cannot write text, so rank 0 gathers them. */
void add_sample_ids(document *doc, const shard *rows);

#endif
