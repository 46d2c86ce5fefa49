#include "api/call.h"

const char *mfgmix_version(void) {
    return MFGMIX_VERSION_STRING;
}

const char *mfgmix_last_error(void) {
    return failure_message();
}

mfgmix_status mfgmix_options_create(mfgmix_options **options) {
    if (!options)
        return null_argument(__func__);
    mfgmix_status status = MFGMIX_OK;
    *options = allocate(1, sizeof **options, &status);
    api_call call;
    call_begin(&call, NULL);
    if (!status)
        (*options)->settings = default_settings();
    return call_end(&call, status);
}

mfgmix_status mfgmix_options_set(mfgmix_options *options, const char *key, const char *value) {
    if (!options || !key || !value)
        return null_argument(__func__);
    api_call call;
    call_begin(&call, NULL);
    return call_end(&call, failed_at(settings_set(&options->settings, key, value), key));
}

mfgmix_status mfgmix_options_set_costs(mfgmix_options *options, mfgmix_transition_cost transition,
                                       mfgmix_move_cost move, mfgmix_coupling coupling,
                                       void *context) {
    if (!options)
        return null_argument(__func__);
    game_costs *costs = &options->settings.rules.costs;
    costs->transition = transition;
    costs->move = move;
    costs->coupling = coupling;
    costs->context = context;
    return MFGMIX_OK;
}

mfgmix_status mfgmix_options_set_callbacks(mfgmix_options *options, mfgmix_progress progress,
                                           mfgmix_warning warning, void *context) {
    if (!options)
        return null_argument(__func__);
    options->progress = progress;
    options->warning = warning;
    options->context = context;
    return MFGMIX_OK;
}

void mfgmix_options_free(mfgmix_options *options) {
    free(options);
}
