/* The ledger of a fit: how far the search for each K has come, and which tasks may start. Nothing
   here is collective.

   Where the iteration is EM, each K is also grown from the best model that the rounds for K - 1
   found. That makes no chain of tasks, so all K can run at once. Only a K that still ends below
   K - 1 is grown again, from the settled model, which it cannot then end below. */
#ifndef MFGMIX_FIT_SWEEP_H
#define MFGMIX_FIT_SWEEP_H

#include "fit/selection.h"

/* The findings have no memory until there are some. */
typedef struct size_search {
    fit_place place;  /* its round is the next to offer in this launch */
    series finished;  /* the rounds of the wave that have been merged, as flags */
    findings found;   /* by the earlier waves, and by the first wave itself */
    findings of_wave; /* by a later wave's finished rounds */
    model inherited;  /* from a released checkpoint, until it has joined the search on all rows */
    size_t passes, n_tuned;
    size_t rounds;     /* that the wave is so far known to have; 0 until that is needed */
    search_plan plan;  /* known with it */
    double time_ahead; /* likewise: about how long the waves from here on take in turn */
} size_search;

/* Free it even on failure. */
mfgmix_status sweep_create(selection *fit);
void sweep_free(selection *fit);

static inline size_search *search_for(const selection *fit, size_t components) {
    return &fit->searches[components - fit->settings.min_components];
}

/* As the ledger's functions in task_methods. */
bool sweep_next(selection *fit, task_id *id);
void sweep_write_input(selection *fit, task_id id, serialiser *out);
mfgmix_status sweep_read_result(selection *fit, task_id id, serialiser *in);
void sweep_serialise(serialiser *a, selection *fit);

/* Makes sure that a task which is under way has its place in its wave. A checkpoint may hold one
   from a plan that had more rounds. */
mfgmix_status sweep_expect(selection *fit, task_id id);

/* The parts of the ledger that released checkpoints store alike: the first in every version, and
   the second from version 2 on. The second returns the smallest K that it leaves out. */
void serialise_settled(serialiser *a, selection *fit);
size_t serialise_searches(serialiser *a, selection *fit);

/* The candidate of that K which is fitted on all rows: the one with the best held-out score. */
size_t best_candidate(const selection *fit, size_t components);
/* A candidate's value of the criterion. Lower is better. */
double sweep_penalty(const selection *fit, size_t candidate);

/* The settings under which that K is now searched for. */
settings sweep_settings(const selection *fit, size_t components);
/* `running` is a task that has come `fraction` of its way. */
double sweep_fraction(const selection *fit, fit_place running, double fraction);

#endif
