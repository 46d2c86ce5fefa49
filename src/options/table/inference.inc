/* clang-format off */
{"standard-errors", 0, "auto|observed|opg|sandwich|none", "auto", F | R, 0,
 "auto is the sandwich with sampling weights or clusters and in the three-step methods, and "
 "otherwise the observed information; it gives none for a large model or one that is not EM's",
 "Inference", CHOICE(standard_errors)},
{"method", 0, "auto|bch|ml|two-step", "auto", R, 0,
 "The estimator; auto is ml for covariates and bch for outcomes", NULL, UNBOUND},
{"assignment", 0, "modal|proportional", "modal", R, 0,
 "Whether bch and ml give a row to its most probable class, or to each by its posterior", NULL,
 UNBOUND},
