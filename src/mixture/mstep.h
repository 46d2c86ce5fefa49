/* The M-step: alpha and theta from the counts, and pi from the games. */
#ifndef MFGMIX_MIXTURE_MSTEP_H
#define MFGMIX_MIXTURE_MSTEP_H

#include "mixture/division.h"
#include "mixture/games.h"

typedef struct {
    const kernel *kernel;
    const schema *features;
    games games;
    double *changes; /* per component, padded: the squared change in theta */
} mstep;

mfgmix_status mstep_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, mstep *step);
void mstep_free(mstep *step);

/* Collective. Takes alpha and theta from the E-step's counts, and pi from the games. A component
   without weight keeps its pi. `residual` is the norm of the change in theta. Where pi is theta,
   the model is left divided. */
mfgmix_status mstep_run(mstep *step, const division *shares, const int64_t *counts, double epsilon,
                        model *m, double *residual, timing *clock);

#endif
