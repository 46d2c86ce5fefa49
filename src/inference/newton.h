/* Newton's method for a log-likelihood whose probabilities may end on the boundary.

   A logit runs to infinity where a class never occurs with some value of a covariate. A faint ridge
   penalty holds it at a large finite value, and leaves all that the data determine as it is. */
#ifndef MFGMIX_INFERENCE_NEWTON_H
#define MFGMIX_INFERENCE_NEWTON_H

#include "base/communicator.h"
#include "inference/parameters.h"

typedef struct {
    communicator ranks;
    /* Collective. The log-likelihood and, unless they are NULL, its gradient and the observed
       information, by cell. */
    double (*evaluate)(void *context, const parameters *p, double *gradient, double *information);
    void *context;
    double unit;      /* the weight of a typical row */
    double tolerance; /* of a step: relative for a probability, and otherwise absolute */
    double longest;   /* step of an unbounded parameter */
    size_t most_steps;
    bool stays_near; /* gives up once the start proves to be far from a maximum */
    double ridge;    /* the penalty's curvature for each coefficient, about its start */
} objective;

typedef enum { AT_MAXIMUM, STILL_RISING, FAR_FROM_START } ascent_end;

typedef struct {
    ascent_end end;
    double log_likelihood, ridge;
    double *covariance; /* of the free parameters: the inverse information, unless it is singular */
    size_t dependent;   /* the first free parameter that makes it singular, or their number */
} maximum;

/* The ridge of a regression on standardised terms, for each unit of the rows' weight. */
#define RIDGE 1e-8

/* Collective. Moves `p` uphill. Free the covariance even on failure. */
mfgmix_status maximise(const objective *f, parameters *p, maximum *out);

static inline bool is_regular(const parameters *p, const maximum *top) {
    return top->end == AT_MAXIMUM && top->dependent == p->n_free;
}

/* Far from a maximum, the information says nothing of what the data determine. */
static inline bool is_singular(const parameters *p, const maximum *top) {
    return top->end != FAR_FROM_START && top->dependent < p->n_free;
}

#endif
