/* The mean class weights of the rows, with errors by the delta method at fixed covariates. */
#ifndef MFGMIX_INFERENCE_SHARES_H
#define MFGMIX_INFERENCE_SHARES_H

#include "inference/observations.h"
#include "inference/parameters.h"

/* Collective. Writes the shares as [group][component], or with the covariance of all cells of `p`,
   their standard errors. Without `groups`, which must be among the covariates, all rows are one. A
   group without rows gets NaN. */
mfgmix_status mean_shares(const observations *data, const side_column *groups, const parameters *p,
                          const double *covariance, double *out);

#endif
