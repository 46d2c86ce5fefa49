/* From a sparse matrix to each rank's shard. */
#ifndef MFGMIX_IO_TABLE_MATRIX_LOAD_H
#define MFGMIX_IO_TABLE_MATRIX_LOAD_H

#include "io/sparse/matrix.h"
#include "io/table/load.h"

/* Both are collective, and use up the matrix, which the caller still frees. */

/* For a matrix that has been read on every rank, but not finished. */
mfgmix_status load_matrix(const table_request *request, sparse_matrix *m, loaded_table *out);
/* For a dense table of counts, or one to be binarised. The matrix has only its rules. */
mfgmix_status load_table_as_matrix(const table_request *request, sparse_matrix *m,
                                   loaded_table *out);

#endif
