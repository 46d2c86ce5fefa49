/* SQUAREM, for an iteration that has no objective. It iterates from x0 to x1 and x2, extrapolates
   along their curve, and iterates once more. */
#ifndef MFGMIX_SEARCH_SQUAREM_H
#define MFGMIX_SEARCH_SQUAREM_H

#include "mixture/model.h"

enum { SQUAREM_VECTORS = 3 };

typedef struct {
    double *storage; /* borrowed: x0, x1 and the extrapolated point, each of the model's size */
    size_t phase;    /* the iterations since x0 */
    double longest_step;
    double step, last_move; /* of the pass under way; a step of 1 is no extrapolation */
} squarem;

void squarem_restart(squarem *s);
void squarem_serialise(serialiser *a, squarem *s, const model *m);

/* The rest is collective across the grid. */

/* Before a pass. Says whether it has moved the model. */
bool squarem_propose(squarem *s, model *m);
/* After a pass from a moved model. Says whether the move stands; if not, the model is x2 again. */
bool squarem_judge(squarem *s, model *m);

#endif
