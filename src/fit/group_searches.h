/* The tasks that follow the choice of K in a fit with --groups: a free model of each group, and a
   pooled model of all rows without groups. Each model gets two whole searches, as a task each, and
   the better one is kept. */
#ifndef MFGMIX_FIT_GROUP_SEARCHES_H
#define MFGMIX_FIT_GROUP_SEARCHES_H

#include "fit/fit_task.h"
#include "search/serial.h"

/* The kinds of these tasks follow those of a sweep, and checkpoints store them. A task's unit is
   the number of its model. */
enum { FROM_INVARIANT = N_ATTEMPTS * FIT_ENDED, FROM_RANDOM };

static inline bool is_group_task(task_id id) {
    return id.kind >= FROM_INVARIANT;
}

typedef struct {
    const settings *settings; /* borrowed, like the next three */
    const shard *rows;        /* of this rank's group of ranks */
    timing *clock;
    const side_column *column; /* of all ranks' rows; NULL without --groups */
    schema plain;              /* a view of the features without their covariates */
    size_t count;              /* the groups, and then the pooled model; 0 without --groups */
    int64_t *members;          /* per model: its rows that have weight */
    int64_t *group_of;         /* per row of `rows`; -1 for a row without weight */

    /* The ledger. */
    size_t components;      /* 0 until K is chosen, and if the groups cannot be compared */
    double *finished;       /* per model: a bit for each finished search */
    double *log_likelihood; /* per model */
    double *parameters;     /* each model's pi and alpha */
    size_t offered;         /* the tasks that this launch has gone through */

    /* The workspace. */
    task_id task;
    model invariant, start;
    shard part;
    engine engine;
    serial_search search;
} group_searches;

/* Collective over all ranks, whose rows are `rows`. The result must not be moved. Free it even on
   failure. */
mfgmix_status group_searches_create(const settings *s, const shard *rows, const rank_groups *ranks,
                                    timing *clock, group_searches *g);
void group_searches_free(group_searches *g);
/* Frees what only the tasks need. */
void group_searches_conclude(group_searches *g);

/* The first group that has rows, but fewer than `components`; NULL if there is none. */
const char *too_small_group(const group_searches *g, size_t components);
/* The share of the tasks that are finished; 1 while there are none. */
double group_searches_fraction(const group_searches *g);
/* A view of one model in the ledger, without theta. */
model group_model(const group_searches *g, size_t number);

/* As the functions in task_methods. A task's input is the invariant model. */
bool group_searches_next(group_searches *g, task_id *id);
mfgmix_status group_searches_read_result(group_searches *g, task_id id, serialiser *in);
void group_searches_serialise(serialiser *a, group_searches *g);

void group_task_read(group_searches *g, task_id id, serialiser *in);
mfgmix_status group_task_begin(group_searches *g);
mfgmix_status group_task_write(group_searches *g, serialiser *out);
void group_task_list(group_searches *g, task_id id, serialiser *a);
mfgmix_status group_task_reattach(group_searches *g);

#endif
