/* The gradient and the observed information of a model of any features, summed row by row.

   With g[k] the gradient of class k's log-density and H[k] its second derivative, a row has the
   score s = sum p[k] g[k] and the information s s' - sum p[k] (g[k] g[k]' + H[k]), which is Louis's
   formula (JRSS B 44, 1982). Where all features are categorical, model_moments.h gives the same
   sooner. */
#ifndef MFGMIX_INFERENCE_ROW_INFORMATION_H
#define MFGMIX_INFERENCE_ROW_INFORMATION_H

#include "inference/model_moments.h"
#include "stats/outer_sum.h"

typedef struct {
    model_moments *visit; /* borrowed; of one model */
    outer_sum scores;
    outer_sum *by_class;
    exact_total *curvature; /* H of the numeric features, as in numeric_densities.h */
    exact_total *of_prior;  /* [coefficient][coefficient] */
    double *gradients;      /* of one row: [component][row of the parameters] */
    double *collected;
} row_information;

/* Free it even on failure. */
mfgmix_status row_information_create(model_moments *visit, row_information *r);
void row_information_free(row_information *r);

/* Adds row n, which has just been visited. Its gradient goes to the totals of the visit. */
void row_information_add(row_information *r, size_t n, double weight);
/* Collective. Writes the information times `factor`, as [cell][cell] and on the sparse terms. */
void row_information_collect(row_information *r, double factor, double *out);

#endif
