/* The class weights: a row's probability of each class before its features are seen.

   They own the step from scores to responsibilities, and their own part of the M-step. They are
   alpha for every row, a multinomial logit of the row's covariates (regression.h), or a Markov
   chain over a person's waves (chain_prior.h). */
#ifndef MFGMIX_MIXTURE_CLASS_PRIOR_H
#define MFGMIX_MIXTURE_CLASS_PRIOR_H

#include "data/bundles.h"
#include "kernel/kernel.h"
#include "mixture/model.h"

typedef struct class_prior class_prior;

/* The tables of a chain_block, for all the rows of some bundles and then for a missed wave. */
typedef struct {
    double *density, *log_scale;
    int64_t *contributions;
} row_tables;

/* What a prior adds to constant class weights. */
typedef struct {
    /* Collective. Begins a pass. */
    void (*open)(class_prior *p, const model *m, score_form form);
    /* As class_prior_respond(). */
    void (*respond)(class_prior *p, range block, double *scores, fixed_sum *log_likelihood);
    /* In place of that, for a prior that ties rows together: it takes them all at once. */
    void (*smooth)(class_prior *p, row_tables rows, fixed_sum *log_likelihood);
    /* Collective. Ends a pass, and adds up the ranks' sums. */
    void (*close)(class_prior *p);
    /* As class_prior_update(). */
    double (*update)(class_prior *p, model *m, double residual);
    void (*free)(class_prior *p);
} prior_methods;

struct class_prior {
    const kernel *kernel;
    const patterns *data; /* borrowed */
    bool is_constant;     /* every row has alpha, and there are no methods */
    const prior_methods *methods;
    void *state;
    bundles *bundles;  /* of a prior that smooths */
    size_t components; /* of the pass under way */
    double *scratch;   /* RESPOND_SAMPLES rows of scores */
};

/* Collective. Free it even on failure. */
mfgmix_status class_prior_create(const kernel *chosen, const patterns *data, size_t capacity,
                                 class_prior *p);
void class_prior_free(class_prior *p);

/* Collective. These begin and end a pass, in which each pattern must go through
   class_prior_respond() on exactly one rank of the grid. */
void class_prior_open(class_prior *p, const model *m, score_form form);
void class_prior_close(class_prior *p);
/* Turns the scores of a block of patterns, which include log alpha, into their contributions. Adds
   their weighted log-likelihood to `sum` or, if the weights are constant and `by_entropy`, the
   entropy of their responsibilities. */
void class_prior_respond(class_prior *p, range block, bool by_entropy, double *scores,
                         fixed_sum *sum);

/* The M-step after a pass, from the components' totals. Returns `residual`, enlarged by any change
   that theta does not show. */
double class_prior_update(class_prior *p, const int64_t *totals, model *m, double residual);

#endif
