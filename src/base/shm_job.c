#include "base/shm_job.h"

#include <sched.h>

void shm_job_complete(shm_job *job, const shm_group *node, unsigned long turn, size_t count,
                      void (*work)(void *context, range items), void *context) {
    /* A rank starts at its own share of the items, which is the likeliest to be in its cache. */
    const size_t first = node->size ? JOB_PARTS * node->member / node->size : 0;
    for (size_t i = 0; i < JOB_PARTS; i++) {
        const size_t part = (first + i) % JOB_PARTS;
        if (atomic_exchange(&job->begun[part], turn) == turn)
            continue;
        const range items = partition(count, (int)part, JOB_PARTS);
        if (items.count)
            work(context, items);
        atomic_store(&job->done[part], turn);
    }
    for (size_t part = 0; part < JOB_PARTS; part++)
        while (atomic_load(&job->done[part]) != turn)
            (void)sched_yield();
}
