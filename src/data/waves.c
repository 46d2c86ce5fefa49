#include "data/waves.h"

mfgmix_status waves_copy(const wave_design *from, wave_design *to) {
    mfgmix_status status = MFGMIX_OK;
    *to = *from;
    if (from->count == 0)
        return status;
    to->name = copy_strings(from->name, from->count, &status);
    to->person_column = copy_string(from->person_column, &status);
    to->wave_column = copy_string(from->wave_column, &status);
    return status;
}

void waves_free(wave_design *waves) {
    free_strings(waves->name, waves->count);
    free(waves->person_column);
    free(waves->wave_column);
    *waves = (wave_design){0};
}
