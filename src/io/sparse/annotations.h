/* What a sparse input says of a rank's rows besides their entries, as a source without features. */
#ifndef MFGMIX_IO_SPARSE_ANNOTATIONS_H
#define MFGMIX_IO_SPARSE_ANNOTATIONS_H

#include "io/sparse/matrix.h"

/* One column, for the rank's own rows. A NULL word is missing. */
typedef struct {
    double *number;
    char **word;
    char *fault; /* why the column cannot be used, or NULL */
} annotation;

typedef struct annotation_table {
    range own;
    char **row_name; /* per own row, or NULL */
    size_t n_columns;
    annotation *column;
    /* Optional. Reads a column of `in` that has turned out to be needed, from `group`. */
    mfgmix_status (*fetch)(source *in, size_t column, const char *group, range own,
                           annotation *out);
    char *group;
    size_t row;
    cell *cells;
} annotation_table;

/* Opens m->annotations, with columns that have no names or values yet. `row_title` is NULL unless
   the rows will have names. Returns NULL on failure. */
annotation_table *annotations_begin(sparse_matrix *m, size_t n_columns, const char *row_title,
                                    mfgmix_status *status);

/* Reads or checks the columns that are marked as used. Does nothing to another kind of source. */
mfgmix_status annotations_fetch(source *in);

void annotation_free(annotation *column, size_t n_rows);

#endif
