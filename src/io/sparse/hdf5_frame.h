/* A group whose members are the columns of a table, as AnnData's obs and loom's col_attrs are. */
#ifndef MFGMIX_IO_SPARSE_HDF5_FRAME_H
#define MFGMIX_IO_SPARSE_HDF5_FRAME_H

#include "io/hdf5/read.h"
#include "io/sparse/matrix.h"

/* `index` is the member that holds the names. It and the group may be absent, or NULL. */
mfgmix_status name_features_from(const h5_file *file, const char *group, const char *index,
                                 sparse_matrix *m);
/* Names the rows, under `title`. With `with_columns`, the other members become annotations, which
   are read only if they are used. */
mfgmix_status annotate_rows_from(const h5_file *file, const char *group, const char *index,
                                 const char *title, bool with_columns, sparse_matrix *m);

#endif
