/* The types of the mfgmix API that do not depend on MPI. Include <mfgmix/mfgmix.h>. */
#ifndef MFGMIX_TYPES_H
#define MFGMIX_TYPES_H

#include <stddef.h>

/* What a call returns. The values are also the program's exit codes. */
typedef enum {
    MFGMIX_OK = 0,
    MFGMIX_FAILURE = 1,   /* memory, storage, or a game without a usable solution */
    MFGMIX_BAD_INPUT = 2, /* an argument, option or datum that the caller can correct */
    MFGMIX_STOPPED = 75   /* not a failure: the caller's progress callback ended a fit early */
} mfgmix_status;

/* The costs of a game. Each is a pure function, the same on every rank; states count from 0. */

/* Returns c(p) for p in [0, 1] and stores c'(p) in *slope. p * c(p) must be convex. */
typedef double (*mfgmix_transition_cost)(double p, double *slope, void *context);
/* Returns m(from, to). */
typedef double (*mfgmix_move_cost)(size_t from, size_t to, size_t n_states, void *context);
/* Returns F(state, theta). */
typedef double (*mfgmix_coupling)(size_t state, const double *theta, size_t n_states,
                                  void *context);

/* Is told the fraction of a fit that is done, an estimate, and the passes over the rows so far.
   Returns 0 to go on. Anything else, on any rank, stops the fit on all. */
typedef int (*mfgmix_progress)(double fraction, size_t passes, void *context);
/* `message` lasts for the call. */
typedef void (*mfgmix_warning)(const char *message, void *context);

#endif
