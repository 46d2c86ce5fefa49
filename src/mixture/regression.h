/* Class weights that are a multinomial logit of the covariates. They are fitted within the
   iteration: the E-step takes sums, and the M-step makes one Newton step from them. */
#ifndef MFGMIX_MIXTURE_REGRESSION_H
#define MFGMIX_MIXTURE_REGRESSION_H

#include "mixture/class_prior.h"

/* Gives a new prior its methods and their state. */
mfgmix_status regression_attach(size_t capacity, class_prior *p);

/* The finest grid to which the kernel can round the logarithm of any probability. */
#define LOG_ALPHA_QUANTUM 0x1p-46

#endif
