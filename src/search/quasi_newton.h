/* Limited-memory BFGS on the log-likelihood, with the EM step as its first guess.

   It works on the square roots of the probabilities. There the information of a component's
   parameters is a multiple of the identity, so an EM step is the gradient divided by that
   component's weight; and a probability of zero is an ordinary maximum, not a boundary. */
#ifndef MFGMIX_SEARCH_QUASI_NEWTON_H
#define MFGMIX_SEARCH_QUASI_NEWTON_H

#include "mixture/model.h"

/* One place always waits for the next pair. */
enum { MOST_PLACES = 8 };

typedef struct {
    double *storage; /* borrowed: the metric, the base point, its EM step, the trial, the pairs */
    size_t passes;   /* since the last restart; there is a base point after the first */
    size_t n_pairs, newest;
    size_t refusals;               /* trials in a row that lowered the log-likelihood */
    double curvature[MOST_PLACES]; /* per place: its step times its fall in the gradient */
    double scale;                  /* of the EM step, as the newest pair suggests */
    double reach;                  /* the longest trial, in EM steps */
    double least_length;           /* of the next trial, where the log-likelihood is convex */
    double stretch;                /* the length of this trial, in EM steps; 0 if it is plain EM */
} quasi_newton;

/* The doubles of storage for models of up to `capacity` components. */
size_t quasi_newton_storage(const schema *features, size_t capacity);
void quasi_newton_restart(quasi_newton *q);
void quasi_newton_serialise(serialiser *a, quasi_newton *q, const model *m);

/* The rest is collective across the grid. */

/* Before a pass. Takes the model that the last pass left, and may move it to a trial point. */
void quasi_newton_propose(quasi_newton *q, model *m);
/* After that pass, and told whether the log-likelihood `rose` from the base point's. Says whether
 * the trial stands; if not, the model is again the EM step from the base point. */
bool quasi_newton_judge(quasi_newton *q, bool rose, model *m);

#endif
