/* The bytes of a file, plain or gzip. Messages name the file. */
#ifndef MFGMIX_IO_SOURCE_STREAM_H
#define MFGMIX_IO_SOURCE_STREAM_H

#include <stdio.h>

#include "base/memory.h"

typedef struct {
    const char *path; /* borrowed */
    FILE *file;
    struct inflater *gzip; /* NULL for a plain file */
    size_t file_size;
    size_t position; /* among the bytes as they are given out */
    bool compressed;
} stream;

/* Refuses what is missing, empty or not a regular file. */
mfgmix_status stream_open(const char *path, stream *in);
void stream_close(stream *in);

/* Reads fewer than `size` bytes only at the end. A damaged or truncated gzip file is a failure. */
mfgmix_status stream_read(stream *in, void *bytes, size_t size, size_t *got);
mfgmix_status stream_seek(stream *in, size_t offset);

#endif
