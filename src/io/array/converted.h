/* What a file written by convert keeps besides its cells. */
#ifndef MFGMIX_IO_ARRAY_CONVERTED_H
#define MFGMIX_IO_ARRAY_CONVERTED_H

#include "io/hdf5/padded_read.h"
#include "io/source/source.h"

/* Declares the order of each column's states, from a list of names for each or no lists at all,
   and with `of_features` the features' labels. */
mfgmix_status declare_converted_states(const h5_file *file, bool of_features,
                                       const name_lists *names, source *in);

/* The ids and side columns as a source, which may have no columns. It also gives the kind of the
   weights. Close it even if this fails. */
mfgmix_status open_converted_columns(const h5_file *file, size_t n_rows, source *extra);

/* Puts the names and declarations of such a source after those of `in`. */
mfgmix_status append_converted_columns(source *extra, source *in);

#endif
