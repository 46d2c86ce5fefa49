/* With many components, few contend for any one row. After a cheap scoring has shown which, only
   those need exact scores. */
#ifndef MFGMIX_MIXTURE_DENSE_CONTENDERS_H
#define MFGMIX_MIXTURE_DENSE_CONTENDERS_H

#include "kernel/screen.h"
#include "mixture/dense/scorer.h"

/* From the leads that the cheap scoring left. */
size_t count_contenders(const uint16_t *leads, size_t components);

/* As screen_kernel's score_rows, less each row's best score. A component that does not contend gets
   only an upper bound, which is more than `negligible` below the best. `pairs` has room for half
   of the scores, and `best` for each row. */
void score_contenders(const scorer *s, double negligible, const uint8_t *const *rows,
                      uint16_t *const *leads, size_t count, lone_pair *pairs, double *best,
                      double *scores);

#endif
