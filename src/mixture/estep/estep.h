/* The E-step on one rank of the grid: the responsibilities of its patterns, and the sums of their
   contributions over its features.

   The plain route serves every model of independent rows, and the route of sequences every chain.
   The others are faster where they apply, and each can be deleted without touching another. */
#ifndef MFGMIX_MIXTURE_ESTEP_ESTEP_H
#define MFGMIX_MIXTURE_ESTEP_ESTEP_H

#include "mixture/class_prior.h"
#include "mixture/estep/numeric_pass.h"
#include "mixture/estep/storage.h"
#include "mixture/timing.h"

typedef struct estep estep;

typedef struct {
    const char *name;
    /* Collective. Makes e->state, or leaves it NULL on every rank if the route does not apply. */
    mfgmix_status (*create)(estep *e);
    void (*free)(estep *e);
    /* Collective across the grid. Adds the log-likelihood of the patterns whose responsibilities
       this rank finds, in the patterns' scale. */
    local_sums (*sum)(estep *e, const model *m, fixed_sum *log_likelihood);
    /* Once the sums are those of all ranks. Gives the counts as storage.h does, and may complete
       the log-likelihood. */
    const int64_t *(*finish)(estep *e, const model *m, double *log_likelihood);
} estep_route;

extern const estep_route SEQUENCES_ROUTE, PRODUCTS_ROUTE, SCREENING_ROUTE, PLAIN_ROUTE;

struct estep {
    const kernel *kernel;
    const patterns *data; /* these three are borrowed */
    class_prior *prior;
    timing *clock;
    size_t capacity; /* the most components */

    const estep_route *route;
    void *state;
    storage *rows;         /* the route's own, which others may use between its passes; or NULL */
    numeric_pass *numbers; /* likewise, if there are numeric features */
};

/* Collective. The caller has set the fields before `route`. Takes the fastest route that applies.
   Free it even on failure. */
mfgmix_status estep_create(estep *e);
void estep_free(estep *e);

/* Collective across the grid. The last two sums are the log-likelihood, as a fixed_sum. */
local_sums estep_sum(estep *e, const model *m);
/* Collective across the grid, once those sums have been added over the ranks down it. Returns the
   counts as [category][component], followed by the components' totals. */
const int64_t *estep_finish(estep *e, const model *m, local_sums sums, double *log_likelihood);

#endif
