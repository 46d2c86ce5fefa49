#include "kernel/kernel.h"

#include <string.h>

extern const kernel kernel_portable, kernel_avx2, kernel_avx512;

mfgmix_status kernel_select(const char *name, const kernel **chosen) {
    const kernel *usable[3] = {&kernel_portable};
    size_t count = 1;
#ifdef __x86_64__
    if ((__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")))
        usable[count++] = &kernel_avx2;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        usable[count++] = &kernel_avx512;
#endif
    while (count-- > 0)
        if (!strcmp(name, "auto") || !strcmp(name, usable[count]->name)) {
            *chosen = usable[count];
            return MFGMIX_OK;
        }
    return bad_input("this processor cannot run the %s kernel; use --kernel auto", name);
}
