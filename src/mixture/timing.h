/* Seconds spent in each phase, on one rank. They are reported, and never steer a fit. */
#ifndef MFGMIX_MIXTURE_TIMING_H
#define MFGMIX_MIXTURE_TIMING_H

#include <mpi.h>

typedef enum {
    PHASE_READ,
    PHASE_SCORE,
    PHASE_ACCUMULATE,
    PHASE_REDUCE,
    PHASE_MSTEP,
    PHASE_GATHER,
    N_PHASES
} phase;

typedef struct {
    double seconds[N_PHASES], mark;
} timing;

static inline void timing_start(timing *clock) {
    clock->mark = MPI_Wtime();
}

/* Charges the time since the last mark to a phase. */
static inline void timing_charge(timing *clock, phase finished) {
    double now = MPI_Wtime();
    clock->seconds[finished] += now - clock->mark;
    clock->mark = now;
}

#endif
