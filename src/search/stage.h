/* The stages of a search task, and how far the run in each must go. */
#ifndef MFGMIX_SEARCH_STAGE_H
#define MFGMIX_SEARCH_STAGE_H

#include "search/task.h"

/* Stages are stored in checkpoints by number. */
enum {
    SHORT = 0,   /* a start's first iterations */
    RUN_ON = 1,  /* the leader, until it stands still */
    GROWN = 2,   /* a move, while it has spare components */
    SETTLE = 3,  /* a move, back at K */
    CONFIRM = 4, /* the leader of a sample, on all rows */
    FINISH = 5,  /* to the tolerance */
    CLOSE = 6,   /* the E-step after the last M-step */
    DONE = 7
};

enum { SHORT_ITERATIONS = 20 };

static inline bool is_on_sample(const search_task *t) {
    return t->sample.data;
}

const wave_plan *limits_of(const search_task *t);
move_mix mix_of(const search_task *t);
size_t iterations_for(const search_task *t, size_t usual);

bool has_converged(const search_task *t);
bool must_stop(const search_task *t);
bool has_settled(const search_task *t);
bool has_gone_far_enough(const search_task *t);

#endif
