/* Writing the datasets that run over features, from arrays that have no padding.

   Such a dataset is normally contiguous, and each rank writes its own features in the parallel
   phase. One that is mostly padding is stored as compressed chunks instead, of which those that are
   all padding do not exist. Parallel HDF5 would allocate every chunk, and could not be held to the
   reserved space, so rank 0 collects and writes these a chunk's features at a time. */
#ifndef MFGMIX_IO_HDF5_PADDED_WRITE_H
#define MFGMIX_IO_HDF5_PADDED_WRITE_H

#include "io/hdf5/digest.h"
#include "io/hdf5/write_support.h"

/* False for a dataset that does not run over features. */
bool is_compressed(const document_item *item);
/* Gives dataset creation properties the chunks and the filter of a compressed dataset. */
bool set_compression(hid_t creation, const document_item *item);
/* The values that the file stores for any dataset, counting a compressed chunk's overhead too. */
size_t count_stored_values(const document_item *item);

/* On rank 0: the text of a dataset with a name for each category, and its digest. */
bool write_padded_names(hid_t dataset, hid_t type, const document_item *item);
digest digest_padded_names(const document_item *item);

/* Collective. Writes a compressed dataset of numbers to the file that rank 0 alone has open. */
mfgmix_status write_compressed(communicator ranks, hid_t file, const document_item *item);
/* Collective. Gives the digest of a dataset of numbers, and writes it unless it is compressed. */
mfgmix_status write_own_features(communicator ranks, hid_t file, hid_t transfer,
                                 const document_item *item, digest *all);

#endif
