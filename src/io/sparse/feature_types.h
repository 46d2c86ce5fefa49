/* 10x data may hold genes, antibodies, sample tags and peaks in one matrix. Their counts are on
   different scales, so one type is taken. */
#ifndef MFGMIX_IO_SPARSE_FEATURE_TYPES_H
#define MFGMIX_IO_SPARSE_FEATURE_TYPES_H

#include "io/sparse/matrix.h"

#define GENE_EXPRESSION "Gene Expression"

/* Keeps the features of the type that `form` asks for, and then makes their names distinct. The
   matrix is not finished yet. `types` has one for each feature, or is NULL if all are genes. */
mfgmix_status take_feature_type(const source_options *form, char *const *types, sparse_matrix *m);

#endif
