/* The readers of arrays. Each needs in->path, and fills in the rest of the source. */
#ifndef MFGMIX_IO_ARRAY_ARRAYS_H
#define MFGMIX_IO_ARRAY_ARRAYS_H

#include "io/hdf5/read.h"
#include "io/source/source.h"

mfgmix_status open_idx(source *in, const source_options *options);
mfgmix_status open_npy(source *in, const source_options *options);
mfgmix_status open_hdf5_dataset(source *in, const source_options *options);
mfgmix_status open_handed_table(const h5_file *file, source *in);

#endif
