#include "io/hdf5/trailer.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/hdf5/digest.h"

typedef struct {
    char mark[8];
    digest before;
} trailer;

static const char MARK[8] = {'M', 'F', 'G', 'M', 'I', 'X', 'v', '1'};

static mfgmix_status digest_file(communicator ranks, const char *path, size_t length, digest *all) {
    enum { BLOCK_BYTES = 1 << 20 };
    int readers = count_readers(ranks, length);
    range part = ranks.rank < readers ? partition(length, ranks.rank, readers) : (range){0, 0};
    mfgmix_status status = MFGMIX_OK;
    char *block = allocate(min_size(BLOCK_BYTES, part.count), 1, &status);
    int file = part.count ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    digest own = {0, 0};
    while (!status && own.length < part.count) {
        ssize_t got = file < 0 ? -1
                               : pread(file, block, min_size(BLOCK_BYTES, part.count - own.length),
                                       (off_t)(part.first + own.length));
        if (got > 0)
            digest_add(&own, block, (size_t)got);
        else
            status = failure("%s: reading failed: %s", path,
                             got ? strerror(errno) : "the file has become shorter");
    }
    if (file >= 0)
        (void)close(file);
    free(block);
    *all = digest_join(ranks, own);
    return agree(ranks, status);
}

mfgmix_status append_trailer(communicator ranks, const char *path) {
    mfgmix_status status = MFGMIX_OK;
    struct stat facts = {0};
    if (ranks.rank == 0 && stat(path, &facts) != 0)
        status = failure("%s", strerror(errno));
    comm_broadcast(ranks, &facts.st_size, sizeof facts.st_size, 0);
    trailer closing;
    memcpy(closing.mark, MARK, sizeof MARK);
    status = agree(ranks, status);
    if (!status)
        status = digest_file(ranks, path, (size_t)facts.st_size, &closing.before);
    if (!status && ranks.rank == 0) {
        int file = open(path, O_WRONLY | O_CLOEXEC);
        errno = file < 0 ? errno : ENOSPC; /* the cause of a short write */
        bool written =
            file >= 0 && pwrite(file, &closing, sizeof closing, facts.st_size) == sizeof closing;
        if ((file >= 0 && close(file) != 0) || !written)
            status = failure("%s", strerror(errno));
    }
    return agree(ranks, status);
}

/* The length of what precedes the trailer, or 0 if there is none. */
static size_t read_trailer(const char *path, trailer *closing) {
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) ||
        facts.st_size <= (off_t)sizeof(trailer))
        return 0;
    off_t length = facts.st_size - (off_t)sizeof(trailer);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    bool found = pread(file, closing, sizeof(trailer), length) == sizeof(trailer) &&
                 !memcmp(closing->mark, MARK, sizeof MARK);
    (void)close(file);
    return found ? (size_t)length : 0;
}

mfgmix_status verify_trailer(communicator ranks, const char *path, bool *has_trailer) {
    trailer closing = {{0}, {0, 0}};
    size_t length = ranks.rank == 0 ? read_trailer(path, &closing) : 0;
    comm_broadcast(ranks, &length, sizeof length, 0);
    *has_trailer = length > 0;
    if (!*has_trailer)
        return MFGMIX_OK;
    digest found;
    mfgmix_status status = digest_file(ranks, path, length, &found);
    if (!status && ranks.rank == 0 &&
        (found.crc != closing.before.crc || found.length != closing.before.length))
        status =
            bad_input("%s: the bytes do not match their checksum, so the file is damaged", path);
    return agree(ranks, status);
}
