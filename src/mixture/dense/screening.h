/* Spares most long rows their full scoring. A row is settled when one component leads by so much
   that the others get nothing. A cheap scoring finds such rows (kernel/screen.h), and a row then
   stays settled until the model has moved by as much as one of its leads, as in Elkan's k-means.

   The sums are exactly those of full scoring, so each rank may screen or not as it finds best. */
#ifndef MFGMIX_MIXTURE_DENSE_SCREENING_H
#define MFGMIX_MIXTURE_DENSE_SCREENING_H

#include "mixture/dense/cheap_scorer.h"
#include "mixture/dense/row_batch.h"

/* It is all zero where screening is not used. */
typedef struct {
    scorer *scorer; /* these two are borrowed */
    histogram *histogram;
    double unit;
    screen_scale scale;
    bool may_settle;    /* in this pass */
    size_t pause, wait; /* passes without settling after it has failed, and those left */
    /* Rows of this pass, by the cheap scoring. The last would be too dear in finer steps. */
    size_t contested, too_dear, dear;

    uint16_t *losses; /* for each standing, the most that each lead has shrunk in this pass */

    uint16_t *standings; /* of a block's rows, by the cheap scoring */
    uint16_t *listed;    /* the places of a block's rows that need work */
    uint64_t *single;    /* zeros, for the contributions of one settled row */

    cheap_scorer cheap;
    row_batch unsettled;
} screening;

mfgmix_status screening_create(scorer *s, histogram *h, size_t capacity, screening *out);
void screening_free(screening *s);

/* After scorer_join. The scorer must keep its logarithms. */
void screening_open(screening *s, const patterns *data);
/* Takes a block, or returns false if it should be scored in full. */
bool screening_add(screening *s, const pattern_block *block, fixed_sum *entropy);
void screening_close(screening *s, fixed_sum *entropy);

#endif
