/* The iteration on a random sample of an engine's patterns.

   A pattern is taken by its key, with a chance in proportion to its weight, and then weighs as much
   as all that it stands for. So the sample does not depend on the order or place of the rows, and
   its log-likelihood estimates that of all of them. */
#ifndef MFGMIX_SEARCH_SAMPLE_H
#define MFGMIX_SEARCH_SAMPLE_H

#include "mixture/engine.h"

/* Collective. Takes about `size` patterns under the weights in force. Release it with engine_free,
   even on failure, and do not move it. */
mfgmix_status sample_create(const engine *whole, size_t size, random_stream stream, size_t capacity,
                            engine *sample);

#endif
