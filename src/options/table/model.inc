/* clang-format off */
{"model", 'm', "FILE", NULL, P | S | B | R, IS_PATH | DECIDES,
 "A result or a checkpoint", "Model", UNBOUND},
{"components", 'k', "K", NULL, F | P | S | B | R | I, DECIDES,
 "The number of components, or for fit a range such as 2:8. With --model, picks one of its "
 "candidates", NULL,
 RANGE(min_components, max_components, 1, MAX_COMPONENTS)},
{"family", 0, FAMILY_NAMES, "categorical", F | C, DECIDES,
 "With multinomial, a row is a bag of counts over the features, given its total", NULL,
 CHOICE(family)},
{"row-total", 0, "N", NULL, S, 0,
 "The sum of each row's counts, for a multinomial model. The default is the mean of the fitted rows",
 NULL, UNBOUND},
{"criterion", 0, CRITERION_NAMES, "auto", F, DECIDES,
 "How to choose from a range. auto is integrated on wide data, such as genotypes, and otherwise "
 "bic", NULL,
 CHOICE(criterion)},
