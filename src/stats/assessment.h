/* What a model says about each row of a shard, and the criteria that follow. */
#ifndef MFGMIX_STATS_ASSESSMENT_H
#define MFGMIX_STATS_ASSESSMENT_H

#include "mixture/posterior.h"
#include "stats/classification.h"
#include "stats/statistics.h"

/* The assignment of a row with no answer. */
enum { NO_CLASS = -1 };

typedef struct {
    int32_t *assignment;           /* per local row */
    double *sample_log_likelihood; /* per local row */
    int32_t *path;                 /* likewise, with waves: as in mixture/course.h */
    double row_weight;             /* as the shard's */
    double log_likelihood;         /* weighted, over all ranks */
    double uncertainty;            /* likewise: -sum of gamma log gamma */
    size_t components;             /* of the model; 0 in an empty assessment */
    size_t n_logits;               /* of its class weights, in each component but one */
    size_t n_shared;               /* its parameters that all components have in common */
    classification classes;        /* by modal assignment; empty if there are very many */
} assessment;

/* Collective. Free it even on failure. */
mfgmix_status assess(const kernel *chosen, const shard *rows, const model *m, assessment *out);
void assessment_free(assessment *a);

/* Collective. Counts the states that occur in the rows. `free_per_component` is the sum over
   features of one less than that count, with a class's own moments, and `table_cells` their
   product. The multinomial family has one such count, of features, and no finite table. */
mfgmix_status count_observed_states(const shard *rows, double *free_per_component,
                                    double *table_cells);

/* Sets the log-likelihood, the number of parameters, the criteria and the entropy among
   `statistics`. The sample size is the total weight, which with waves is that of the people. */
void take_criteria(const assessment *a, double free_per_component, double total_weight,
                   double *statistics);

#endif
