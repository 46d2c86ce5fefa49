#include "cli/signals.h"

#include <signal.h>
#include <stddef.h>

static volatile sig_atomic_t received;

static void record(int number) {
    received = number;
}

void catch_stop_signals(void) {
    struct sigaction action = {.sa_handler = record, .sa_flags = SA_RESTART};
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(SIGUSR1, &action, NULL);
    (void)sigaction(SIGTERM, &action, NULL);
    action.sa_flags = (int)(SA_RESTART | SA_RESETHAND);
    (void)sigaction(SIGINT, &action, NULL);
}

int stop_signal(void) {
    return received;
}

const char *stop_signal_name(int number) {
    return number == SIGUSR1 ? "SIGUSR1" : number == SIGTERM ? "SIGTERM" : "SIGINT";
}
