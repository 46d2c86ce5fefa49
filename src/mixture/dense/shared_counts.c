#include "mixture/dense/shared_counts.h"

#include <stdatomic.h>

int64_t *shared_counts_create(const division *shares, size_t count, shm_group *node) {
    shm_group_create(shares->ranks, 0, count * sizeof(int64_t) + CACHE_LINE, node);
    return (int64_t *)node->part[0];
}

void shared_counts_add(const division *shares, const shm_group *node, size_t components,
                       size_t n_after) {
    int64_t *after = (int64_t *)node->part[0] + shares->features->n_categories * components;
    /* A rank has this sum only when all have written their counts. */
    atomic_thread_fence(memory_order_release);
    comm_sum_in_place(shares->ranks, after, n_after);
    atomic_thread_fence(memory_order_acquire);
    size_t first = shares->own[0].rows.first * components,
           count = shares->own[0].rows.count * components;
    uint64_t *restrict own = (uint64_t *)node->part[0] + first;
    for (size_t member = 1; member < node->size; member++) {
        const uint64_t *restrict theirs = (const uint64_t *)node->part[member] + first;
        for (size_t i = 0; i < count; i++)
            own[i] += theirs[i];
    }
}
