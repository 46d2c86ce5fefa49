/* A column of numbers cut at its deciles, for the methods that need levels. */
#ifndef MFGMIX_INFERENCE_BINS_H
#define MFGMIX_INFERENCE_BINS_H

#include "data/shard.h"

enum { N_BINS = 10 };

/* Collective. Writes each row's bin, or NaN where it has no value. Equal values share a bin, and a
   common value has one to itself, so some bins may be empty. */
void cut_into_bins(const shard *rows, const double *values, double *bins);

#endif
