/* The ordinal coupling: theta blurred over neighbouring states, except for spikes. */
#ifndef MFGMIX_GAME_ORDINAL_H
#define MFGMIX_GAME_ORDINAL_H

#include <stddef.h>

/* Blurs, in place, the `count` distributions in a [state][count] array, with a weight from 0 to 1.
   `overall` is the feature's distribution over all components, in which spikes are sought.
   `scratch` holds n_states * (count + 1) values. */
void blur_states(double weight, size_t n_states, const double *overall, size_t count, double *theta,
                 double *scratch);

#endif
