/* Whether a covariate or an outcome decides who was asked what.

   The three-step methods take one matrix of classification errors for all rows. People who answered
   fewer items are misclassified more often, so the methods are biased when such a column predicts
   the gaps. A gap that follows only from the other answers does no harm. */
#ifndef MFGMIX_INFERENCE_SKIPS_H
#define MFGMIX_INFERENCE_SKIPS_H

#include "inference/classes.h"

typedef struct {
    const char *column, *feature; /* borrowed; NULL if chance could explain every gap */
    double explained; /* the share of the variance in the feature's being missing, within a class */
} skip_pattern;

/* Collective. Finds the strongest one. */
mfgmix_status find_skip_pattern(const fixed_classes *classes, skip_pattern *out);

#endif
