/* A whole fit: a search for each candidate K and epsilon, and the choice among them.

   When rows are held out, each K tries every epsilon on the training rows, and its best epsilon
   is then fitted again on all rows. Otherwise only that last fit takes place. */
#ifndef MFGMIX_FIT_SELECTION_H
#define MFGMIX_FIT_SELECTION_H

#include "fit/fitted_model.h"
#include "search/search.h"
#include "stats/assessment.h"

typedef struct {
    settings settings;
    const shard *rows;    /* borrowed */
    const model *initial; /* borrowed, or NULL */
    engine engine;
    double free_per_component, table_cells;
    size_t n_epsilons, n_trials, n_candidates; /* trials: fits on training rows for each K */

    size_t components, trial; /* in progress; `components` passes the largest K at the end */
    size_t passes;
    search search;
    model anchor;       /* the first trial's model, from which the others start */
    double *candidates; /* [candidate][CANDIDATE_FIELDS] */
    double *parameters; /* each candidate's pi and alpha, if there are several */
    solution winner;
    series winner_starts;
    size_t chosen, chosen_start;
} selection;

/* Collective. The selection must not be moved afterwards. */
mfgmix_status selection_create(const settings *s, const shard *rows, const model *initial,
                               timing *clock, selection *fit);
void selection_free(selection *fit);
void selection_serialise(serialiser *a, selection *fit);
/* Collective. Call after loading a checkpoint. */
void selection_reattach(selection *fit);

/* Collective. One pass over the data. */
mfgmix_status selection_step(selection *fit);
bool selection_is_done(const selection *fit);
double selection_fraction(const selection *fit);
/* A view of the best model so far. It has statistics once a candidate is finished. */
fitted_model selection_best_model(const selection *fit);

static inline double *candidate_record(const selection *fit, size_t candidate) {
    return fit->candidates + candidate * CANDIDATE_FIELDS;
}

/* A view of a finished candidate, without theta. Needs more than one candidate. */
model candidate_model(const selection *fit, size_t candidate);

#endif
