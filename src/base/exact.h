/* Sums of reals that do not depend on the order of their terms or on the partition. */
#ifndef MFGMIX_BASE_EXACT_H
#define MFGMIX_BASE_EXACT_H

#include "base/communicator.h"

/* Collective. The sum over all ranks, with each term rounded to 2^-62 of the largest. */
double exact_sum(communicator ranks, const double *values, size_t count);

/* The power of two that scales `total` to just under 2^61, so that its parts add up in int64. */
double fixed_point_scale(double total);

#endif
