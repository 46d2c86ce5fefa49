/* What defines the games of a fit, and how they are solved. */
#ifndef MFGMIX_GAME_RULES_H
#define MFGMIX_GAME_RULES_H

#include "game/costs.h"

/* What the user asks for. */
typedef enum { SOLVER_AUTO, SOLVER_REDUCED, SOLVER_POLICY } game_solver;

/* A search varies costs.epsilon, so the functions here take it apart. */
typedef struct {
    game_costs costs;
    double spatial; /* the weight of a pixel's four neighbours in the theta that F sees */
    double ordinal; /* the weight of a blur of that theta over neighbouring states */
    /* Entropy is taken relative to the feature's overall distribution, raised to this power. */
    double relative_entropy;
    /* A component's epsilon is divided by its weight, over the mean weight, to this power. */
    double size_scaling;
    game_solver solver;
    bool choose_relative_entropy, choose_size_scaling; /* along with epsilon, if that is chosen */
} game_rules;

/* What is done. The first three are forms of the reduced solver. */
typedef enum {
    METHOD_COPY,    /* pi is the theta that F sees */
    METHOD_BATCHED, /* the built-in costs, in the vector kernel */
    METHOD_SCALAR,
    METHOD_POLICY
} game_method;

/* Refuses the reduced solver where it is not exact. */
mfgmix_status check_solver(const game_costs *costs, game_solver solver);
game_method choose_method(const game_costs *costs, game_solver solver);
/* Whether METHOD_POLICY can run in the vector kernel. */
bool iterates_in_lanes(const game_costs *costs);

/* Whether every game gives pi = theta, which makes the iteration EM. */
bool is_plain_em(const game_rules *rules, double epsilon);

#endif
