/* clang-format off */
{"standard-errors", 0, "auto|observed|opg|sandwich|none", "auto", F | L | R, TO_SELECT,
 "auto is the sandwich with sampling weights, clusters or strata, and otherwise the observed "
 "information; it gives none for a large model or one that is not EM's. In relate, auto allows for "
 "the error of the model, and sandwich takes the model as known, as Mplus does",
 "Inference", CHOICE(standard_errors)},
{"terms", 0, "A+B,NAME=C+D", NULL, F | L | R, FROM_FIT,
 "Covariates that together make one term, such as an age and its square. Each set gets a joint Wald "
 "test, and its columns get no class curve of their own", NULL, UNBOUND},
{"method", 0, "auto|bch|ml|two-step|binned", "auto", R, 0,
 "The estimator. auto is two-step for covariates, and bch for outcomes unless they predict who was "
 "asked what. It is then binned: two-step, with a number cut at its deciles", NULL, UNBOUND},
{"assignment", 0, "modal|proportional", "modal", R, 0,
 "Whether bch and ml give a row to its most probable class, or to each by its posterior", NULL,
 UNBOUND},
