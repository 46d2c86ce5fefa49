#include "io/source/stream.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

#include "io/source/stop.h"
#include "io/source/watch.h"

enum { INPUT_BYTES = 1 << 16, GZIP_ONLY = 15 + 16 };

/* zlib's own gzread ignores whatever follows a valid member, so a damaged later member would end
   the file in silence. */
struct inflater {
    z_stream z;
    bool in_member;
    unsigned char input[INPUT_BYTES];
};

static mfgmix_status read_failed(const stream *in) {
    return failure("%s: reading failed: %s", in->path, strerror(errno));
}

static mfgmix_status bad_gzip(const stream *in, const char *how) {
    return bad_input("%s: the gzip data is %s; copy the file again", in->path, how);
}

mfgmix_status stream_open(const char *path, stream *in) {
    *in = (stream){.path = path};
    struct stat facts;
    if (stat(path, &facts) != 0)
        return bad_input("%s: cannot be read: %s", path, strerror(errno));
    if (!S_ISREG(facts.st_mode))
        return bad_input("%s: is %s; give a file", path,
                         S_ISDIR(facts.st_mode) ? "a folder" : "a pipe or a device");
    if (facts.st_size == 0)
        return bad_input("%s: the file is empty", path);
    mfgmix_status status = watch_file(path);
    if (status)
        return status;
    in->file = fopen(path, "rbe");
    if (!in->file)
        return bad_input("%s: cannot be read: %s", path, strerror(errno));
    in->file_size = (size_t)facts.st_size;
    unsigned char mark[2];
    in->compressed = fread(mark, 1, 2, in->file) == 2 && mark[0] == 0x1f && mark[1] == 0x8b;
    if (ferror(in->file) || fseeko(in->file, 0, SEEK_SET) != 0)
        return read_failed(in);
    if (in->compressed)
        in->gzip = allocate(1, sizeof *in->gzip, &status);
    if (in->gzip && inflateInit2(&in->gzip->z, GZIP_ONLY) != Z_OK)
        return failure("%s: out of memory for gzip", path);
    return status;
}

void stream_close(stream *in) {
    if (in->file)
        (void)fclose(in->file);
    if (in->gzip)
        (void)inflateEnd(&in->gzip->z);
    free(in->gzip);
    in->file = NULL;
    in->gzip = NULL;
}

/* Leaves no input only at the end of the file. Zeros between members are padding, as tapes add. */
static mfgmix_status fill_input(stream *in) {
    struct inflater *g = in->gzip;
    for (;;) {
        for (; !g->in_member && g->z.avail_in > 0 && *g->z.next_in == 0; g->z.avail_in--)
            g->z.next_in++;
        if (g->z.avail_in > 0)
            return MFGMIX_OK;
        g->z.next_in = g->input;
        g->z.avail_in = (uInt)fread(g->input, 1, INPUT_BYTES, in->file);
        if (g->z.avail_in == 0)
            return ferror(in->file) ? read_failed(in) : MFGMIX_OK;
    }
}

static mfgmix_status inflate_bytes(stream *in, unsigned char *bytes, size_t size, size_t *got) {
    struct inflater *g = in->gzip;
    while (*got < size) {
        mfgmix_status status = fill_input(in);
        if (status || (g->z.avail_in == 0 && !g->in_member))
            return status;
        if (!g->in_member && (*g->z.next_in != 0x1f || inflateReset(&g->z) != Z_OK))
            return bad_gzip(in, "damaged");
        g->z.next_out = bytes + *got;
        g->z.avail_out = (uInt)min_size(size - *got, UINT_MAX);
        int code = inflate(&g->z, Z_NO_FLUSH);
        *got = (size_t)(g->z.next_out - bytes);
        g->in_member = code != Z_STREAM_END;
        if (code == Z_MEM_ERROR)
            return failure("%s: out of memory for gzip", in->path);
        if (code != Z_OK && code != Z_STREAM_END)
            return bad_gzip(in, code == Z_BUF_ERROR ? "truncated" : "damaged");
    }
    return MFGMIX_OK;
}

mfgmix_status stream_read(stream *in, void *bytes, size_t size, size_t *got) {
    *got = 0;
    mfgmix_status status = check_stop();
    if (!status && in->gzip) {
        status = inflate_bytes(in, bytes, size, got);
    } else if (!status) {
        *got = fread(bytes, 1, size, in->file);
        status = ferror(in->file) ? read_failed(in) : MFGMIX_OK;
    }
    in->position += *got;
    return status;
}

mfgmix_status stream_seek(stream *in, size_t offset) {
    if (offset == in->position)
        return MFGMIX_OK;
    if (!in->gzip || offset < in->position) {
        in->position = in->gzip ? 0 : offset;
        if (offset > INT64_MAX || fseeko(in->file, (off_t)in->position, SEEK_SET) != 0)
            return bad_input("%s: cannot move to byte %zu", in->path, offset);
        if (in->gzip) {
            in->gzip->z.avail_in = 0;
            in->gzip->in_member = false;
        }
    }
    mfgmix_status status = MFGMIX_OK;
    unsigned char skipped[INPUT_BYTES];
    for (size_t got = 1; !status && got > 0 && in->position < offset;)
        status = stream_read(in, skipped, min_size(sizeof skipped, offset - in->position), &got);
    return status;
}
