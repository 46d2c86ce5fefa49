#include "game/rules.h"

/* The kernel divides rounding errors by epsilon. */
static const double LEAST_BATCHED_EPSILON = 1e-12;

static bool has_built_in_costs(const game_costs *costs) {
    return !costs->transition && !costs->coupling;
}

mfgmix_status check_solver(const game_costs *costs, game_solver solver) {
    if (solver == SOLVER_REDUCED && !rows_are_alike(costs))
        return bad_input("the reduced solver is not exact with a move cost; use --solver auto");
    return MFGMIX_OK;
}

game_method choose_method(const game_costs *costs, game_solver solver) {
    if (solver == SOLVER_POLICY || !rows_are_alike(costs))
        return METHOD_POLICY;
    if (has_built_in_costs(costs) && costs->epsilon == 0 && costs->coupling_scale == 0.5)
        return METHOD_COPY;
    bool smooth = costs->epsilon > LEAST_BATCHED_EPSILON && costs->coupling_scale >= 0;
    return has_built_in_costs(costs) && smooth ? METHOD_BATCHED : METHOD_SCALAR;
}

bool iterates_in_lanes(const game_costs *costs) {
    return has_built_in_costs(costs) && !costs->move &&
           (costs->epsilon == 0 || costs->epsilon > LEAST_BATCHED_EPSILON);
}

bool is_plain_em(const game_rules *rules, double epsilon) {
    game_costs costs = rules->costs;
    costs.epsilon = epsilon;
    return choose_method(&costs, SOLVER_AUTO) == METHOD_COPY && rules->spatial == 0 &&
           rules->ordinal == 0;
}
