/* The two products of storage.h on rows that have no category, since all their features are
   numeric. A score is log alpha, and the only sums are the components' totals. */
#include <string.h>

#include "mixture/estep/storage.h"

typedef struct {
    size_t components;
    double *log_alpha; /* these two lie behind the struct, and are padded */
    int64_t *totals;
} bare_storage;

static size_t block_length(const shard *rows, size_t capacity, bool repeated) {
    (void)rows, (void)capacity, (void)repeated;
    return NUMERIC_SAMPLES;
}

static mfgmix_status create(storage *s) {
    const size_t room = round_up(s->capacity, PANEL) + PANEL;
    mfgmix_status status = MFGMIX_OK;
    bare_storage *b = s->state = allocate(1, sizeof *b + 2 * room * sizeof(double), &status);
    if (b)
        *b = (bare_storage){0, (double *)(b + 1), (int64_t *)(b + 1) + room};
    return status;
}

static void release(storage *s) {
    (void)s;
}

static void load(storage *s, const model *m) {
    bare_storage *b = s->state;
    b->components = m->components;
    s->kernel->logarithms(model_alpha(m), m->components, score_quantum(m->features), b->log_alpha);
}

static void score_rows(storage *s, range rows, double *scores) {
    const bare_storage *b = s->state;
    const size_t count = round_up(rows.count, PANEL);
    for (size_t k = 0; k < b->components; k += PANEL) {
        const size_t width = panel_width(b->components, k);
        double line[PANEL], *panel = scores + k * count;
        for (size_t i = 0; i < PANEL; i++)
            line[i] = b->log_alpha[k + i % width];
        for (size_t at = 0; at < count * width; at += PANEL)
            memcpy(panel + at, line, sizeof line);
    }
}

static void score(storage *s, size_t block, double *scores) {
    score_rows(s, storage_block(s, block), scores);
}

static void begin_sums(storage *s, size_t components) {
    memset(((bare_storage *)s->state)->totals, 0, padded_components(components) * sizeof(int64_t));
}

static void add(storage *s, size_t block, void *contributions) {
    const bare_storage *b = s->state;
    const size_t count = round_up(storage_block(s, block).count, PANEL);
    for (size_t k = 0; k < b->components; k += PANEL)
        (void)s->kernel->find_changes(panel_width(b->components, k), count,
                                      (int64_t *)contributions + k * count, NULL, NULL,
                                      (uint64_t *)b->totals + k);
}

static local_sums sums(storage *s) {
    const bare_storage *b = s->state;
    return (local_sums){b->totals, b->components};
}

static const int64_t *counts(storage *s) {
    return ((const bare_storage *)s->state)->totals;
}

const storage_methods BARE_STORAGE = {.block_length = block_length,
                                      .create = create,
                                      .free = release,
                                      .load = load,
                                      .score_rows = score_rows,
                                      .score = score,
                                      .begin_sums = begin_sums,
                                      .add = add,
                                      .sums = sums,
                                      .counts = counts};
