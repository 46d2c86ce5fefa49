#include "io/store/locked_output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"
#include "io/hdf5/formats.h"
#include "io/hdf5/write.h"

/* The outputs whose locks this process holds. A command has at most three. */
enum { MOST_HELD = 8 };
static const locked_output *_Atomic held_outputs[MOST_HELD];

static void replace_held(const locked_output *old, const locked_output *new) {
    for (size_t i = 0; i < MOST_HELD; i++) {
        const locked_output *expected = old;
        if (atomic_compare_exchange_strong(&held_outputs[i], &expected, new))
            return;
    }
}

void abandon_outputs(void) {
    for (size_t i = 0; i < MOST_HELD; i++) {
        const locked_output *c = atomic_exchange(&held_outputs[i], NULL);
        if (c) {
            (void)unlink(c->temporary);
            (void)unlink(c->lock_path);
        }
    }
}

static const char *base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static char *folder_of(const char *path, mfgmix_status *status) {
    int length = (int)(base_name(path) - path);
    return length ? format_string(status, "%.*s", length, path) : copy_string("./", status);
}

static bool is_same_inode(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool both_exist_as_one(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && is_same_inode(&first, &second);
}

bool is_same_file(const char *a, const char *b) {
    mfgmix_status status = MFGMIX_OK;
    char *first = folder_of(a, &status), *second = folder_of(b, &status);
    bool same = both_exist_as_one(a, b) || (!status && !strcmp(base_name(a), base_name(b)) &&
                                            both_exist_as_one(first, second));
    free(first);
    free(second);
    return same;
}

bool file_exists(communicator ranks, const char *path) {
    return comm_any(ranks, ranks.rank == 0 && access(path, F_OK) == 0);
}

static mfgmix_status cannot_write(const locked_output *c, int cause) {
    set_failure_message("%s: cannot be written: %s", c->path, strerror(cause));
    return cause == ENOSPC || cause == EDQUOT || cause == EIO ? MFGMIX_FAILURE : MFGMIX_BAD_INPUT;
}

static bool is_held(int cause) {
    return cause == EWOULDBLOCK || cause == EACCES || cause == EINTR;
}

/* Returns 0 or the cause. A record lock excludes other nodes where flock does not, as on GPFS. */
static int lock_file(int file) {
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(file, F_OFD_SETLK, &whole) ? errno : 0;
}

/* The kernel drops the lock when its holder dies. The ranks of a killed job take a moment to do so,
   and a holder unlinks the file before it lets go, so a lock counts only on the file at the path.
 */
static mfgmix_status take_lock(locked_output *c) {
    const struct timespec pause = {0, 50000000};
    for (int attempt = 0; attempt < 40; attempt++) {
        c->lock = open(c->lock_path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
        if (c->lock < 0)
            return cannot_write(c, errno);
        int cause = lock_file(c->lock);
        struct stat held, named;
        c->locked = cause ? !is_held(cause)
                          : fstat(c->lock, &held) == 0 && stat(c->lock_path, &named) == 0 &&
                                is_same_inode(&held, &named);
        if (c->locked && cause)
            notice(NOTICE_NOTE,
                   "%s: this file system has no locks, so take care that no other run "
                   "writes it",
                   c->path);
        if (c->locked)
            return MFGMIX_OK;
        (void)close(c->lock);
        (void)nanosleep(&pause, NULL);
    }
    return bad_input("%s: is in use by another run, which holds its lock; wait for that run, or "
                     "choose another name",
                     c->path);
}

static mfgmix_status take_over(locked_output *c) {
    struct stat facts;
    if (!*base_name(c->path) || (stat(c->path, &facts) == 0 && !S_ISREG(facts.st_mode)))
        return bad_input("%s: cannot be written: it is a folder or a device; give a file name",
                         c->path);
    mfgmix_status status = take_lock(c);
    if (!status)
        replace_held(NULL, c);
    if (!status && unlink(c->temporary) != 0 && errno != ENOENT)
        status = cannot_write(c, errno);
    return status;
}

mfgmix_status output_lock(communicator ranks, const char *path, locked_output *c) {
    *c = (locked_output){.ranks = ranks};
    mfgmix_status status = MFGMIX_OK;
    struct stat facts;
    if (lstat(path, &facts) == 0 && S_ISLNK(facts.st_mode))
        c->path = realpath(path, NULL);
    if (!c->path)
        c->path = copy_string(path, &status);
    path = c->path ? c->path : path;
    c->folder = folder_of(path, &status);
    c->lock_path = format_string(&status, "%s.mfgmix-lock", path);
    /* Open MPI names a semaphore after the file, without its folder. If another user on the node
       holds one of that name, the save fails or hangs. */
    unsigned user = getuid();
    comm_broadcast(ranks, &user, sizeof user, 0);
    c->temporary = format_string(&status, "%s.%u.mfgmix-part", path, user);
    /* ROMIO reads what precedes a colon as the type of the file system. */
    char *name = status ? NULL : c->temporary + (base_name(path) - path);
    while (name && (name = strchr(name, ':')))
        *name = '%';
    bool named = c->path && c->temporary && c->lock_path;
    return agree(ranks, named && !status && ranks.rank == 0 ? take_over(c) : status);
}

void output_release(locked_output *c) {
    if (c->locked) {
        replace_held(c, NULL);
        (void)unlink(c->lock_path);
        (void)close(c->lock);
    }
    free(c->path);
    free(c->folder);
    free(c->temporary);
    free(c->lock_path);
    *c = (locked_output){0};
}

static int sync_path(const char *path) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    int cause = file < 0 || fsync(file) != 0 ? errno : 0;
    if (file >= 0)
        (void)close(file);
    return cause;
}

static mfgmix_status put_in_place(const locked_output *c, const char *previous) {
    int cause = sync_path(c->temporary);
    if (!cause && c->keeps_existing && access(c->path, F_OK) == 0)
        cause = EEXIST;
    if (!cause && previous && rename(c->path, previous) != 0 && errno != ENOENT)
        cause = errno;
    if (!cause && rename(c->temporary, c->path) != 0)
        cause = errno;
    /* Not every file system can sync a folder, and the file is in place by now. */
    if (!cause)
        (void)sync_path(c->folder);
    return cause ? failure("%s", strerror(cause)) : MFGMIX_OK;
}

mfgmix_status output_commit(locked_output *c, mfgmix_status status, const char *previous) {
    status = agree(c->ranks, status);
    if (c->ranks.rank == 0 && !status)
        status = put_in_place(c, previous);
    if (c->ranks.rank == 0 && status)
        (void)unlink(c->temporary);
    if (agree(c->ranks, status))
        return failure("%s: could not be written: %s", c->path, failure_message());
    return MFGMIX_OK;
}

mfgmix_status output_rehearse(locked_output *c) {
    document doc;
    document_begin(c->ranks, FORMAT_PREFIX "trial", &doc);
    document_dimension(&doc, "rank", (size_t)c->ranks.size);
    (void)document_new_array(&doc, "zero", OF_UINT8, "rank");
    mfgmix_status status = document_write(&doc, c->temporary);
    document_free(&doc);
    if (c->ranks.rank == 0)
        (void)unlink(c->temporary);
    if (status)
        return failure("%s: cannot be written: a trial with a small file failed: %s", c->path,
                       failure_message());
    return MFGMIX_OK;
}

mfgmix_status output_save(locked_output *c, document *doc, const char *previous) {
    mfgmix_status status = document_write(doc, c->temporary);
    document_free(doc);
    return output_commit(c, status, previous);
}
