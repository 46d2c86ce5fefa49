/* Spares most long rows their full scoring. A row is settled when one component leads by so much
   that the others get nothing. A cheap scoring finds such rows (kernel/screen.h), and a row then
   stays settled until the model has moved by as much as its lead.

   The sums are exactly those of full scoring, so each rank may screen or not as it finds best. */
#ifndef MFGMIX_MIXTURE_DENSE_SCREENING_H
#define MFGMIX_MIXTURE_DENSE_SCREENING_H

#include "mixture/dense/histogram.h"
#include "mixture/dense/scorer.h"

typedef struct {
    pattern_place place;
    uint16_t *sole; /* these two point into its block */
    float *lead;
} waiting_row;

/* It is all zero where screening is not used. */
typedef struct {
    scorer *scorer; /* these two are borrowed */
    histogram *histogram;
    double unit;
    bool may_settle, has_costs;  /* in this pass */
    double steps;                /* of the costs, to the nat */
    size_t pause, wait;          /* passes without settling after it has failed, and those left */
    size_t contested, saturated; /* rows of this pass */

    size_t known;       /* the components of the last pass's table, if it was kept */
    double *last_table; /* then its base, and room for each component's rise and fall */
    float *loss;        /* for each value of `sole`, the most that a lead has shrunk since then */

    uint16_t *costs, *sums, *sole; /* for the kernel: of the table, and of one block */
    uint32_t *listed;              /* the rows of a block that need work */
    uint64_t *single;              /* zeros, for the contributions of one settled row */

    /* Rows to be scored in full wait for those of later blocks, so that the table is read less
       often. */
    size_t n_waiting, room;
    waiting_row *waiting;
    const uint8_t **rows;
    double *weight, *scores;
} screening;

mfgmix_status screening_create(scorer *s, histogram *h, size_t capacity, screening *out);
void screening_free(screening *s);

/* Follows scorer_load. */
void screening_open(screening *s, double unit);
/* Takes a block, or returns false if it should be scored in full. */
bool screening_add(screening *s, const pattern_block *block, fixed_sum *entropy);
void screening_close(screening *s, fixed_sum *entropy);

#endif
