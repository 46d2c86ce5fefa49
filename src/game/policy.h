/* The paper's solver of the stationary system. */
#ifndef MFGMIX_GAME_POLICY_H
#define MFGMIX_GAME_POLICY_H

#include "game/game.h"

/* Needs g->coupling. */
mfgmix_status policy_iteration(game *g);

#endif
