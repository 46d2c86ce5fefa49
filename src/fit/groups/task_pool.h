/* Runs the tasks of a job on groups of ranks.

   A job has a ledger, which knows what is finished and what may start, and on each group a
   workspace for one task. The first rank keeps the ledger, and between its own passes it hands out
   tasks and takes in results. A lone group needs no messages: each of its ranks keeps the ledger,
   with its own block of each model. Between several groups, models travel whole.

   Which group runs a task, and when, depends on the clock. So a task's result must follow from its
   input alone, and the ledger must come to the same end in whatever order the results arrive. */
#ifndef MFGMIX_FIT_GROUPS_TASK_POOL_H
#define MFGMIX_FIT_GROUPS_TASK_POOL_H

#include "base/tape.h"
#include "fit/groups/rank_groups.h"

/* Names a task within its job, for good. */
typedef struct {
    size_t unit; /* a number of components, or a replicate */
    size_t kind, round;
} task_id;

/* A task that has news sends a result, and goes on. */
typedef enum { WORK_GOES_ON, WORK_HAS_NEWS, WORK_IS_DONE } work_state;

typedef struct {
    /* The ledger. None is collective. `next` gives each unfinished task once, when it may start. */
    bool (*next)(void *job, task_id *id);
    void (*write_input)(void *job, task_id id, serialiser *out);
    mfgmix_status (*read_result)(void *job, task_id id, serialiser *in);
    bool (*is_done)(const void *job);
    state_lister list_ledger;

    /* The workspace. Those that return a status are collective over the group, and agree on it. */
    void (*read_input)(void *job, task_id id, serialiser *in);
    mfgmix_status (*begin)(void *job);
    mfgmix_status (*step)(void *job); /* one pass */
    work_state (*state)(const void *job);
    mfgmix_status (*write_result)(void *job, serialiser *out);
    void (*list_work)(void *job, task_id id, serialiser *a);
    mfgmix_status (*reattach)(void *job); /* after list_work has loaded */
} task_methods;

/* Where a group stands. A held group has a task, and waits for leave to go on. */
typedef enum { GROUP_IDLE, GROUP_HELD, GROUP_RUNNING } group_state;

/* A task that a checkpoint holds half done. */
typedef struct {
    task_id id;
    size_t passes;
    tape state; /* whole, or in a lone group this rank's portions */
} suspended_task;

typedef struct {
    const rank_groups *groups; /* borrowed */
    const task_methods *methods;
    void *job;
    size_t stretch; /* the passes between two looks at messages and signals */

    /* Optional, for the owner to set. A run ends soon after `interrupt` gives other than 0 on a
       working rank. */
    int (*interrupt)(void);

    /* The same on every rank between runs. */
    size_t passes; /* of finished and unfinished tasks */
    bool is_done;
    double pause_seconds; /* how long the groups took to halt, in the latest run */

    /* This rank's group. */
    group_state own;
    task_id task;
    size_t allowed, unreported, task_passes;
    tape in, out;

    /* Where the ledger is kept. */
    size_t finished_passes; /* the job lists it with its ledger */
    group_state *group;
    MPI_Request *halt_request; /* per group */
    suspended_task *suspended;
    size_t n_suspended, n_resumed;
} task_pool;

/* `pass_cost` is about the nanoseconds of a pass on one core. Free the pool even on failure. */
mfgmix_status pool_create(const rank_groups *groups, const task_methods *methods, void *job,
                          double pass_cost, task_pool *p);
void pool_free(task_pool *p);

/* Collective. Works until the job is done or the groups have made `most_passes` in all, but for no
   longer than a slice of time: one stretch for a lone group, and otherwise about `seconds`. */
mfgmix_status pool_run(task_pool *p, size_t most_passes, double seconds);
/* The slice in which halting takes a small share of the time. */
double pool_slice(const task_pool *p);

/* Collective. Gives every rank the ledger. */
mfgmix_status pool_share(task_pool *p);

static inline bool pool_keeps_ledger(const task_pool *p) {
    return p->groups->count == 1 || p->groups->all.rank == 0;
}

#endif
