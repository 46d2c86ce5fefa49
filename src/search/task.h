/* The search for the best model with one K and one epsilon, as tasks. A task is a state machine
   over plain data that advances by one pass at a time.

   A search is a few waves of rounds. The rounds of a wave are independent: each has its own random
   numbers and budget, so they may run in any order, on any ranks. They see the merged findings of
   the earlier waves. The last wave is one round, the finish, whose findings replace all others.

   In a round of the default search, several starts run briefly, the leader runs on, and moves try
   to improve it. A round of the plain search is one start, run to the tolerance. */
#ifndef MFGMIX_SEARCH_TASK_H
#define MFGMIX_SEARCH_TASK_H

#include "search/annealing.h"
#include "search/findings.h"
#include "search/moves.h"
#include "search/plan.h"

typedef enum { TASK_STARTS, TASK_MOVES, TASK_GROWTH, TASK_FINISH } search_task_kind;

typedef struct {
    engine *engine; /* borrowed */
    engine sample;  /* has no rows unless the run is on a sample */
    search_plan plan;
    mover moves;

    size_t kind, stage, passes;
    size_t round;        /* numbered through the whole search */
    annealing annealing; /* comes before the run, unless it is idle */
    run run;
    findings found; /* so far; the result once the task is done */
    size_t moves_made, failures, spared;
} search_task;

/* One workspace serves any number of tasks in turn, and must not be moved during one. Free it even
 * on failure. */
mfgmix_status task_create(const schema *features, size_t capacity, search_task *t);
void task_free(search_task *t);

/* All that follows is collective over the engine's ranks. The engine's weights must stay as they
   were when the plan was made. A task may be done as soon as it has begun. */

/* `so_far` is the merge of the earlier waves, and is not needed afterwards. */
mfgmix_status task_begin_round(search_task *t, engine *e, search_plan plan, size_t wave,
                               size_t round, const findings *so_far);
/* One more short round, to be merged before the finish, from a model of up to plan.components
   components whose theta is not read. Under EM it ends no worse than that model. */
mfgmix_status task_begin_growth(search_task *t, engine *e, search_plan plan, const model *from);

mfgmix_status task_step(search_task *t);
bool task_is_done(const search_task *t);

/* Covers all but the engine and the plan, which task_reattach supplies after loading. */
void task_serialise(serialiser *a, const char *name, search_task *t);
mfgmix_status task_reattach(search_task *t, engine *e, search_plan plan);

/* The task's best model so far that has K components. */
const model *task_best_model(const search_task *t);
/* From 0 to 1; an estimate. */
double task_fraction(const search_task *t);
const char *task_stage_name(const search_task *t);

#endif
