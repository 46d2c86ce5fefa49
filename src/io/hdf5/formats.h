/* The marks that all of our HDF5 files share. */
#ifndef MFGMIX_IO_HDF5_FORMATS_H
#define MFGMIX_IO_HDF5_FORMATS_H

#include "data/schema.h"
#include "io/hdf5/read.h"

#define FORMAT_PREFIX "mfgmix-"
#define FORMAT_RESULT FORMAT_PREFIX "result"
#define FORMAT_CHECKPOINT FORMAT_PREFIX "checkpoint"
#define FORMAT_DATA FORMAT_PREFIX "data"
#define FORMAT_TABLE FORMAT_PREFIX "table"
#define FORMAT_IMPUTATION FORMAT_PREFIX "imputation"
#define FORMAT_PREDICTION FORMAT_PREFIX "prediction"
#define FORMAT_BOOTSTRAP FORMAT_PREFIX "bootstrap"
#define FORMAT_GAME FORMAT_PREFIX "game"

/* The version that this program writes. It reads that and every earlier one. */
enum { FORMAT_VERSION = 3 };

/* Whether the root attribute `format` starts with this. */
bool h5_has_format(const h5_file *file, const char *format);
/* Refuses one of our files that is newer than this program. */
mfgmix_status check_format_version(const h5_file *file);

typedef struct {
    size_t height, width, levels;
    level_scale scale;
} stored_image;

mfgmix_status read_image_attributes(const h5_file *file, size_t n_features, stored_image *image);

#endif
