#include "search/stage.h"

#include <math.h>

enum {
    WINDOW = 6, /* iterations over which progress is judged */
    GROWN_ITERATIONS = 15,
    RARE_ITERATIONS = 4, /* a small class gathers its rows at once, or not at all */
    CONFIRM_ITERATIONS = 15,
    FROZEN_ITERATIONS = 1 /* in place of any of these, where EM can do little */
};

const wave_plan *limits_of(const search_task *t) {
    return t->kind == TASK_STARTS  ? &t->plan.first
           : t->kind == TASK_MOVES ? &t->plan.later
                                   : &t->plan.growth;
}

move_mix mix_of(const search_task *t) {
    if (t->plan.frozen)
        return MOVES_WIDE;
    if (t->plan.sample && t->kind == TASK_MOVES && t->moves_made % 6)
        return MOVES_RARE;
    return t->plan.bold ? MOVES_BOLD : MOVES_CAREFUL;
}

bool has_converged(const search_task *t) {
    return t->run.now.residual < t->plan.tolerance;
}

bool must_stop(const search_task *t) {
    return has_converged(t) || is_collapsed(&t->run.now) ||
           iterations_of(&t->run.now) >= t->plan.max_iterations;
}

/* Under EM, which is frozen or not as the plan says; a game has its own way to go. */
size_t iterations_for(const search_task *t, size_t usual) {
    bool is_em = is_plain_em(&t->engine->games.rules, t->plan.epsilon);
    return t->plan.frozen && is_em ? FROZEN_ITERATIONS : usual;
}

static bool has_run(const search_task *t, size_t iterations) {
    return iterations_of(&t->run.now) >= iterations_for(t, iterations) || must_stop(t);
}

static double pace_of(const search_task *t) {
    return fabs(recent_gain(&t->run.now, iterations_for(t, WINDOW)));
}

/* There is no use in coming close to a sample's optimum, or to one that a single row's move
 * changes. */
bool has_settled(const search_task *t) {
    double size = fabs(t->run.now.log_likelihood);
    double still = is_on_sample(t) || t->plan.frozen ? 1e-5 : 5e-8;
    return must_stop(t) || pace_of(t) < fmax(1e-4, still * size);
}

/* Whether a move is still further behind than its pace could make up. One for a rare class has left
   most components as they were, and shows that sooner. */
static bool is_hopeless(const search_task *t) {
    double pace = mix_of(t) == MOVES_RARE ? fabs(recent_gain(&t->run.now, 2)) : pace_of(t);
    return t->found.best.log_likelihood - t->run.now.log_likelihood > 10 * pace;
}

bool has_gone_far_enough(const search_task *t) {
    switch (t->stage) {
    case SHORT:
        return has_run(t, SHORT_ITERATIONS);
    case RUN_ON:
        return has_settled(t);
    case GROWN:
        return has_run(t, mix_of(t) == MOVES_RARE ? RARE_ITERATIONS : GROWN_ITERATIONS);
    case SETTLE:
        return has_settled(t) || is_hopeless(t);
    case CONFIRM:
        return has_run(t, CONFIRM_ITERATIONS) || has_settled(t);
    default:
        return t->stage == FINISH && must_stop(t);
    }
}
