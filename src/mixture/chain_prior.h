/* Class weights that follow a Markov chain over each person's waves. */
#ifndef MFGMIX_MIXTURE_CHAIN_PRIOR_H
#define MFGMIX_MIXTURE_CHAIN_PRIOR_H

#include "mixture/class_prior.h"

/* Collective. Gives a new prior its methods, their state and its bundles. */
mfgmix_status chain_attach(size_t capacity, class_prior *p);

#endif
