/* Starting points, and the changes that take a model out of a local optimum. Each leaves a valid
   model, and is collective over the grid. */
#ifndef MFGMIX_SEARCH_MOVES_H
#define MFGMIX_SEARCH_MOVES_H

#include "mixture/engine.h"

/* Scratch space, and the source of the next random numbers. */
typedef struct {
    const kernel *kernel;
    random_stream stream;
    uint64_t draws;     /* taken from the stream so far */
    size_t *source;     /* per component, for model_select */
    double *values;     /* OUTLIER_SCRATCH per component */
    row_cells row;      /* a drawn one */
    row_entry *entries; /* likewise */
} mover;

mfgmix_status mover_create(const schema *features, size_t capacity, mover *moves);
void mover_free(mover *moves);
void mover_seed(mover *moves, random_stream stream);
double mover_uniform(mover *moves);

/* The paper's start: equal weights, and pi from uniform random numbers. */
void start_at_random(mover *moves, size_t components, model *m);
/* Equal weights, and each component halfway between a random row and a random pi. */
void start_at_rows(mover *moves, const patterns *data, size_t components, model *m);

/* Which moves are made, and how often. */
typedef enum {
    MOVES_CAREFUL, /* mostly splits */
    MOVES_BOLD,    /* also those that replace a component or shake the model */
    MOVES_RARE,    /* components at outlying rows, for a class that a sample has missed */
    MOVES_WIDE     /* for a partition, which needs no lift off zero */
} move_mix;

/* Makes one move at random. It may leave up to two components more, for merge_closest to take away
   after some iterations, and returns the value of `spared` for that. */
size_t make_move(mover *moves, const engine *e, move_mix mix, model *m);

/* Brings a model up to `components` without changing any row's probability, by halving the weights
   of random components between two copies. */
void double_components(mover *moves, size_t components, model *m);
/* Mixes every distribution with the uniform one, which gets this share. */
void lift_off_zero(double share, model *m);
/* Leaves alpha unnormalised. */
void remove_component(mover *moves, size_t gone, model *m);
/* A component is empty if it is lighter than `least`. Each is replaced by half of another. */
bool has_empty(double least, const model *m);
void reseed_empty(mover *moves, double least, model *m);

#endif
