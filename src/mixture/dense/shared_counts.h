/* Ranks that are one shared-memory group keep their counts where all can read them. Each then adds
   up only its own part of a divided model, which moves half as much as a reduction. */
#ifndef MFGMIX_MIXTURE_DENSE_SHARED_COUNTS_H
#define MFGMIX_MIXTURE_DENSE_SHARED_COUNTS_H

#include "base/shm_group.h"
#include "mixture/division.h"

/* Collective. Room for `count` words in this rank's part of the group, or NULL if there is none. */
int64_t *shared_counts_create(const division *shares, size_t count, shm_group *node);
/* Collective. Sums this rank's categories over the ranks, and the `n_after` words that follow the
   last category. No rank may write its counts again before a barrier. */
void shared_counts_add(const division *shares, const shm_group *node, size_t components,
                       size_t n_after);

#endif
