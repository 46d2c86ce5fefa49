/* Games on their way to the kernel: laying their inputs out in lanes. */
#ifndef MFGMIX_MIXTURE_GAME_BATCH_H
#define MFGMIX_MIXTURE_GAME_BATCH_H

#include "kernel/game_kernel.h"
#include "mixture/game_inputs.h"

typedef struct {
    const game_kernel *kernel;
    game_lanes lanes;
    size_t feature[GAME_LANES], component[GAME_LANES];
    double *tested;
} game_batch;

/* For n states in each lane. Free it even on failure. */
mfgmix_status game_batch_create(const kernel *chosen, size_t n, bool iterates_policy,
                                game_batch *batch);
void game_batch_free(game_batch *batch);

/* The batch must have room, and hold only games with as many states. With `tests_model`, policy
   iteration will give the residual of the model's pi. */
void game_batch_add(game_batch *batch, const game_inputs *in, size_t feature, size_t component,
                    bool tests_model);
/* Returns a bit for each lane solved. The batch must not be empty. */
uint32_t game_batch_solve(game_batch *batch);

/* Solves one game, whose states are spread over all the lanes. */
bool game_batch_solve_long(game_batch *batch, const game_inputs *in, size_t component, double *pi);

#endif
