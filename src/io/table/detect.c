#include "io/table/detect.h"

#include <string.h>

#include "io/array/arrays.h"
#include "io/hdf5/read.h"
#include "io/source/stream.h"
#include "io/text/delimited.h"

/* Formats that people bring and that must be exported first. */
static const char *foreign_format(const char *head) {
    static const struct {
        const char *mark, *name;
    } known[] = {{"PK\3\4", "a zip archive, such as .xlsx or .npz"},
                 {"\xd0\xcf\x11\xe0", "an Excel .xls workbook"},
                 {"$FL2", "an SPSS file"},
                 {"<stata_dta>", "a Stata file"},
                 {"PAR1\x15", "a Parquet file"},
                 {"BZh91AY", "compressed with bzip2"},
                 {"\xfd"
                  "7zXZ",
                  "compressed with xz"},
                 {"\x28\xb5\x2f\xfd", "compressed with zstd"},
                 {"\x89HDF", "a gzipped or truncated HDF5 file"}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (!strncmp(head, known[i].mark, strlen(known[i].mark)))
            return known[i].name;
    return NULL;
}

mfgmix_status source_open(const char *path, const source_options *options, source *in) {
    *in = (source){.path = path};
    char head[16] = "";
    size_t got = 0;
    stream bytes;
    mfgmix_status status = stream_open(path, &bytes);
    if (!status)
        status = stream_read(&bytes, head, sizeof head - 1, &got);
    stream_close(&bytes);
    if (status)
        return status;
    if (got == 0)
        return bad_input("%s: the file is empty", path);
    if (h5_is_hdf5(path))
        return open_hdf5(in, options);
    if (options->dataset)
        return bad_input("%s: is not an HDF5 file, so --dataset does not apply", path);
    if (foreign_format(head))
        return bad_input("%s: is %s; give CSV, IDX, .npy or HDF5, where only gzip compression is "
                         "read",
                         path, foreign_format(head));
    if (!strncmp(head, "\x93NUMPY", 6))
        return open_npy(in);
    if (got >= 2 && !head[0] && !head[1] && (unsigned char)head[2] != 0xfe)
        return open_idx(in);
    return open_delimited(in, options);
}
