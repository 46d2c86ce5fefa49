/* The convex problem of one row of the transition matrix. */
#ifndef MFGMIX_GAME_ROW_H
#define MFGMIX_GAME_ROW_H

#include "game/costs.h"

/* Finds the distribution p that minimises sum_j p_j (c(p_j) + epsilon log p_j + price_j), and
   that minimum. `scratch` holds 2 * n_states values. */
mfgmix_status best_row(const game_costs *costs, size_t n_states, const double *price,
                       double *scratch, double *p, double *minimum);

#endif
