/* The readers of sparse matrices. Each needs the matrix's ranks, path and rules, and leaves it to
   be finished. Only those that say so are collective. */
#ifndef MFGMIX_IO_SPARSE_READERS_H
#define MFGMIX_IO_SPARSE_READERS_H

#include "io/sparse/matrix.h"
#include "io/sparse/names.h"

/* Whether the first bytes of a file, which end in NUL, are of that format. */
bool is_matrix_market(const char *head);
bool is_svmlight(const char *head);

mfgmix_status read_matrix_market(const char *path, bool transpose, sparse_matrix *m);
mfgmix_status read_10x_folder(const source_options *form, sparse_matrix *m);
/* Collective. */
mfgmix_status read_svmlight(sparse_matrix *m);
/* Collective. `columns` is the value of --long, and `in` is the open table, whose length must be
   known on more than one rank. `missing` lists the names that stand for no feature; where there are
   counts, the numbers among them are for those instead. */
mfgmix_status read_long_table(source *in, const char *columns, const name_set *missing,
                              sparse_matrix *m);
/* Whether a table has the columns that --long names, or is too narrow to be anything else. */
bool has_long_columns(const source *in, const char *columns);

typedef enum { NO_MATRIX, ANNDATA_SPARSE, ANNDATA_DENSE, TENX_HDF5, LOOM, CONVERTED } hdf5_layout;

/* Which kind of annotated matrix an HDF5 file holds, at `dataset` if that is not NULL. */
hdf5_layout hdf5_matrix_layout(const char *path, const char *dataset);
mfgmix_status read_hdf5_matrix(hdf5_layout layout, const source_options *form, sparse_matrix *m);

/* A PLINK .bed file as a table of genotypes. It needs in->path. */
mfgmix_status open_plink(source *in, const source_options *options);

#endif
