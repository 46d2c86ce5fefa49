#include <string.h>

#include "kernel/game_kernel.h"

extern const game_kernel game_kernel_portable, game_kernel_avx2, game_kernel_avx512;

const game_kernel *game_kernel_of(const kernel *chosen) {
#ifdef __x86_64__
    if (!strcmp(chosen->name, "avx512"))
        return &game_kernel_avx512;
    if (!strcmp(chosen->name, "avx2"))
        return &game_kernel_avx2;
#else
    (void)chosen;
#endif
    return &game_kernel_portable;
}
