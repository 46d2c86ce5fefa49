#include "io/source/stop.h"

#include "base/machine.h"

static const double GRACE_SECONDS = 0.5;

static struct {
    int (*requested)(void);
    double deadline; /* 0 until the request is seen */
    bool happened;
} stop;

void stop_reading_when(int (*requested)(void)) {
    stop.requested = requested;
}

mfgmix_status check_stop(void) {
    if (!stop.requested || !stop.requested())
        return MFGMIX_OK;
    const double now = node_seconds();
    if (stop.deadline == 0)
        stop.deadline = now + GRACE_SECONDS;
    if (now < stop.deadline)
        return MFGMIX_OK;
    stop.happened = true;
    return failure("stopped by a signal while the input was being read; nothing was written, and "
                   "any earlier checkpoint stands");
}

bool reading_was_stopped(void) {
    return stop.happened;
}
