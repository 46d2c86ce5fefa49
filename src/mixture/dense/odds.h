/* Short rows, taken as odds against the largest component. The pass then works for one component
   fewer. That one gets what the others leave of the totals, which change only with the weights. */
#ifndef MFGMIX_MIXTURE_DENSE_ODDS_H
#define MFGMIX_MIXTURE_DENSE_ODDS_H

#include "mixture/dense/regression.h"
#include "mixture/dense/short_rows.h"

typedef struct {
    short_rows *rows; /* these two are borrowed; the second has no terms without covariates */
    regression *regression;
    size_t reference, others;
    double *ratios, *slopes; /* of the others, laid out as in a model */
    double *reference_pi;

    /* The counts and the regression's sums of a single component, over all ranks. */
    int64_t *total_counts, *total_sums;
    uint64_t weighing;   /* for which they were taken */
    double most_missing; /* the largest share of the weight that lacks a feature */
} odds;

/* Free it even on failure. */
mfgmix_status odds_create(short_rows *rows, regression *r, size_t capacity, odds *o);
void odds_free(odds *o);

/* Collective, after any regression_open. False if odds would not pay, if they could leave the range
   of a double, or if too many cells are missing. Otherwise readies a pass on o->ratios, with
   `prior` unless that is NULL. */
bool odds_load(odds *o, const model *m, regression_block *prior, timing *clock);
/* Once the others' counts and sums are those of all ranks, puts in the reference's. Returns the
   part of the log-likelihood that the odds leave out, times the patterns' unit. */
double odds_complete(const odds *o, int64_t *counts);
/* After that. False if the reference got so little that its counts may be rounding errors. */
bool odds_hold(const odds *o, const int64_t *counts);

#endif
