/* When a long run checkpoints, and when it stops. */
#ifndef MFGMIX_CLI_SCHEDULE_H
#define MFGMIX_CLI_SCHEDULE_H

#include "cli/arguments.h"

/* 0 means never. */
typedef struct {
    size_t every_passes, most_passes;
    double every_seconds, most_seconds;
} schedule;

mfgmix_status read_schedule(const arguments *args, schedule *when);

/* A number with s, m, h or d, or Slurm's MM:SS, HH:MM:SS, D-HH, D-HH:MM or D-HH:MM:SS. A bare
   number is refused, since Slurm would read minutes and most programs seconds. */
mfgmix_status parse_duration(const char *word, double *seconds);

#endif
