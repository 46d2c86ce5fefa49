/* What the games of every family share: their inputs, the solvers, and where solutions go. */
#ifndef MFGMIX_MIXTURE_GAMES_H
#define MFGMIX_MIXTURE_GAMES_H

#include "game/solve.h"
#include "mixture/game_batch.h"

typedef struct {
    communicator grid;
    communicator down; /* its ranks that have these features, and divide their games */
    const kernel *kernel;
    const schema *features;
    game_rules rules; /* they may change only in what held-out rows can choose */
    game_inputs inputs;
    game_batch batch;
    game game;            /* for what the kernel cannot solve */
    double *column;       /* scratch for that game */
    int *sizes, *offsets; /* per rank, for the allgather */
    void *state;          /* the family's, in one allocation */
} games;

/* For up to `capacity` components. The family must prepare them too. Free them even on failure. */
mfgmix_status games_create(communicator grid, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, games *all);
void games_free(games *all);

/* The rest of the games' solutions, and how well the model's pi solves them. */
typedef struct {
    double *value;        /* [category][component] */
    double *ergodic_cost; /* [distribution][component] */
    game_residuals residuals;
} equilibrium;

void equilibrium_free(equilibrium *solved);
void note_residuals(equilibrium *rest, game_residuals residuals);

/* Where solutions go: into the model's pi or, if there is `rest`, there. A component without weight
   has no game. */
typedef struct {
    const model *model;
    equilibrium *rest;
} destination;

typedef enum { BY_COPY, BY_KERNEL, BY_SCALAR } game_route;
game_route choose_route(const games *all, destination to);

/* One game's part of a destination, whose states lie `stride` apart. */
typedef struct {
    double *pi, *value, *ergodic_cost;
    size_t stride;
} game_place;

/* Solves component k's game at the inputs that were last taken. */
mfgmix_status solve_scalar(games *all, size_t k, game_place place, equilibrium *rest);

static inline void copy_strided(double *to, size_t to_stride, const double *from,
                                size_t from_stride, size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i * to_stride] = from[i * from_stride];
}

#endif
