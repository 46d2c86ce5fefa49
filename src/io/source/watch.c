#include "io/source/watch.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    char *path;
    struct stat facts;
} watched_file;

static _Thread_local struct {
    bool is_on;
    watched_file *files;
    size_t count, capacity;
} watch;

/* All 0 if the file cannot be opened. NFS may answer a bare stat() from its cache. */
static struct stat facts_of(const char *path) {
    struct stat facts = {0};
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file >= 0) {
        (void)fstat(file, &facts);
        (void)close(file);
    }
    return facts;
}

/* The time of the last change serves better than that of the last write, which can be set back. */
static bool has_changed(const watched_file *file) {
    struct stat now = facts_of(file->path);
    const struct stat *then = &file->facts;
    return now.st_ino != then->st_ino || now.st_size != then->st_size ||
           now.st_ctim.tv_sec != then->st_ctim.tv_sec ||
           now.st_ctim.tv_nsec != then->st_ctim.tv_nsec;
}

void watch_begin(void) {
    watch.is_on = true;
}

mfgmix_status watch_file(const char *path) {
    mfgmix_status status = MFGMIX_OK;
    bool is_new = watch.is_on;
    for (size_t i = 0; is_new && i < watch.count; i++)
        is_new = strcmp(watch.files[i].path, path) != 0;
    if (!is_new)
        return status;
    watch.files =
        reserve(watch.files, &watch.capacity, watch.count + 1, sizeof *watch.files, &status);
    char *copy = copy_string(path, &status);
    if (!status)
        watch.files[watch.count++] = (watched_file){copy, facts_of(path)};
    return status;
}

mfgmix_status watch_end(void) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; i < watch.count; i++) {
        if (!status && has_changed(&watch.files[i]))
            status = failure("%s: the file changed while it was being read; run again once "
                             "nothing is writing it",
                             watch.files[i].path);
        free(watch.files[i].path);
    }
    free(watch.files);
    memset(&watch, 0, sizeof watch);
    return status;
}
