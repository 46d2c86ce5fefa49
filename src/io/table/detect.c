#include "io/table/detect.h"

#include <string.h>
#include <sys/stat.h>

#include "io/array/arrays.h"
#include "io/hdf5/formats.h"
#include "io/source/stream.h"
#include "io/sparse/readers.h"
#include "io/statistical/format.h"
#include "io/statistical/statistical.h"
#include "io/text/delimited.h"

enum { HEAD_BYTES = 8192 };

/* Whoever describes the text of a file does not take it for svmlight. */
static bool may_be_svmlight(const source_options *options) {
    return !options->single_column && !options->delimiter && options->header != YES;
}

static input_kind kind_of(const char *head, size_t size, const source_options *options) {
    if (!strncmp(head, "\x93NUMPY", 6))
        return INPUT_NPY;
    if (!strncmp(head, "\x6c\x1b", 2))
        return INPUT_PLINK;
    if (package_format_of(head, size))
        return INPUT_STATISTICAL;
    if (size >= 2 && !head[0] && !head[1] && (unsigned char)head[2] != 0xfe)
        return INPUT_IDX;
    if (is_matrix_market(head))
        return INPUT_MATRIX_MARKET;
    return may_be_svmlight(options) && is_svmlight(head) ? INPUT_SVMLIGHT : INPUT_TEXT;
}

static mfgmix_status detect_file(const char *path, const source_options *options,
                                 input_kind *kind) {
    char head[HEAD_BYTES + 1] = "";
    size_t got = 0;
    stream bytes;
    mfgmix_status status = stream_open(path, &bytes);
    if (!status)
        status = stream_read(&bytes, head, HEAD_BYTES, &got);
    stream_close(&bytes);
    if (status)
        return status;
    if (got == 0)
        return bad_input("%s: the file is empty", path);
    *kind = h5_is_hdf5(path) ? INPUT_HDF5 : kind_of(head, got, options);
    return MFGMIX_OK;
}

mfgmix_status detect_input(const char *path, const source_options *options, input_kind *kind) {
    struct stat facts;
    *kind = INPUT_FOLDER;
    bool is_folder = stat(path, &facts) == 0 && S_ISDIR(facts.st_mode) && !options->single_column;
    mfgmix_status status = is_folder ? MFGMIX_OK : detect_file(path, options, kind);
    if (!status && options->dataset && *kind != INPUT_HDF5)
        return bad_input("%s: is not an HDF5 file, so --dataset does not apply", path);
    return status;
}

static mfgmix_status open_hdf5(source *in, const source_options *options) {
    h5_file file;
    mfgmix_status status = h5_open(in->path, &file);
    if (!status)
        status = h5_has_format(&file, FORMAT_TABLE) ? open_handed_table(&file, in)
                                                    : open_hdf5_dataset(in, options);
    h5_close(&file);
    return status;
}

mfgmix_status source_open(const char *path, const source_options *options, source *in) {
    *in = (source){.path = path};
    input_kind kind = INPUT_TEXT;
    mfgmix_status status = detect_input(path, options, &kind);
    if (status)
        return status;
    switch (kind) {
    case INPUT_TEXT:
        return open_delimited(in, options);
    case INPUT_HDF5:
        return open_hdf5(in, options);
    case INPUT_NPY:
        return open_npy(in, options);
    case INPUT_IDX:
        return open_idx(in, options);
    case INPUT_PLINK:
        return open_plink(in, options);
    case INPUT_STATISTICAL:
        return open_statistical(in, options);
    default:
        return bad_input("%s: is a sparse matrix, but a table or a list is needed here", path);
    }
}
