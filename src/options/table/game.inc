/* clang-format off */
{"epsilon", 0, "E", "0", F | G, DECIDES | OF_GAME,
 "The entropy weight, which also adds that share of a continuous feature's variance to each "
 "class's; or for fit auto, to choose it on held-out rows", NULL,
 REAL_OR_AUTO(rules.costs.epsilon, choose_epsilon, 0, LARGEST_COST)},
{"coupling-scale", 0, "S", "0.5", F | G, DECIDES | OF_GAME,
 "The scale of the coupling. At 0.5 and epsilon 0 the iteration is EM", NULL,
 REAL(rules.costs.coupling_scale, 0, LARGEST_COST)},
{"move-cost", 0, "W", "0", F | G, DECIDES | OF_GAME,
 "The cost of a move from the first state to the last, for ordered states", NULL,
 REAL(rules.costs.move_cost, 0, LARGEST_COST)},
{"spatial", 0, "W", "0", F, DECIDES | OF_GAME,
 "The weight, from 0 to 1, of a pixel's four neighbours in its game, or auto, to choose it on "
 "held-out rows", NULL,
 REAL_OR_AUTO(rules.spatial, choose_spatial, 0, 1)},
{"ordinal", 0, "W", "0", F, DECIDES | OF_GAME,
 "The weight, from 0 to 1, of neighbouring states in a game, for ordered states, or auto", NULL,
 REAL_OR_AUTO(rules.ordinal, choose_ordinal, 0, 1)},
{"relative-entropy", 0, "R", "auto", F, DECIDES | OF_GAME,
 "What epsilon smooths towards, from 0, equal probabilities, to 1, the feature's overall "
 "distribution. auto is 0 unless epsilon is auto", NULL,
 REAL_OR_AUTO(rules.relative_entropy, rules.choose_relative_entropy, 0, 1)},
{"size-scaling", 0, "P", "auto", F, DECIDES | OF_GAME,
 "From 0, one epsilon for all components, to 1, in inverse proportion to their weights. auto is 0 "
 "unless epsilon is auto", NULL,
 REAL_OR_AUTO(rules.size_scaling, rules.choose_size_scaling, 0, 1)},
{"solver", 0, "auto|reduced|policy", "auto", F | L | B | G, DECIDES | FROM_FIT,
 "auto takes the reduced solver where it is exact, and policy iteration otherwise", NULL,
 CHOICE(rules.solver)},
