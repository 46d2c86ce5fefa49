/* The search for the best model with one K and one epsilon: a state machine over plain data that
   advances by one pass at a time.

   The plain search runs each start to convergence. The default one works in rounds. In a round,
   several starts run briefly, the leader runs on, and moves try to improve it. The best of all
   rounds is then run to convergence. */
#ifndef MFGMIX_SEARCH_SEARCH_H
#define MFGMIX_SEARCH_SEARCH_H

#include "search/findings.h"
#include "search/moves.h"
#include "search/plan.h"

/* Stages and fates are stored in checkpoints by number. */
typedef enum {
    STAGE_SHORT = 0,  /* a start's first iterations */
    STAGE_RUN_ON = 1, /* the leader of a round */
    STAGE_GROWN = 2,  /* a move, while it has spare components */
    STAGE_SETTLE = 3, /* a move, back at K */
    STAGE_FINISH = 4, /* to the tolerance */
    STAGE_CLOSE = 5,  /* the E-step after the last M-step */
    STAGE_DONE = 6
} search_stage;

typedef struct {
    engine *engine; /* borrowed */
    search_plan plan;
    mover moves;

    size_t stage, passes;
    run run;
    solution leader, best;
    series starts;
    size_t leading_start, best_start;
    size_t round_first_pass, moves_made, failures, spared;
} search;

mfgmix_status search_create(const schema *features, size_t capacity, search *s);
void search_free(search *s);
/* Covers all but the engine and the plan, which search_reattach supplies after loading. */
void search_serialise(serialiser *a, search *s);
void search_reattach(search *s, engine *e, search_plan plan);

/* Collective. */
mfgmix_status search_begin(search *s, engine *e, search_plan plan);
mfgmix_status search_step(search *s);

/* The best model so far that has K components. */
const model *search_best_model(const search *s);
/* From 0 to 1; an estimate. */
double search_fraction(const search *s);

/* How many starts ended at the best log-likelihood, within what the search can tell apart. */
size_t starts_at_best(const search *s);

#endif
