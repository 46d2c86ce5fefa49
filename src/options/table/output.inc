/* clang-format off */
{"output", 'o', "FILE", NULL, ALL & ~I, IS_PATH,
 "The file to write: HDF5, or for predict and sample CSV if it ends in .csv or .csv.gz", "Output", UNBOUND},
{"overwrite", 0, NULL, NULL, ALL & ~I, THIS_LAUNCH,
 "Replace an existing output. An input or a checkpoint is never replaced", NULL, UNBOUND},
{"rows", 0, "N", NULL, S, 0,
 "The number of rows to draw, or of people if the model has waves", NULL, UNBOUND},
{"impute", 0, "FILE", NULL, P, IS_PATH,
 "Also write the model's columns as CSV, with missing cells at their most probable state, "
 "or for numbers at their mean", NULL, UNBOUND},
{"no-responsibilities", 0, NULL, NULL, F | P, 0,
 "Leave out the responsibilities, the largest part of the output", NULL, UNBOUND},
{"bivariate-residuals", 0, "auto|on|off", "auto", F, 0,
 "auto computes them for up to 100 features", NULL, UNBOUND},
