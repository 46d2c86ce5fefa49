/* The games of a model, one for each feature and component. Each rank solves those of its own
   features, and pi is allgathered. The multinomial family has one game for each component, whose
   states are the features, and the ranks divide the components. */
#ifndef MFGMIX_MIXTURE_GAMES_H
#define MFGMIX_MIXTURE_GAMES_H

#include "base/communicator.h"
#include "game/solve.h"
#include "mixture/game_batch.h"
#include "mixture/timing.h"

typedef struct {
    communicator ranks;
    const schema *features;
    game_rules rules;
    game_inputs inputs;
    game_batch batch;
    game game;            /* for what the kernel cannot solve */
    double *seen;         /* the theta that this game sees */
    int *sizes, *offsets; /* per rank, for the allgather */
} games;

mfgmix_status games_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, games *all);
void games_free(games *all);
/* The rules must differ from those at creation only in what held-out rows can choose. */
void games_set_rules(games *all, const game_rules *rules);
/* Each refuses features to which its coupling cannot apply. */
mfgmix_status check_spatial(const schema *features);
mfgmix_status check_ordinal(const schema *features);

/* Whether pi is theta throughout. Every rank has theta, so there is then nothing to solve. */
bool games_copy_theta(const games *all, double epsilon, const model *m);
/* Collective. Takes pi from the games at the model's theta. A component without weight keeps its.
 */
mfgmix_status games_solve(games *all, double epsilon, model *m, timing *clock);

/* The rest of the games' solutions, and how well the model's pi solves them. */
typedef struct {
    double *value;        /* [category][component] */
    double *ergodic_cost; /* [feature][component]; the multinomial family fills one row */
    game_residuals residuals;
} equilibrium;

/* Collective. */
mfgmix_status games_equilibrium(games *all, double epsilon, const model *m, equilibrium *out);
void equilibrium_free(equilibrium *solved);

#endif
