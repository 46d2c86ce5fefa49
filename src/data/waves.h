/* The waves of a panel, in their order. Each pair of neighbours is one step of the Markov chain. */
#ifndef MFGMIX_DATA_WAVES_H
#define MFGMIX_DATA_WAVES_H

#include "base/memory.h"

/* All zero unless the rows are repeated measures. */
typedef struct {
    size_t count;
    char **name;
    bool by_wave; /* each step has its own transition matrix */
    char *person_column, *wave_column;
} wave_design;

static inline size_t count_matrices(const wave_design *waves) {
    return waves->count == 0 ? 0 : waves->by_wave ? waves->count - 1 : 1;
}

/* 0 for the first wave, and otherwise 1 plus the matrix of the step that enters this wave. */
static inline size_t stage_of(const wave_design *waves, size_t wave) {
    return waves->by_wave ? wave : wave > 0;
}

/* Free the copy even on failure. */
mfgmix_status waves_copy(const wave_design *from, wave_design *to);
void waves_free(wave_design *waves);

#endif
