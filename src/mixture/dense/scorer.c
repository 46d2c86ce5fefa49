#include "mixture/dense/scorer.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

/* A block of one tile stays in the cache from scoring to accumulation. With more tiles, a block is
   long enough to repay loading each tile's part of the table. A quarter of that is better than
   scores that overflow the second cache. */
static size_t block_length(const code_layout *layout, size_t padded) {
    enum { CACHED_SCORES = 1 << 17, MOST_SCORES = 1 << 20 };
    size_t wanted = table_rows(layout) > 100 * layout->n_columns ? LONGEST_BLOCK : 4096;
    wanted = min_size(wanted, max_size(wanted / 4, CACHED_SCORES / padded));
    wanted = layout->n_columns <= TILE ? 512 : wanted;
    return round_up(min_size(wanted, MOST_SCORES / padded), RESPOND_SAMPLES);
}

mfgmix_status scorer_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                            size_t n_samples, scorer *s) {
    size_t padded = padded_components(capacity);
    *s = (scorer){.kernel = chosen, .layout = layout, .own_columns = {0, layout->n_columns}};
    s->block = min_size(block_length(layout, padded), round_up(n_samples + 1, PANEL));
    mfgmix_status status = MFGMIX_OK;
    s->logs = allocate_vectors(min_size(layout->n_categories, STRIP_CATEGORIES),
                               capacity * sizeof(double), &status);
    s->table = allocate_vectors(table_rows(layout), padded * sizeof(double), &status);
    s->base = allocate_vectors(padded, SUMS_OVER_COLUMNS * sizeof(double), &status);
    s->scores = allocate_vectors(s->block, padded * sizeof(double), &status);
    s->scratch = allocate_vectors(RESPOND_SAMPLES, padded * sizeof(double), &status);
    return status;
}

void scorer_free(scorer *s) {
    free(s->logs);
    free(s->kept);
    free(s->node.size ? NULL : s->table);
    shm_group_free(&s->node);
    free(s->base);
    free(s->scores);
    free(s->scratch);
    *s = (scorer){0};
}

void scorer_share(scorer *s, communicator ranks, size_t capacity) {
    /* A smaller table is built in about the time of a barrier. */
    enum { LARGE_TABLE = 1 << 19 };
    size_t own_bytes = SUMS_OVER_COLUMNS * round_up(capacity, PANEL) * sizeof(double);
    size_t table_bytes = table_rows(s->layout) * padded_components(capacity) * sizeof(double);
    if (ranks.size == 1 || table_bytes < LARGE_TABLE || s->layout->n_columns < SHM_GROUP_SIZE)
        return;
    shm_group_create(ranks, table_bytes + CACHE_LINE, own_bytes, &s->node);
    if (comm_any(ranks, s->node.size > 0))
        s->builders = ranks;
    if (s->node.size) {
        free(s->table);
        s->table = s->node.common;
        s->own_columns = partition(s->layout->n_columns, (int)s->node.member, (int)s->node.size);
    }
}

static range own_categories(const scorer *s) {
    const size_t first = first_category_of(s->layout, s->own_columns.first),
                 end = first_category_of(s->layout, s->own_columns.first + s->own_columns.count);
    return (range){s->first_category + first, end - first};
}

mfgmix_status scorer_keep_logarithms(scorer *s, size_t capacity) {
    mfgmix_status status = MFGMIX_OK;
    s->kept = allocate_vectors(1 + own_categories(s).count, capacity * sizeof(double), &status);
    return status;
}

const double *scorer_logarithms(const scorer *s, range rows) {
    const range own = own_categories(s);
    if (!s->kept || rows.first < own.first || rows.first + rows.count > own.first + own.count)
        return NULL;
    return s->kept + (1 + rows.first - own.first) * s->components;
}

void scorer_tabulate(scorer *s, const model *m) {
    /* Logarithms are rounded to the finest grid on which the largest possible score is still a
       double. Every partial sum is then exact, so a score does not depend on the order of its
       terms: not on the packing, the tiling or the kernel. */
    double largest = -log(PROBABILITY_FLOOR) * (double)(m->features->n_features + 1);
    s->quantum = ldexp(1, ilogb(fmax(largest, 128)) - 52);
    s->components = m->components;
    range own = s->own_columns;
    s->kernel->tabulate(s->layout, m->components, m->pi + s->first_category * m->components,
                        s->node.member == 0 && s->first_category == 0 ? model_alpha(m) : NULL,
                        s->quantum, own.first, own.first + own.count, s->logs, s->kept, s->table,
                        s->base);
}

/* The barrier spans the communicator, as a shared-memory group keeps no communicator of its own. */
void scorer_join(scorer *s) {
    size_t count = SUMS_OVER_COLUMNS * padded_components(s->components);
    if (s->node.size)
        memcpy(s->node.part[0], s->base, count * sizeof *s->base);
    atomic_thread_fence(memory_order_release);
    if (s->builders.size)
        MPI_Barrier(s->builders.comm);
    atomic_thread_fence(memory_order_acquire);
    for (size_t member = 1; member < s->node.size; member++)
        for (size_t i = 0; i < count; i++)
            s->base[i] += ((const double *)s->node.part[member])[i];
}

void scorer_score(scorer *s, code_block block) {
    s->kernel->score(s->layout, s->components, s->table, s->base, block, s->scores);
}
