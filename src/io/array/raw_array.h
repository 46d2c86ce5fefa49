/* The body of an IDX or .npy file: numbers of one type, back to back. */
#ifndef MFGMIX_IO_ARRAY_RAW_ARRAY_H
#define MFGMIX_IO_ARRAY_RAW_ARRAY_H

#include "io/source/source.h"
#include "io/source/stream.h"

enum { MAX_AXES = 8 };

typedef struct {
    char type; /* 'u' or 'i' for integers, 'f' for floats, 'b' for booleans */
    size_t item_size;
    bool big_endian, column_major;
    size_t rank, sizes[MAX_AXES];
    size_t offset; /* of the first item */
} raw_layout;

/* Opens the file, lets `read_header` describe it, and makes `in` read its body. */
mfgmix_status open_raw_array(source *in, bool transpose,
                             mfgmix_status (*read_header)(stream *, raw_layout *));

/* Reads exactly `size` bytes of a header. */
mfgmix_status read_header_bytes(stream *bytes, void *out, size_t size);

#endif
