/* A time after which the process ends at once, as one that is to be resumed. */
#ifndef MFGMIX_CLI_DEADLINE_H
#define MFGMIX_CLI_DEADLINE_H

/* `message` is borrowed until the deadline is lifted, and goes to standard error as it is. */
void set_deadline(double seconds_from_now, const char *message);
void lift_deadline(void);

#endif
