#include "io/source/stream.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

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
    in->file = gzopen(path, "rb");
    if (!in->file || gzbuffer(in->file, 1 << 17) != 0)
        return bad_input("%s: cannot be read: %s", path, strerror(errno));
    in->file_size = (size_t)facts.st_size;
    in->compressed = !gzdirect(in->file);
    return MFGMIX_OK;
}

void stream_close(stream *in) {
    if (in->file)
        (void)gzclose(in->file);
    in->file = NULL;
}

static mfgmix_status check(const stream *in) {
    int code = Z_OK;
    (void)gzerror(in->file, &code);
    if (code == Z_OK)
        return MFGMIX_OK;
    if (code == Z_ERRNO || code == Z_MEM_ERROR)
        return failure("%s: reading failed: %s", in->path, strerror(errno));
    return bad_input("%s: the gzip data is %s; copy the file again", in->path,
                     code == Z_BUF_ERROR ? "truncated" : "damaged");
}

mfgmix_status stream_read(stream *in, void *bytes, size_t size, size_t *got) {
    *got = gzfread(bytes, 1, size, in->file);
    return check(in);
}

mfgmix_status stream_is_at_end(stream *in, bool *at_end) {
    int next = gzgetc(in->file);
    *at_end = next < 0;
    if (!*at_end && gzungetc(next, in->file) < 0)
        return failure("%s: reading failed", in->path);
    return check(in);
}

mfgmix_status stream_seek(stream *in, size_t offset) {
    if (gzseek(in->file, (z_off_t)offset, SEEK_SET) >= 0)
        return MFGMIX_OK;
    mfgmix_status status = check(in);
    return status ? status : failure("%s: cannot move to byte %zu", in->path, offset);
}
