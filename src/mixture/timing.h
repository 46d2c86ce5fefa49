/* Seconds spent in each phase, on one rank. They are reported, and never steer a fit. */
#ifndef MFGMIX_MIXTURE_TIMING_H
#define MFGMIX_MIXTURE_TIMING_H

#include <mpi.h>
#include <stdbool.h>

typedef enum {
    PHASE_READ,
    PHASE_SCORE,
    PHASE_ACCUMULATE,
    PHASE_REDUCE,
    PHASE_MSTEP,
    PHASE_GATHER,
    PHASE_SEARCH, /* all that lies between the passes over the data */
    PHASE_REPORT, /* from the end of the search until the result is written */
    N_PHASES
} phase;

typedef struct {
    double seconds[N_PHASES], mark;
    bool has_searched;
} timing;

/* Charges the time since the last mark to a phase. */
static inline void timing_charge(timing *clock, phase finished) {
    double now = MPI_Wtime();
    clock->seconds[finished] += now - clock->mark;
    clock->mark = now;
}

/* Call this before a pass, or a part of one, so that the phases add up to the whole time. */
static inline void timing_start(timing *clock) {
    timing_charge(clock, clock->has_searched ? PHASE_REPORT : PHASE_SEARCH);
}

#endif
