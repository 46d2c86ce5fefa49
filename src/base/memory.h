/* Checked sizes and allocations. Each allocator does nothing if *status is already a failure and
   sets it if it fails, so a run of calls needs one test at its end. Release with free(). */
#ifndef MFGMIX_BASE_MEMORY_H
#define MFGMIX_BASE_MEMORY_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#include "base/status.h"

enum { CACHE_LINE = 64 };

static inline size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

static inline size_t round_up(size_t n, size_t multiple) {
    return (n + multiple - 1) / multiple * multiple;
}

enum { HUGE_PAGE = 1 << 21 };

/* Whole huge pages are taken only where they waste little. */
static inline bool suits_huge_pages(size_t bytes) {
    return bytes > 0 && round_up(bytes, HUGE_PAGE) - bytes <= bytes / 3;
}

/* a * b, or SIZE_MAX on overflow, which no allocation or file can satisfy. */
static inline size_t product(size_t a, size_t b) {
    size_t result = 0;
    return __builtin_mul_overflow(a, b, &result) ? SIZE_MAX : result;
}

/* Zeroed memory. */
void *allocate(size_t count, size_t size, mfgmix_status *status);
/* Zeroed memory on a cache line, followed by one spare line that a vector access may reach. */
void *allocate_vectors(size_t count, size_t size, mfgmix_status *status);
/* Makes room for `count` items, at least doubling *capacity. Returns `items` on failure. */
void *reserve(void *items, size_t *capacity, size_t count, size_t size, mfgmix_status *status);
char *copy_string(const char *string, mfgmix_status *status);
/* Any of them may be NULL. */
char **copy_strings(char *const *names, size_t count, mfgmix_status *status);
void free_strings(char **strings, size_t count);

#endif
