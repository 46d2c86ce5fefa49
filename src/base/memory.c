#include "base/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Large arrays cost fewer faults and address translations on huge pages. The advice covers every
   page that the block touches, since realloc cannot move a mapping whose parts differ. */
static void *on_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (block && bytes >= HUGE_PAGE) {
        size_t page = (size_t)sysconf(_SC_PAGESIZE), before = (uintptr_t)block % page;
        (void)madvise((char *)block - before, round_up(before + bytes, page), MADV_HUGEPAGE);
    }
#endif
    (void)bytes;
    return block;
}

/* A block that is partly used may waste a huge page, which matters only if it is small. */
static void *if_large(void *block, size_t bytes) {
    return bytes >= (size_t)4 * HUGE_PAGE ? on_huge_pages(block, bytes) : block;
}

/* Linux clears discarded pages when they are next touched, so what is never used costs nothing. */
static void clear(void *block, size_t bytes, bool whole_pages) {
#ifdef __linux__
    if (whole_pages && madvise(block, bytes, MADV_DONTNEED) == 0)
        return;
#endif
    (void)whole_pages;
    memset(block, 0, bytes);
}

static void *checked(void *block, size_t count, size_t size, mfgmix_status *status) {
    if (!block)
        *status = failure("out of memory: %.1f MiB more were needed; use more nodes or a smaller "
                          "model",
                          (double)count * (double)size / 0x1p20);
    return block;
}

static bool representable(size_t count, size_t size) {
    return product(count, size) < PTRDIFF_MAX / 2;
}

void *allocate(size_t count, size_t size, mfgmix_status *status) {
    if (*status)
        return NULL;
    void *block = representable(count, size) ? calloc(max_size(count * size, 1), 1) : NULL;
    return checked(if_large(block, count * size), count, size, status);
}

void *allocate_vectors(size_t count, size_t size, mfgmix_status *status) {
    if (*status)
        return NULL;
    void *block = NULL;
    if (representable(count, size)) {
        size_t bytes = round_up(count * size, CACHE_LINE) + CACHE_LINE;
        size_t alignment = suits_huge_pages(bytes) ? HUGE_PAGE : CACHE_LINE;
        bytes = round_up(bytes, alignment);
        block = on_huge_pages(aligned_alloc(alignment, bytes), bytes);
        if (block)
            clear(block, bytes, alignment == HUGE_PAGE);
    }
    return checked(block, count, size, status);
}

void *reserve(void *items, size_t *capacity, size_t count, size_t size, mfgmix_status *status) {
    if (*status || (items && count <= *capacity))
        return items;
    size_t wanted = max_size(max_size(count, product(*capacity, 2)), 4);
    void *block = representable(wanted, size) ? realloc(items, max_size(wanted * size, 1)) : NULL;
    if (!checked(block, wanted, size, status))
        return items;
    *capacity = wanted;
    return if_large(block, wanted * size);
}

char *copy_string(const char *string, mfgmix_status *status) {
    size_t size = strlen(string) + 1;
    char *copy = allocate(size, 1, status);
    return copy ? memcpy(copy, string, size) : NULL;
}

char **copy_strings(char *const *names, size_t count, mfgmix_status *status) {
    char **copy = allocate(count, sizeof *copy, status);
    for (size_t i = 0; !*status && i < count; i++)
        copy[i] = names[i] ? copy_string(names[i], status) : NULL;
    return copy;
}

void free_strings(char **strings, size_t count) {
    for (size_t i = 0; strings && i < count; i++)
        free(strings[i]);
    free(strings);
}
