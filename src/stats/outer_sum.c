#include "stats/outer_sum.h"

#include <string.h>

#include "kernel/kernel.h"

/* So many products below this size fit a word. */
enum { MOST_GATHERED = 1 << 11, LARGEST_GATHERED = 1 << 7 };

mfgmix_status outer_sum_create(size_t size, outer_sum *s) {
    mfgmix_status status = MFGMIX_OK;
    *s = (outer_sum){.size = size};
    s->totals = allocate(product(size, size), sizeof *s->totals, &status);
    s->gathered = allocate(product(size, size), sizeof *s->gathered, &status);
    s->run = allocate(size + 1, sizeof *s->run, &status);
    return status;
}

void outer_sum_free(outer_sum *s) {
    free(s->totals);
    free(s->gathered);
    free(s->run);
    *s = (outer_sum){0};
}

static void flush_gathered(outer_sum *s) {
    const int64_t half = 1 << 22;
    for (size_t i = 0; i < s->size; i++)
        for (size_t at = i * s->size + i; at < (i + 1) * s->size; at++) {
            int64_t low = s->gathered[at] % half;
            exact_add(&s->totals[at], (double)(s->gathered[at] - low) * 0x1p-44);
            exact_add(&s->totals[at], (double)low * 0x1p-44);
            s->gathered[at] = 0;
        }
    s->n_gathered = 0;
}

static void gather_multiple(size_t n, double a, const double *restrict x, int64_t *restrict sums) {
    const union {
        double real;
        int64_t bits;
    } rounder = {ROUNDER};
    for (size_t i = 0; i < n; i++) {
        double rounded = a * x[i] + rounder.real;
        int64_t bits = 0;
        memcpy(&bits, &rounded, sizeof bits);
        sums[i] += bits - rounder.bits;
    }
}

void outer_sum_add(outer_sum *s, double weight, const double *x) {
    size_t n_bounds = 0;
    bool is_usual = true;
    for (size_t i = 0; i <= s->size; i++) {
        bool inside = i < s->size && x[i] != 0;
        if (inside != n_bounds % 2)
            s->run[n_bounds++] = i;
        is_usual = is_usual && (!inside || weight * x[i] * x[i] < LARGEST_GATHERED - 1);
    }
    for (size_t a = 0; a < n_bounds; a += 2)
        for (size_t i = s->run[a]; i < s->run[a + 1]; i++)
            for (size_t b = a; b < n_bounds; b += 2) {
                size_t first = max_size(i, s->run[b]), end = s->run[b + 1];
                if (is_usual)
                    gather_multiple(end - first, weight * x[i] * 0x1p44, x + first,
                                    s->gathered + i * s->size + first);
                for (size_t j = first; !is_usual && j < end; j++)
                    exact_add(&s->totals[i * s->size + j], weight * x[i] * x[j]);
            }
    if (++s->n_gathered == MOST_GATHERED)
        flush_gathered(s);
}

void outer_sum_collect(communicator ranks, outer_sum *s, double factor, double *out) {
    flush_gathered(s);
    exact_collect(ranks, s->totals, s->size * s->size, factor, out);
}
