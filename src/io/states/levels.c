#include "io/states/levels.h"

#include <math.h>

mfgmix_status parse_intensity(cell raw, const cell_rules *rules, double *value) {
    mfgmix_status status = cell_number(raw, rules, value);
    if (status) {
        set_failure_message("%s, so --levels cannot quantise it", failure_message());
        return status;
    }
    if (*value < 0 || *value >= MAX_STATES)
        return bad_input("%g is outside what --levels can quantise: whole numbers from 0 to 255, "
                         "or fractions from 0 to 1",
                         *value);
    return MFGMIX_OK;
}

static level_scale guess_scale(const source *in, intensity_range seen, size_t levels,
                               level_scale hint) {
    bool floats = in->kind == VALUES_SINGLES || in->kind == VALUES_DOUBLES;
    if (in->kind == VALUES_BYTES)
        return SCALE_BYTE;
    if (seen.fractional || (seen.largest <= 1 && (hint ? hint == SCALE_UNIT : floats)))
        return SCALE_UNIT;
    /* Read as bytes, such values would fill only the darkest levels. */
    return seen.largest < (double)levels && (levels != 256 || seen.largest > 255) &&
                   (!hint || in->kind == VALUES_TEXT || levels == 2)
               ? SCALE_LEVEL
               : SCALE_BYTE;
}

mfgmix_status settle_scale(communicator ranks, const source *in, intensity_range seen,
                           size_t levels, level_scale hint, level_scale *scale) {
    seen.largest = comm_max(ranks, seen.largest);
    seen.fractional = comm_any(ranks, seen.fractional);
    if (*scale == SCALE_AUTO) {
        *scale = guess_scale(in, seen, levels, hint);
        if (*scale == SCALE_LEVEL)
            notice(NOTICE_NOTE,
                   "%s: every value is a whole number below %zu, so they are taken as the levels "
                   "themselves (see --level-scale)",
                   in->path, levels);
    }
    double most = *scale == SCALE_BYTE ? 255 : *scale == SCALE_UNIT ? 1 : (double)levels - 1;
    if (seen.largest > most || (seen.fractional && *scale != SCALE_UNIT))
        return bad_input("%s: the values %s to %g, but --levels %zu needs %s from 0 to %g here; "
                         "rescale them, or see --level-scale",
                         in->path, seen.fractional ? "include fractions and run" : "run",
                         seen.largest, levels, *scale == SCALE_UNIT ? "fractions" : "whole numbers",
                         most);
    return MFGMIX_OK;
}
