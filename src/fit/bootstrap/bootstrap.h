/* The bootstrap, as independent tasks.

   For standard errors, each replicate resamples the rows, or their clusters, and runs from the
   fitted model. For the likelihood-ratio test, it also draws a data set from the smaller model, and
   searches it with both numbers of components. */
#ifndef MFGMIX_FIT_BOOTSTRAP_BOOTSTRAP_H
#define MFGMIX_FIT_BOOTSTRAP_BOOTSTRAP_H

#include "fit/groups/task_pool.h"
#include "search/serial.h"

/* A replicate's two tasks, as the kinds of their ids and as flags. Checkpoints store them. */
enum { HAS_ESTIMATE = 1, HAS_STATISTIC = 2 };

typedef struct {
    settings settings;
    const model *fitted, *smaller; /* borrowed; without `smaller` there is no test */
    size_t n_replicates;
    const shard *rows;                /* borrowed */
    double log_likelihood, statistic; /* of the real data: the fit's, and twice the gain */

    /* The ledger. */
    double *estimates;  /* each replicate's parameters, aligned with the fit */
    double *statistics; /* per replicate */
    double *finished;   /* per replicate: the flags of its finished tasks */
    size_t n_opened;    /* no later replicate has any */
    size_t n_finished;  /* tasks */
    size_t unconverged;
    size_t offered; /* the tasks that this launch has gone through */

    rank_groups groups;
    task_pool pool;

    /* The workspace. */
    engine engine, null_engine;
    shard null_rows;
    task_id task;
    size_t is_larger; /* the test has come to its second search */
    double smaller_log_likelihood;
    serial_search search;
} bootstrap;

/* Collective. The bootstrap must not be moved afterwards. Run its pool, and then share the ledger.
   Free it, on every rank, even on failure. */
mfgmix_status bootstrap_create(const settings *s, const shard *rows, const model *fitted,
                               const model *smaller, size_t n_replicates, timing *clock,
                               bootstrap *b);
void bootstrap_free(bootstrap *b);

static inline size_t bootstrap_tasks(const bootstrap *b) {
    return b->n_replicates * (b->smaller ? 2 : 1);
}

#endif
