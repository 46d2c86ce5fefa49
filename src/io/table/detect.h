/* Which reader an input needs. The formats are told apart by content. */
#ifndef MFGMIX_IO_TABLE_DETECT_H
#define MFGMIX_IO_TABLE_DETECT_H

#include "io/source/source.h"

typedef enum {
    INPUT_TEXT,
    INPUT_HDF5,
    INPUT_NPY,
    INPUT_IDX,
    INPUT_PLINK,
    INPUT_STATISTICAL,
    /* These hold sparse matrices, as HDF5 may, and cannot be opened as sources. */
    INPUT_FOLDER,
    INPUT_MATRIX_MARKET,
    INPUT_SVMLIGHT
} input_kind;

/* Whatever is in no other format is taken for text. */
mfgmix_status detect_input(const char *path, const source_options *options, input_kind *kind);

/* Close the source even if this fails. */
mfgmix_status source_open(const char *path, const source_options *options, source *in);

#endif
