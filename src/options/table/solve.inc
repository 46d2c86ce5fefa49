/* clang-format off */
{"theta", 0, "A,B,...", NULL, G, 0,
 "The distribution that the coupling pulls towards", "One game", UNBOUND},
{"horizon", 0, "T", NULL, G, 0,
 "Solve the game over T steps, in place of the stationary one", NULL, UNBOUND},
{"initial", 0, "A,B,...", NULL, G, 0,
 "The distribution at time 0; uniform unless given", NULL, UNBOUND},
{"terminal-cost", 0, "A,B,...", NULL, G, 0,
 "The cost of each state at time T; 0 unless given", NULL, UNBOUND},
