/* The games of a model, one for each feature and component. Each rank solves those of its own
   features, and pi is allgathered. */
#ifndef MFGMIX_MIXTURE_GAMES_H
#define MFGMIX_MIXTURE_GAMES_H

#include "base/communicator.h"
#include "game/solve.h"
#include "kernel/kernel.h"
#include "mixture/model.h"
#include "mixture/timing.h"

typedef struct {
    communicator ranks;
    const kernel *kernel;
    const schema *features;
    game_rules rules;
    game game;
    range own;            /* features */
    int *sizes, *offsets; /* per rank, for the allgather */
    double *seen;         /* the theta that one game sees */
    double *batch;        /* four arrays of [state][GAME_BATCH]: targets, pi, and scratch */
} games;

mfgmix_status games_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, games *all);
void games_free(games *all);
/* The rules must differ from those at creation only in what held-out rows can choose. */
void games_set_rules(games *all, const game_rules *rules);
/* Refuses features that are not the pixels of images with common states. */
mfgmix_status check_spatial(const schema *features);

/* Whether pi is theta throughout. Every rank has theta, so there is then nothing to solve. */
bool games_copy_theta(const games *all, double epsilon, const model *m);
/* Collective. Takes pi from the games at the model's theta. A component without weight keeps its.
 */
mfgmix_status games_solve(games *all, double epsilon, model *m, timing *clock);

/* The rest of the games' solutions, and how well the model's pi solves them. */
typedef struct {
    double *value;        /* [category][component] */
    double *ergodic_cost; /* [feature][component] */
    game_residuals residuals;
} equilibrium;

/* Collective. */
mfgmix_status games_equilibrium(games *all, double epsilon, const model *m, equilibrium *out);
void equilibrium_free(equilibrium *solved);

#endif
