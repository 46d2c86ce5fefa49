/* clang-format off */
{"model", 'm', "FILE", NULL, P | S | B | R, IS_PATH | DECIDES,
 "A result or a checkpoint", "Model", UNBOUND},
{"components", 'k', "K", NULL, F | P | S | B | R, DECIDES,
 "The number of components, or for fit a range such as 2:8. With --model, picks one of its "
 "candidates", NULL,
 RANGE(min_components, max_components, 1, MAX_COMPONENTS)},
{"family", 0, FAMILY_NAMES, "categorical", F | C, DECIDES,
 "With multinomial, a row is a bag of counts over the features, given its total", NULL,
 CHOICE(family)},
{"criterion", 0, "bic|aic|caic|sabic|icl|heldout", "bic", F, DECIDES,
 "How to choose from a range", NULL,
 CHOICE(criterion)},
