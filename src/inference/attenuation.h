/* The bias that noise in the model gives a stepwise regression.

   Any error in the features' probabilities, in either direction, blurs the classes and draws the
   slopes towards 0. That is a second-order effect, which no sandwich sees. It matters where classes
   overlap and there are few rows for each parameter.

   It is far from its mean in most studies, and largest where the sandwich is smallest, as when a
   probability is on the boundary. So it is measured in the study at hand, as the distance from the
   two-step coefficients to those of a one-step fit, which the covariates keep from blurring. The
   three-step methods rest on the same model, and are given the same bias. */
#ifndef MFGMIX_INFERENCE_ATTENUATION_H
#define MFGMIX_INFERENCE_ATTENUATION_H

#include "inference/last_step.h"

/* Collective. Where it matters, adds the square of that bias to the squares of `errors`, which are
   [term][component] in the covariates' own units. `p` is at its maximum. */
mfgmix_status allow_for_attenuation(const last_step *step, const first_step *first,
                                    const parameters *p, double *errors);

#endif
