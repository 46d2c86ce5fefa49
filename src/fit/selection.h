/* A whole fit: a search for each candidate K and epsilon, and the choice among them.
   With --groups, the searches that compare the groups follow.

   When rows are held out, each K tunes its rules on the training rows, and its best candidate is
   then fitted again on all rows. Otherwise only that last fit takes place. */
#ifndef MFGMIX_FIT_SELECTION_H
#define MFGMIX_FIT_SELECTION_H

#include "fit/fit_task.h"
#include "fit/fitted_model.h"
#include "fit/group_searches.h"
#include "stats/assessment.h"

typedef struct {
    settings settings;    /* with the criterion that auto stands for */
    const shard *rows;    /* borrowed */
    const model *initial; /* borrowed, or NULL */
    patterns data;        /* of all ranks, with whole rows */
    timing *clock;        /* borrowed */
    double free_per_component, table_cells;
    size_t n_epsilons, n_trials, n_candidates; /* trials: fits on training rows for each K */

    /* The ledger, which fit/sweep.h keeps. */
    const schema
        *features;     /* of its models: this rank's block in a lone group, and otherwise all */
    size_t components; /* the smallest K that is not settled; it passes the largest at the end */
    size_t passes;
    double *candidates; /* [candidate][CANDIDATE_FIELDS] */
    double *by_field;   /* the same as [field][candidate], while they are serialised */
    double *parameters; /* each candidate's pi and alpha, if there are several */
    solution winner;
    series winner_starts;
    size_t chosen, chosen_start;
    struct size_search *searches; /* per K */

    group_searches comparison; /* with a ledger and a workspace of its own */

    rank_groups groups;
    patterns group_data; /* if there are several groups */
    engine engine;
    fit_task task;
    task_pool pool;
    game_rules preview_rules; /* of `winner`, while it stands in for a best model */
    double gather_seconds;
    assessment assessed; /* of the winner, if the last task left that; an outcome takes it over */
} selection;

/* Collective. The selection must not be moved afterwards. Free it, on every rank, even on failure.
 */
mfgmix_status selection_create(const settings *s, const shard *rows, const model *initial,
                               timing *clock, selection *fit);
void selection_free(selection *fit);

/* Collective. One pass over the data, or with several groups a short slice of time. */
mfgmix_status selection_step(selection *fit);

/* Collective. Gives every rank the ledger and the best model so far. It must follow the last run
   of fit->pool, and a step that leaves the fit unfinished. */
mfgmix_status selection_gather(selection *fit);

/* Collective. Once the fit is done and gathered: gives every rank all the features of its models.
 */
mfgmix_status selection_make_whole(selection *fit);

static inline bool selection_is_done(const selection *fit) {
    return fit->pool.is_done;
}

/* Needs --groups and a chosen K. Whether the groups can be compared. If not, `reason` completes a
   sentence which says that they are not. */
bool selection_compares_groups(const selection *fit, char *reason, size_t size);
/* Lets the searches of the groups start, if K has been chosen and they can be compared. */
void selection_open_groups(selection *fit);

/* From 0 to 1; an estimate. */
double selection_fraction(const selection *fit);
/* A view of the best model so far. It has statistics once a candidate is settled. */
fitted_model selection_best_model(const selection *fit);

static inline double *candidate_record(const selection *fit, size_t candidate) {
    return fit->candidates + candidate * CANDIDATE_FIELDS;
}

/* Whether the search for that candidate found only fits whose variance collapsed. */
static inline bool candidate_collapsed(const selection *fit, size_t candidate) {
    return fit->rows->features->numeric.n_continuous &&
           isnan(candidate_record(fit, candidate)[STAT_ENTROPY]);
}

static inline size_t candidate_components(const selection *fit, size_t candidate) {
    return fit->settings.min_components + candidate / max_size(fit->n_epsilons, 1);
}

/* Where a candidate's parameters start; for n_candidates, their total number. */
static inline size_t parameter_offset(const selection *fit, size_t candidate) {
    size_t count = 0;
    for (size_t c = 0; fit->n_candidates > 1 && c < candidate; c++) {
        const size_t components = candidate_components(fit, c);
        count += components * model_rows(fit->features, components);
    }
    return count;
}

/* A view of a finished candidate, without theta. Needs more than one candidate. */
static inline model candidate_model(const selection *fit, size_t candidate) {
    size_t components = candidate_components(fit, candidate);
    return (model){.features = fit->features,
                   .components = components,
                   .capacity = components,
                   .pi = fit->parameters + parameter_offset(fit, candidate)};
}

#endif
