/* clang-format off */
{"replicates", 0, "B", "200", B, DECIDES,
 "The number of replicates", "Bootstrap", UNBOUND},
{"confidence", 0, "P", "0.95", B, DECIDES,
 "The coverage of the intervals", NULL, UNBOUND},
{"against", 0, "FILE", NULL, B, IS_PATH | DECIDES,
 "Run the likelihood-ratio test against this smaller model", NULL, UNBOUND},
{"against-components", 0, "K", NULL, B, DECIDES,
 "Test against this candidate of --against, or of --model without it", NULL, UNBOUND},
