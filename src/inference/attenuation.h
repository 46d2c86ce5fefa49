/* The bias that noise in the model gives a two-step regression.

   Any error in the features' probabilities, in either direction, blurs the classes and draws the
   slopes towards 0. That is a second-order effect, which no sandwich sees. It matters where classes
   overlap and there are few rows for each parameter. */
#ifndef MFGMIX_INFERENCE_ATTENUATION_H
#define MFGMIX_INFERENCE_ATTENUATION_H

#include "inference/last_step.h"

/* Collective. Where it matters, adds the square of that bias to the covariance of the free
   parameters of `p`, which is at its maximum. */
mfgmix_status allow_for_attenuation(const last_step *step, const first_step *first,
                                    const parameters *p, double *covariance);

#endif
