/* Signals that end a command, or ask a long run to checkpoint and stop. */
#ifndef MFGMIX_CLI_SIGNALS_H
#define MFGMIX_CLI_SIGNALS_H

/* From now on a signal that ends the process first removes its locks and unfinished files. One that
   is ignored, as under nohup, stays so. */
void clean_up_at_signals(void);
/* From now on SIGUSR1, SIGTERM and SIGINT are only recorded. A second SIGINT ends the process. */
void catch_stop_signals(void);
/* The one that this rank has received, or 0. */
int stop_signal(void);
const char *stop_signal_name(int number);

#endif
