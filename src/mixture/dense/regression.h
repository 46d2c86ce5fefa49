/* Fits the class weights' multinomial logit within the iteration: the E-step takes sums, and the
   M-step makes one Newton step from them. */
#ifndef MFGMIX_MIXTURE_DENSE_REGRESSION_H
#define MFGMIX_MIXTURE_DENSE_REGRESSION_H

#include "data/patterns.h"
#include "kernel/kernel.h"
#include "mixture/model.h"

/* It is all zero without covariates. */
typedef struct {
    const kernel *kernel;
    const patterns *data; /* borrowed */
    size_t n_terms, stride;
    double *terms;      /* [term][stride]: each pattern's (1, z) */
    double *reach;      /* per term: its largest size in any pattern with weight */
    double *full_reach; /* and in any at all */
    double unit;        /* of the sums, for the weights in force */
    uint64_t weighing;  /* for which the unit was chosen */

    double *slopes, *alpha, *log_alpha; /* of the model in the latest pass */
    double *lanes;                      /* the kernel's sums */
    int64_t *sums;                      /* [component][regression_sums()], over all ranks */
    double *scratch;                    /* for the kernel */
    double *work;                       /* a matrix and a step, or a value for each pattern */
    double *ratios;                     /* per component */
} regression;

/* Free it even on failure. */
mfgmix_status regression_create(const kernel *chosen, const patterns *data, size_t capacity,
                                regression *r);
void regression_free(regression *r);

/* Collective. These begin and end a pass. The first describes it from the rank's first pattern. */
regression_block regression_open(regression *r, const model *m, score_form form);
void regression_close(regression *r, size_t components);

/* Follows the M-step that gave the model its new alpha, and moves the slopes so that the
   likelihood cannot fall. Returns `residual`, enlarged by the change in the class weights. */
double regression_update(regression *r, model *m, double residual);

/* The finest grid to which the kernel can round the logarithm of any probability. */
#define LOG_ALPHA_QUANTUM 0x1p-46

#endif
