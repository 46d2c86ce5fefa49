/* What the E-step runs over: each distinct row once in the whole communicator, with its repeats.
   Whole weights count as repeats unless they are sampling weights, so a weight of 2 is exactly a
   repeated row. Nothing here depends on the order of the rows or on the number of ranks, but where
   a pattern lies. With waves, a pattern is a person, and its row the first of theirs. */
#ifndef MFGMIX_DATA_PATTERNS_H
#define MFGMIX_DATA_PATTERNS_H

#include "base/exact.h"
#include "base/random.h"
#include "data/shard.h"

typedef struct {
    uint64_t key; /* stands for the pattern in random draws */
    int64_t repeats;
    double weight; /* of one repeat */
    size_t row;    /* in the shard */
} pattern_facts;

typedef struct {
    const shard *rows; /* borrowed */
    size_t count, total_count;
    bool counted;   /* the weights became repeats */
    bool of_people; /* they count people, as repeats or as fractional frequencies */
    pattern_facts *facts;
    double *totals;       /* per pattern: the sum of its counts; NULL if the rows hold states */
    double largest_total; /* over all ranks */
    uint64_t row_digest;  /* shard_digest, taken while the keys are at hand */

    /* The weights in force are weight[n] * scale, where the power of two `scale` brings their mean
       near 1. A responsibility times weight[n] is summed in steps of 1 / unit. */
    double *weight, scale, unit, total_weight;
    double negligible;    /* a component this many nats behind the best gets nothing of any row */
    uint64_t n_weighings; /* tells a copy of the weights that it is out of date */

    /* Scratch for resampling a survey: per cluster or stratum, and per stratum. */
    double *factor;
    exact_total *drawn;
} patterns;

typedef enum { WEIGH_ALL, WEIGH_TRAINING, WEIGH_HELD_OUT, WEIGH_RESAMPLED } weighing;

/* Collective. Starts with WEIGH_ALL. */
mfgmix_status patterns_create(const shard *rows, patterns *data);
/* Collective. The rest of that, for patterns that have only their facts. */
mfgmix_status patterns_complete(patterns *data);
void patterns_free(patterns *data);

/* Collective. Training and held-out weights from one stream complement each other, with a fifth
   of the people, or else of the rows, held out. Resampling draws a Poisson count of them for each
   pattern. If the rows' sampling design is to be resampled, clusters are held out or drawn whole,
   and within their strata. */
void patterns_weigh(patterns *data, weighing how, random_stream stream);

/* Collective. The last step of that: a unit of at most `largest` that suits the weights in force.
 */
void patterns_choose_unit(patterns *data, double largest);

/* The cells of one row, apart from any shard. */
typedef struct {
    state_index *states;
    double *numbers;
} row_cells;

/* Collective. Gives every rank the cells of a pattern on the rank `root`. With SIZE_MAX for the
   pattern there, they are all missing. */
void patterns_share(const patterns *data, size_t pattern, int root, row_cells out);
/* Collective. The cells of one pattern with weight, drawn at random. */
void patterns_draw(const patterns *data, random_stream stream, uint64_t draw, row_cells out);

#endif
