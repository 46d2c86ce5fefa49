/* clang-format off */
{"output", 'o', "FILE", NULL, ALL & ~I, IS_PATH,
 "The file to write: HDF5, or for predict and sample CSV if it ends in .csv or .csv.gz", "Output", UNBOUND},
{"overwrite", 0, NULL, NULL, ALL & ~I, THIS_LAUNCH,
 "Replace an existing output. An input or a checkpoint is never replaced", NULL, UNBOUND},
{"rows", 0, "N", NULL, S, 0,
 "The number of rows to draw, or of people if the model has waves", NULL, UNBOUND},
{"impute", 0, "FILE", NULL, P, IS_PATH,
 "Also write the model's columns, with missing cells at their most probable state, "
 "or for numbers at their mean. The file is CSV unless it ends in .h5", NULL, UNBOUND},
{"imputations", 0, "M", NULL, P, 0,
 "Draw the missing cells of --impute from the posterior, M times over, in place of the most probable "
 "values, which bias a prevalence", NULL, UNBOUND},
{"bch-weights", 0, "FILE", NULL, R, IS_PATH,
 "Also write each row's BCH weight in each class, as CSV", NULL, UNBOUND},
{"no-responsibilities", 0, NULL, NULL, F | L | P, 0,
 "Leave out the responsibilities, the largest part of the output", NULL, UNBOUND},
{"bivariate-residuals", 0, "auto|on|off", "auto", F | L, TO_SELECT,
 "auto computes them for up to 100 features", NULL, UNBOUND},
