#include "mixture/estep/packed.h"

#include "data/grid.h"
#include "data/packed_rows.h"
#include "kernel/screen.h"

/* A block of one tile stays in the cache from scoring to accumulation. With more tiles, a block is
   long enough to repay loading each tile's part of the table. A quarter of that is better than
   scores that overflow the second cache. */
static size_t block_length(const shard *rows, size_t capacity, bool repeated) {
    enum { CACHED_SCORES = 1 << 17 };
    const code_layout *layout = &rows->packed->packing.layout;
    if (!repeated)
        return MOST_SINGLE_ROWS;
    size_t wanted = table_rows(layout) > 100 * layout->n_columns ? LONGEST_BLOCK : 4096;
    wanted = min_size(wanted, max_size(wanted / 4, CACHED_SCORES / padded_components(capacity)));
    return layout->n_columns <= TILE ? 512 : wanted;
}

/* Remembering contributions pays when a row is long enough for responsibilities to settle at 0 or
   1, and when they do not take far more memory than the row. */
bool packed_remembers(const shard *rows, size_t capacity) {
    const size_t columns = shard_row_bytes(whole_shard(rows));
    return columns >= 40 && padded_components(capacity) * sizeof(int64_t) <= 16 * columns;
}

static mfgmix_status create(storage *s) {
    mfgmix_status status = MFGMIX_OK;
    packed_storage *p = s->state = allocate(1, sizeof *p, &status);
    if (status)
        return status;
    const code_layout *layout = &s->rows->packed->packing.layout;
    const size_t row_bytes = padded_components(s->capacity) * sizeof(double);
    *p = (packed_storage){.kernel = s->kernel, .layout = layout};
    p->logs =
        allocate_vectors(min_size(layout->n_categories, STRIP_CATEGORIES), row_bytes, &status);
    p->table = allocate_vectors(table_rows(layout), row_bytes, &status);
    p->base = allocate_vectors(SUMS_OVER_COLUMNS, row_bytes, &status);
    if (!s->data)
        return status;
    p->counts = allocate_vectors(layout->n_categories + 1, s->capacity * sizeof(int64_t), &status);
    const size_t remembered =
        packed_remembers(s->rows, s->capacity) ? padded_components(s->capacity) : 0;
    block_shape shape = {s->block, remembered, false, layout, NULL};
    if (!status)
        status = packed_blocks_create(s->data, shape, &p->blocks);
    return status ? status
                  : histogram_create(s->kernel, layout, s->capacity, s->block, &p->histogram);
}

static void release(storage *s) {
    packed_storage *p = s->state;
    free(p->logs);
    free(p->kept);
    free(p->table);
    free(p->base);
    free(p->counts);
    packed_blocks_free(&p->blocks);
    histogram_free(&p->histogram);
}

static void load(storage *s, const model *m) {
    packed_storage *p = s->state;
    p->components = m->components;
    s->kernel->tabulate(p->layout, m->components, m->pi,
                        is_first_block(m->features) ? model_alpha(m) : NULL,
                        score_quantum(m->features), p->logs, p->kept, p->table, p->base);
}

static void load_table(storage *s, size_t columns, const double *values) {
    packed_storage *p = s->state;
    p->components = columns;
    s->kernel->tabulate_values(p->layout, columns, values, p->table, p->base);
}

/* Integer sums can be updated exactly, so going on from the last ones never alters a result. */
static void begin_sums(storage *s, size_t components) {
    packed_storage *p = s->state;
    s->n_sums++;
    p->is_fresh = !p->blocks.previous || components != p->histogram.components;
    if (p->is_fresh) {
        packed_blocks_forget(&p->blocks);
        histogram_clear(&p->histogram, components);
    }
}

/* Each row is scored once, which would not repay encoding a block. */
static void score_rows(storage *s, range block, double *scores) {
    const packed_storage *p = s->state;
    const size_t count = round_up(block.count, PANEL);
    const uint8_t *rows[MOST_SINGLE_ROWS] = {NULL};
    for (size_t i = 0; i < count; i++)
        rows[i] = packed_row(s->rows->packed, block.first + (i < block.count ? i : 0));
    s->kernel->screen->score_rows(p->layout, p->components, p->table, p->base, rows, count, scores);
}

static void score(storage *s, size_t block, double *scores) {
    const packed_storage *p = s->state;
    s->kernel->score(p->layout, p->components, p->table, p->base,
                     packed_block_at(&p->blocks, block).codes, scores);
}

static void add(storage *s, size_t block, void *contributions) {
    packed_storage *p = s->state;
    const pattern_block own = packed_block_at(&p->blocks, block);
    histogram_add(&p->histogram, &own, contributions);
}

static local_sums sums(storage *s) {
    packed_storage *p = s->state;
    histogram_fold(&p->histogram, p->counts);
    return (local_sums){p->counts, (p->layout->n_categories + 1) * p->histogram.components};
}

static const int64_t *counts(storage *s) {
    return ((const packed_storage *)s->state)->counts;
}

static mfgmix_status keep_logarithms(storage *s) {
    packed_storage *p = s->state;
    mfgmix_status status = MFGMIX_OK;
    p->kept = allocate_vectors(1 + p->layout->n_categories, s->capacity * sizeof(double), &status);
    return status;
}

typedef struct {
    const packed_storage *storage;
    const model *model;
    double quantum;
} weighed_model;

static double weigh_piece(void *context, range piece) {
    const weighed_model *of = context;
    const packed_storage *p = of->storage;
    const range own = values_of_piece(of->model, piece);
    return p->kernel->weigh_logarithms(of->model->pi + own.first,
                                       p->kept + p->components + own.first, p->counts + own.first,
                                       own.count, of->quantum);
}

static double weigh_logarithms(const storage *s, const model *m) {
    const packed_storage *p = s->state;
    weighed_model of = {p, m, score_quantum(m->features)};
    return sum_over_pieces(m->features, weigh_piece, &of) +
           s->kernel->weigh_logarithms(model_alpha(m), NULL, p->counts + theta_size(m),
                                       m->components, of.quantum);
}

const storage_methods PACKED_STORAGE = {
    block_length, create, release, load,   load_table,      score_rows,      score,
    begin_sums,   add,    sums,    counts, keep_logarithms, weigh_logarithms};
