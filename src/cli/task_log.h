/* A line for each task of the first group, in the file that MFGMIX_TASK_LOG names: its unit, kind
   and round, its passes, and the seconds of CPU since the line before. */
#ifndef MFGMIX_CLI_TASK_LOG_H
#define MFGMIX_CLI_TASK_LOG_H

#include <stdio.h>

#include "fit/groups/task_pool.h"

typedef struct {
    FILE *file;
    double last;
} task_log;

/* Makes the log the pool's observer, if there is to be one. A failure is only a warning. */
void task_log_open(task_pool *pool, task_log *log);
void task_log_close(task_pool *pool, task_log *log);

#endif
