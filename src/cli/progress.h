/* Progress: one line that rewrites itself in a terminal, and ever rarer lines in a log. */
#ifndef MFGMIX_CLI_PROGRESS_H
#define MFGMIX_CLI_PROGRESS_H

#include "search/task.h"

typedef enum { PROGRESS_AUTO, PROGRESS_BAR, PROGRESS_LINES, PROGRESS_NONE } progress_style;

typedef struct {
    progress_style style;
    double began, next, first_fraction;
    size_t first_pass;
} progress;

/* Where a job stands, and the first group's task within it. */
typedef struct {
    char place[96];          /* such as the candidate or the replicate */
    const search_task *task; /* NULL if that group is not searching */
    double fraction;
    size_t passes, groups;
} standing;

progress progress_begin(progress_style style, const standing *now);
bool progress_is_due(const progress *p);
void progress_show(progress *p, const standing *now);

typedef struct {
    char text[32];
} duration_text;

/* Such as 12s, 3m05s or 2h10m. */
duration_text format_duration(double seconds);

#endif
