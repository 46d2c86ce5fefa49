/* Quantising intensities into a fixed number of levels. */
#ifndef MFGMIX_IO_STATES_LEVELS_H
#define MFGMIX_IO_STATES_LEVELS_H

#include "base/bounds.h"
#include "base/communicator.h"
#include "io/source/token.h"

/* What a pass over the values has found. Starts zeroed. */
typedef struct {
    double largest;
    bool fractional;
} intensity_range;

/* The number in a cell, or NaN if it is missing. Refuses a word, or a value outside 0 to 1023. */
mfgmix_status parse_intensity(cell raw, const cell_rules *rules, double *value);

/* Whether a number that is in range can be taken as it stands. */
static inline bool keeps_numbers(const cell_rules *rules) {
    return !rules->missing && !rules->own_missing && !rules->declared;
}

/* The same, without a call for a number that is plainly in order. */
static inline mfgmix_status read_intensity(cell raw, const cell_rules *rules, double *value) {
    if (raw.text || !keeps_numbers(rules) || !(raw.number >= 0 && raw.number < MAX_STATES))
        return parse_intensity(raw, rules, value);
    *value = raw.number;
    return MFGMIX_OK;
}

/* Collective. Settles the scale, if `*scale` is SCALE_AUTO, and checks the values against it.
   `hint` is the scale of the data that a model was fitted to. */
mfgmix_status settle_scale(communicator ranks, const source *in, intensity_range seen,
                           size_t levels, level_scale hint, level_scale *scale);

static inline state_index level_of(double value, level_scale scale, size_t levels) {
    double per_level = scale == SCALE_BYTE ? (double)levels / 256 : (double)levels;
    int level = (int)(scale == SCALE_LEVEL ? value : value * per_level);
    return (state_index)(level < (int)levels ? level : (int)levels - 1);
}

#endif
