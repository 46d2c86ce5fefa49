/* Which columns of a sparse matrix are the features. */
#ifndef MFGMIX_IO_TABLE_MATRIX_COLUMNS_H
#define MFGMIX_IO_TABLE_MATRIX_COLUMNS_H

#include "io/sparse/matrix.h"
#include "io/table/table.h"

/* Leaves the matrix with the columns that the request chooses or, if it has a model, with the
   model's features in their order. */
mfgmix_status choose_matrix_columns(const table_request *request, sparse_matrix *m);

#endif
