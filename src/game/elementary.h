/* The exponential and the logarithm from IEEE operations alone, within two units in the last place.
   The C library chooses its own by the processor, so their last bits differ across a cluster. */
#ifndef MFGMIX_GAME_ELEMENTARY_H
#define MFGMIX_GAME_ELEMENTARY_H

/* For x below 700. It is 0 below -700. */
double portable_exp(double x);
/* For finite x > 0. */
double portable_log(double x);

#endif
