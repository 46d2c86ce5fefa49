/* Preloaded into ranks of MPICH, which spin while they wait. With more ranks than cores, each
   message would otherwise cost a whole time slice. */
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*real)(void *);
    if (!real)
        *(void **)&real = dlsym(RTLD_NEXT, "ucp_worker_progress");
    unsigned events = real(worker);
    if (events == 0)
        (void)sched_yield();
    return events;
}
