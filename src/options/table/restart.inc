/* clang-format off */
{"rank-groups", 0, "N", "auto", F | L | B, THIS_LAUNCH,
 "How many tasks run at once, each on its own group of ranks with a copy of the rows; auto goes "
 "by the data, the model and the memory. It never changes a result", "Long runs",
 COUNT(rank_groups, 1, 1000000)},
{"feature-blocks", 0, "N", "auto", F | L, THIS_LAUNCH,
 "Into how many blocks a group of ranks cuts the features, at most; a rank holds only its block "
 "of the model. auto goes by the data and the model. It never changes a result", NULL,
 COUNT(feature_blocks, 1, 1000000)},
{"resume", 0, NULL, NULL, F | L | B, THIS_LAUNCH,
 "Continue from the checkpoint, start afresh if there is none, and exit 0 if the output is "
 "already complete", NULL, UNBOUND},
{"checkpoint", 0, "FILE", NULL, F | L | B, IS_PATH | THIS_LAUNCH,
 "Where to keep the checkpoint; OUTPUT.ckpt unless given", NULL, UNBOUND},
{"checkpoint-every", 0, "INTERVAL", "10m", F | L | B, THIS_LAUNCH,
 "A number of iterations (50) or a time (30s, 10m)", NULL, UNBOUND},
{"max-time", 0, "TIME", NULL, F | L | B, THIS_LAUNCH,
 "Checkpoint and exit 75 before this wall time (90s, 12h, 1-00:00:00)", NULL, UNBOUND},
{"max-passes", 0, "N", NULL, F | L | B, THIS_LAUNCH,
 "Checkpoint and exit 75 after this launch has made N passes over the data", NULL, UNBOUND},
