#include "kernel/sparse.h"

#include <string.h>

extern const sparse_kernel sparse_kernel_portable, sparse_kernel_avx2, sparse_kernel_avx512;

const sparse_kernel *sparse_kernel_of(const kernel *chosen) {
    if (!strcmp(chosen->name, "portable"))
        return &sparse_kernel_portable;
#ifdef __x86_64__
    return strcmp(chosen->name, "avx2") ? &sparse_kernel_avx512 : &sparse_kernel_avx2;
#else
    return &sparse_kernel_portable;
#endif
}
