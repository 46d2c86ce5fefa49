#include "cli/deadline.h"

#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/time.h>
#include <sysexits.h>
#include <unistd.h>

#include "io/store/locked_output.h"

static const char *volatile last_words;

static void end_process(int number) {
    (void)number;
    ssize_t written = write(STDERR_FILENO, last_words, strlen(last_words));
    (void)written;
    abandon_outputs();
    _exit(EX_TEMPFAIL);
}

void set_deadline(double seconds_from_now, const char *message) {
    last_words = message;
    struct sigaction action = {.sa_handler = end_process};
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(SIGALRM, &action, NULL);
    double seconds = fmin(fmax(seconds_from_now, 1e-3), 1e8);
    struct itimerval timer = {
        .it_value = {(time_t)seconds, (suseconds_t)(1e6 * (seconds - floor(seconds)))}};
    (void)setitimer(ITIMER_REAL, &timer, NULL);
}

void lift_deadline(void) {
    struct itimerval never = {{0, 0}, {0, 0}};
    (void)setitimer(ITIMER_REAL, &never, NULL);
}
