/* The M-step: each rank solves the games of its own features, and pi is allgathered. */
#ifndef MFGMIX_MIXTURE_MSTEP_H
#define MFGMIX_MIXTURE_MSTEP_H

#include "base/team.h"
#include "game/game.h"
#include "kernel/kernel.h"
#include "mixture/model.h"
#include "mixture/timing.h"

/* What defines the games of a fit, but for epsilon, which a search varies. */
typedef struct {
    game_costs costs;
    game_solver solver;
    double spatial; /* the weight of a pixel's four neighbours in the theta that F sees */
} game_rules;

typedef struct {
    team ranks;
    const kernel *kernel;
    const schema *features;
    double spatial;
    game game;
    range own; /* features */
    int *sizes, *offsets;
    double *seen, *batch, *changes;
} mstep;

mfgmix_status mstep_create(team ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, mstep *step);
void mstep_free(mstep *step);

/* Whether the games give pi = theta, which makes the iteration EM. */
bool mstep_is_em(const mstep *step, double epsilon);

/* Collective. Takes alpha and theta from the E-step's counts, and pi from the games. A component
   without weight keeps its pi. `residual` is the norm of the change in theta. */
mfgmix_status mstep_run(mstep *step, const int64_t *counts, double epsilon, model *m,
                        double *residual, timing *clock);

/* The rest of the games' solutions, and how well the model's pi solves them. */
typedef struct {
    double *value;        /* [cell][component] */
    double *ergodic_cost; /* [feature][component] */
    game_residuals residuals;
} equilibrium;

/* Collective. */
mfgmix_status mstep_equilibrium(mstep *step, double epsilon, const model *m, equilibrium *out);
void equilibrium_free(equilibrium *solved);

#endif
