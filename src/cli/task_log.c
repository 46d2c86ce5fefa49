#include "cli/task_log.h"

#include <errno.h>
#include <string.h>
#include <time.h>

static double cpu_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void write_line(void *observer, task_id id, size_t passes) {
    task_log *log = observer;
    double now = cpu_seconds();
    (void)fprintf(log->file, "%zu %zu %zu %zu %.6f\n", id.unit, id.kind, id.round, passes,
                  now - log->last);
    log->last = now;
}

void task_log_open(task_pool *pool, task_log *log) {
    const char *path = getenv("MFGMIX_TASK_LOG");
    *log = (task_log){NULL, cpu_seconds()};
    if (!path || !*path || pool->groups->all.rank > 0)
        return;
    log->file = fopen(path, "a");
    if (!log->file) {
        notice(NOTICE_WARNING, "%s: cannot be written: %s", path, strerror(errno));
        return;
    }
    pool->observe = write_line;
    pool->observer = log;
}

void task_log_close(task_pool *pool, task_log *log) {
    pool->observe = NULL;
    if (log->file && (ferror(log->file) | fclose(log->file)))
        notice(NOTICE_WARNING, "the log of tasks could not be written whole");
}
