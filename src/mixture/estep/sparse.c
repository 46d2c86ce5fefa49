/* The two products of storage.h on sparse rows. A table has a row for each slot. */
#include <string.h>

#include "data/sparse_rows.h"
#include "mixture/estep/sparse_blocks.h"
#include "mixture/estep/storage.h"

typedef struct {
    const sparse_kernel *loops;
    row_encoder encoder;
    size_t *listed; /* the rows of a block, while it is encoded */
    size_t n_blocks;
    encoded_rows *blocks; /* all of the patterns; or one, for any block of rows */

    size_t components; /* of the loaded table */
    bool has_model;    /* in it, so counts need rounding, and their multinomial coefficient */
    double *logs;      /* [category][component], for one strip */
    double *table;     /* in panels: what listing each slot adds to a score */
    double *base;      /* per component: the score of a row that lists nothing */

    size_t summed;      /* the components of the sums */
    uint64_t *sums;     /* in panels over the slots, and then a padded row of totals */
    uint64_t *previous; /* per block, in panels: the contributions that are in the sums; or NULL */
    uint32_t *changed;  /* scratch for one block */
    uint64_t *reduced;  /* where the sums of all ranks arrive */
    int64_t *counts;    /* [category][component], then the components' totals */
} sparse_storage;

/* A long block repays bringing each tile of the table into the cache. Its entries are numbered in
   32 bits. */
static size_t block_length(const shard *rows, size_t capacity, bool repeated) {
    (void)capacity;
    return min_size(repeated ? 32768 : 256, UINT32_MAX / rows->features->n_features - PANEL);
}

static mfgmix_status encode_patterns(const storage *s, sparse_storage *p) {
    mfgmix_status status = MFGMIX_OK;
    p->blocks = allocate(s->data->count / s->block + 1, sizeof *p->blocks, &status);
    while (!status && storage_block(s, p->n_blocks).count) {
        const range own = storage_block(s, p->n_blocks);
        size_t n_entries = 0;
        for (size_t n = 0; n < own.count; n++) {
            p->listed[n] = s->data->facts[own.first + n].row;
            n_entries += sparse_row_at(s->rows->sparse, p->listed[n]).length;
        }
        encoded_rows *encoded = &p->blocks[p->n_blocks++];
        status = encoded_rows_create(&p->encoder, own.count, n_entries, encoded);
        if (!status)
            encode_rows(&p->encoder, p->listed, own.count, encoded);
    }
    return status;
}

static mfgmix_status make_room_for_any_block(const storage *s, sparse_storage *p) {
    const size_t *start = s->rows->sparse->start, n_rows = s->rows->n_rows;
    size_t most = 0;
    for (size_t n = 0; n < n_rows; n += s->block)
        most = max_size(most, start[min_size(n + s->block, n_rows)] - start[n]);
    mfgmix_status status = MFGMIX_OK;
    p->blocks = allocate(1, sizeof *p->blocks, &status);
    return status ? status
                  : encoded_rows_create(&p->encoder, s->block, most, &p->blocks[p->n_blocks++]);
}

static mfgmix_status create(storage *s) {
    mfgmix_status status = MFGMIX_OK;
    sparse_storage *p = s->state = allocate(1, sizeof *p, &status);
    if (status)
        return status;
    const shard *rows = s->rows;
    const size_t row_bytes = padded_components(s->capacity) * sizeof(double);
    p->loops = sparse_kernel_of(s->kernel);
    row_encoder_prepare(s->kernel, rows, s->capacity, s->data != NULL, &p->encoder);
    p->listed = allocate(s->block, sizeof *p->listed, &status);
    p->logs = allocate_vectors(STRIP_CATEGORIES + rows->features->max_states, row_bytes, &status);
    p->table = allocate_vectors(rows->sparse->n_slots + 2, row_bytes, &status);
    p->base = allocate_vectors(1, row_bytes, &status);
    if (!s->data)
        return status ? status : make_room_for_any_block(s, p);
    p->sums = allocate_vectors(rows->sparse->n_slots + 2, row_bytes, &status);
    /* Long rows soon settle in one component, and then add nothing new. That is worth remembering
       unless it takes far more memory than the whole rows. */
    if (row_bytes <= 2 * shard_row_bytes(whole_shard(rows)))
        p->previous = allocate_vectors(round_up(s->data->count, PANEL), row_bytes, &status);
    p->changed = allocate(2 * s->block + 1, sizeof *p->changed, &status);
    p->counts =
        allocate_vectors(rows->features->n_categories + 1, s->capacity * sizeof(int64_t), &status);
    return status ? status : encode_patterns(s, p);
}

static void release(storage *s) {
    sparse_storage *p = s->state;
    for (size_t b = 0; b < p->n_blocks; b++)
        encoded_rows_free(&p->blocks[b]);
    void *arrays[] = {p->listed, p->blocks,   p->logs,    p->table, p->base,
                      p->sums,   p->previous, p->changed, p->counts};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
}

/* The features from d on whose categories make a strip. */
static range strip_from(const schema *features, size_t d) {
    size_t end = d;
    while (end < features->n_features &&
           features->first_category[end] - features->first_category[d] < STRIP_CATEGORIES / 4)
        end++;
    return (range){d, end - d};
}

/* A slot takes back the value of state 0, which is exact on the grid of the scores. Counts have
   nothing to take back. */
static void tabulate(const storage *s, sparse_storage *p, range strip, const double *values) {
    p->loops->tabulate(p->encoder.tiling.n_slots, p->components, strip.count,
                       s->rows->features->first_category + strip.first,
                       s->rows->sparse->first_slot + strip.first, values, p->table,
                       shard_has_counts(s->rows) ? NULL : p->base);
}

static sparse_storage *begin_table(storage *s, size_t components, bool has_model) {
    sparse_storage *p = s->state;
    p->components = components;
    p->has_model = has_model;
    memset(p->base, 0, padded_components(components) * sizeof *p->base);
    return p;
}

/* The logarithms for counts are rounded later, with their row. */
static void load(storage *s, const model *m) {
    sparse_storage *p = begin_table(s, m->components, true);
    const schema *features = m->features;
    const double quantum = shard_has_counts(s->rows) ? 0 : score_quantum(features);
    if (is_first_block(features))
        s->kernel->logarithms(model_alpha(m), m->components, quantum, p->base);
    for (range strip = strip_from(features, 0); strip.count;
         strip = strip_from(features, strip.first + strip.count)) {
        const range own = values_of_piece(m, strip);
        s->kernel->logarithms(m->pi + own.first, own.count, quantum, p->logs);
        tabulate(s, p, strip, p->logs);
    }
}

static void load_table(storage *s, size_t columns, const double *values) {
    sparse_storage *p = begin_table(s, columns, false);
    const schema *features = s->rows->features;
    for (range strip = strip_from(features, 0); strip.count;
         strip = strip_from(features, strip.first + strip.count))
        tabulate(s, p, strip, values + features->first_category[strip.first] * columns);
}

/* Integer sums can be updated exactly, so going on from the last ones never alters a result. */
static void begin_sums(storage *s, size_t components) {
    sparse_storage *p = s->state;
    const size_t row_bytes = padded_components(components) * sizeof *p->sums;
    s->n_sums++;
    if (!p->previous || components != p->summed) {
        memset(p->sums, 0, (p->encoder.tiling.n_slots + 1) * row_bytes);
        if (p->previous)
            memset(p->previous, 0, round_up(s->data->count, PANEL) * row_bytes);
    }
    p->summed = components;
}

static void score(storage *s, size_t block, double *scores) {
    const sparse_storage *p = s->state;
    const encoded_rows *encoded = &p->blocks[block];
    sparse_block entries = encoded->entries;
    entries.rounder = p->has_model ? entries.rounder : NULL;
    const size_t count = entries.count;
    const double *rounder = entries.rounder;
    for (size_t first = 0; first < p->components; first += PANEL) {
        const size_t width = panel_width(p->components, first);
        const double *base = p->base + first;
        double *row = scores + first * count;
        for (size_t n = 0; !rounder && n < count; n++, row += width)
            for (size_t k = 0; k < width; k++)
                row[k] = base[k];
        for (size_t n = 0; rounder && n < count; n++, row += width)
            for (size_t k = 0; k < width; k++)
                row[k] = base[k] + rounder[n] - rounder[n] + encoded->log_coefficient[n];
    }
    p->loops->score(p->encoder.tiling, p->components, p->table, &entries, scores);
}

static void score_rows(storage *s, range rows, double *scores) {
    sparse_storage *p = s->state;
    for (size_t i = 0; i < rows.count; i++)
        p->listed[i] = rows.first + i;
    encode_rows(&p->encoder, p->listed, rows.count, &p->blocks[0]);
    score(s, 0, scores);
}

static void add(storage *s, size_t block, void *contributions) {
    sparse_storage *p = s->state;
    const size_t padded = padded_components(p->summed);
    p->loops->accumulate(p->encoder.tiling, p->summed, &p->blocks[block].entries, contributions,
                         p->previous ? p->previous + block * s->block * padded : NULL, p->changed,
                         p->sums, p->sums + p->encoder.tiling.n_slots * padded);
}

/* The sums are by slot, which leaves out state 0 and so halves a message for binary features. The
   next pass needs this rank's own, so those of all ranks go where the table was. */
static local_sums sums(storage *s) {
    sparse_storage *p = s->state;
    const size_t count = (p->encoder.tiling.n_slots + 1) * padded_components(p->summed);
    p->reduced =
        s->rows->ranks.size == 1 ? p->sums : memcpy(p->table, p->sums, count * sizeof *p->sums);
    return (local_sums){(int64_t *)p->reduced, count};
}

static const int64_t *counts(storage *s) {
    sparse_storage *p = s->state;
    const schema *features = s->rows->features;
    const size_t n_slots = p->encoder.tiling.n_slots;
    const uint64_t *totals = p->reduced + n_slots * padded_components(p->summed);
    p->loops->fold(n_slots, p->summed, features->n_features, features->first_category,
                   s->rows->sparse->first_slot, p->reduced,
                   shard_has_counts(s->rows) ? NULL : totals, p->counts);
    memcpy(p->counts + features->n_categories * p->summed, totals, p->summed * sizeof *totals);
    return p->counts;
}

const storage_methods SPARSE_STORAGE = {block_length, create, release,    load, load_table,
                                        score_rows,   score,  begin_sums, add,  sums,
                                        counts,       NULL,   NULL};
