/* The entries of a data file that leaves out its zeros. */
#ifndef MFGMIX_IO_STORE_SPARSE_FILE_H
#define MFGMIX_IO_STORE_SPARSE_FILE_H

#include "data/shard.h"
#include "io/hdf5/document.h"

/* Gives the entries of one of this rank's rows, the same on every call. */
typedef const row_entry *(*row_lister)(void *context, size_t row, size_t *count);

/* Collective. Adds indptr, indices and values, as SciPy's CSR matrices have them, for the rows
   `own` of `total`. A state is stored as the whole number that names it. */
void add_entries(document *doc, const schema *features, range own, size_t total, row_lister list,
                 void *context);

#endif
