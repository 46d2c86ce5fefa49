/* The bootstrap, as a state machine like the search.

   For standard errors, each replicate resamples the rows and runs from the fitted model. For the
   likelihood-ratio test, it also draws a data set from the smaller model, with the weights and the
   missing cells of the real one, and searches it with both numbers of components. */
#ifndef MFGMIX_FIT_BOOTSTRAP_H
#define MFGMIX_FIT_BOOTSTRAP_H

#include "search/search.h"

typedef enum { TASK_RESAMPLE = 0, TASK_SMALLER = 1, TASK_LARGER = 2 } bootstrap_task;

typedef struct {
    settings settings;
    const model *fitted, *smaller; /* borrowed; without `smaller` there is no test */
    size_t n_replicates;
    engine engine, null_engine;
    shard null_rows;
    double log_likelihood, statistic; /* of the real data: the fit's, and twice the gain */

    size_t replicate, task, passes;
    size_t unconverged;
    search search;
    series estimates;  /* each replicate's pi and alpha, aligned with the fit */
    series statistics; /* of the replicates */
    double smaller_log_likelihood;
} bootstrap;

/* Collective. The bootstrap must not be moved afterwards. */
mfgmix_status bootstrap_create(const settings *s, const shard *rows, const model *fitted,
                               const model *smaller, size_t n_replicates, timing *clock,
                               bootstrap *b);
void bootstrap_free(bootstrap *b);
void bootstrap_serialise(serialiser *a, bootstrap *b);
/* Collective. Call after loading a checkpoint. */
mfgmix_status bootstrap_reattach(bootstrap *b);

/* Collective. One pass over the data. */
mfgmix_status bootstrap_step(bootstrap *b);

static inline bool bootstrap_is_done(const bootstrap *b) {
    return b->replicate == b->n_replicates;
}

/* Each is laid out as a model's pi and alpha. The bounds are percentiles of the replicates. */
typedef struct {
    double *error, *lower, *upper;
    double p_value; /* NaN without a test */
} bootstrap_summary;

mfgmix_status bootstrap_summarise(const bootstrap *b, double confidence, bootstrap_summary *out);
void bootstrap_summary_free(bootstrap_summary *summary);

#endif
