/* The entries of a matrix in an HDF5 file, compressed or dense. */
#ifndef MFGMIX_IO_SPARSE_HDF5_ENTRIES_H
#define MFGMIX_IO_SPARSE_HDF5_ENTRIES_H

#include "io/hdf5/read.h"
#include "io/sparse/matrix.h"

/* From the datasets indptr, indices and data of a group, into a matrix that has been begun. With
   `by_row`, indptr runs over the rows, and a rank reads only its own. */
mfgmix_status read_compressed(const h5_file *file, const char *group, bool by_row,
                              sparse_matrix *m);

/* Begins the matrix, and fills it from a dataset with two axes, a block at a time. */
mfgmix_status read_dense(const h5_file *file, const char *name, size_t row_axis, sparse_matrix *m);

#endif
