#include <string.h>

#include "api/call.h"

mfgmix_status mfgmix_solve(const mfgmix_options *options, size_t n_states, const double *theta,
                           double *pi, double *value, double *transition, double *ergodic_cost) {
    if (!options || !theta)
        return null_argument(__func__);
    api_call call;
    call_begin(&call, options);
    game g;
    mfgmix_status status = single_game(&options->settings, n_states, &g);
    if (!status)
        status = game_solve(&g, n_states, theta);
    if (!status && pi)
        memcpy(pi, g.pi, n_states * sizeof *pi);
    if (!status && value)
        memcpy(value, g.value, n_states * sizeof *value);
    if (!status && transition)
        game_transition(&g, transition);
    if (!status && ergodic_cost)
        *ergodic_cost = g.ergodic_cost;
    game_free(&g);
    return call_end(&call, status);
}

mfgmix_status mfgmix_solve_horizon(const mfgmix_options *options, size_t n_states,
                                   const double *theta, size_t horizon, const double *initial,
                                   const double *terminal_cost, double *pi, double *value,
                                   double *transition) {
    if (!options || !theta || !pi || !value)
        return null_argument(__func__);
    api_call call;
    call_begin(&call, options);
    game g;
    mfgmix_status status = single_game(&options->settings, n_states, &g);
    horizon_game path = {horizon, initial, terminal_cost, pi, value, transition};
    if (!status)
        status = game_solve_horizon(&g, n_states, theta, path);
    game_free(&g);
    return call_end(&call, status);
}
