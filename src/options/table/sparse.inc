/* clang-format off */
{"long", 0, "ROW,FEATURE[,COUNT]", NULL, READERS, DECIDES | FROM_FIT,
 "The input lists one pair a line, in any order, in these columns. An absent pair is 0, the counts "
 "of a repeated pair add up, and ROW becomes the id", "Wide and sparse data", UNBOUND},
{"feature-type", 0, "T", NULL, READERS, DECIDES | FROM_FIT,
 "The type of feature to take from 10x data, or all. The default is Gene Expression, or the only type", NULL, UNBOUND},
{"binarize", 0, NULL, NULL, READERS, DECIDES | FROM_FIT,
 "Any value but 0 is 1", NULL, UNBOUND},
{"transpose", 0, NULL, NULL, READERS, DECIDES | FROM_FIT,
 "The input's rows are features, and its columns are samples", NULL, UNBOUND},
