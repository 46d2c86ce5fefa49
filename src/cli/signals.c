#include "cli/signals.h"

#include <signal.h>
#include <stddef.h>

#include "io/store/locked_output.h"

static volatile sig_atomic_t received, was_interrupted;

static void end_process(int number) {
    abandon_outputs();
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void record(int number) {
    if (number == SIGINT && was_interrupted)
        end_process(number);
    was_interrupted |= number == SIGINT;
    received = number;
}

static void handle(int number, void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(number, &action, NULL);
}

void clean_up_at_signals(void) {
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
                                SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU};
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction present;
        /* UCX, which some MPIs load, takes SIGHUP to mean that it should log more. */
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler != SIG_IGN)
            handle(fatal[i], end_process);
    }
}

void catch_stop_signals(void) {
    handle(SIGUSR1, record);
    handle(SIGTERM, record);
    handle(SIGINT, record);
}

int stop_signal(void) {
    return received;
}

const char *stop_signal_name(int number) {
    return number == SIGUSR1 ? "SIGUSR1" : number == SIGTERM ? "SIGTERM" : "SIGINT";
}
