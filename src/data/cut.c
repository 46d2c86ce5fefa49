#include "data/cut.h"

#include <string.h>

/* Rows travel in parcels of about this size, so that the copy is never held twice. */
enum { PARCEL_BYTES = 1 << 20 };

/* A row travels as this, its terms and numbers if it has any, and its cells in one block: the
   entries of a sparse row, or the states of a packed one. */
typedef struct {
    pattern_facts facts;
    size_t unit, n_columns, cell_bytes;
    int64_t total;
} row_heading;

typedef struct {
    char *bytes;
    size_t size, room;
} buffer;

static void append(buffer *b, const void *bytes, size_t size, mfgmix_status *status) {
    b->bytes = reserve(b->bytes, &b->room, b->size + size, 1, status);
    if (!*status && size)
        memcpy(b->bytes + b->size, bytes, size);
    b->size += *status ? 0 : size;
}

typedef struct {
    const patterns *from;
    communicator across;
    size_t *first_feature; /* per block, and one past the last */
    int *sizes;            /* four lists for MPI_Alltoallv */
    buffer *parcels;       /* per block */
    buffer out, in;
    buffer facts, units, totals, terms; /* of the rows that have arrived */
} exchange;

/* The entries from `first` on that lie between the two `edges` of a block get the numbers that
   their features have in it. Returns where they end. */
static size_t renumber(row_entry *entries, size_t first, size_t count, const size_t *edges) {
    for (; first < count && entries[first].feature < edges[1]; first++)
        entries[first].feature -= (uint32_t)edges[0];
    return first;
}

static size_t number_bytes(const shard *rows) {
    return rows->features->numeric.count * sizeof(double);
}

/* Adds a pattern to the parcels, and returns the bytes that this took. */
static size_t pack_pattern(exchange *x, size_t n, mfgmix_status *status) {
    const shard *rows = x->from->rows;
    const size_t row = x->from->facts[n].row;
    const size_t n_columns = rows->terms ? rows->features->covariates.n_columns : 0;
    row_heading heading = {.facts = x->from->facts[n],
                           .unit = rows->sampling.unit ? rows->sampling.unit[row] : 0,
                           .n_columns = n_columns,
                           .total = rows->sparse ? shard_row_total(rows, row) : 0};
    size_t count = rows->features->n_features, bytes = 0;
    if (rows->sparse)
        count = shard_entries(rows, row, rows->entries);
    else
        shard_states(rows, row, rows->states);
    const char *cells = rows->sparse ? (const char *)rows->entries : (const char *)rows->states;
    const size_t size = rows->sparse ? sizeof *rows->entries : sizeof *rows->states;
    for (size_t block = 0, first = 0; block < (size_t)x->across.size; block++) {
        const size_t *edges = x->first_feature + block;
        const size_t end = rows->sparse ? renumber(rows->entries, first, count, edges) : edges[1];
        heading.cell_bytes = (end - first) * size;
        append(&x->parcels[block], &heading, sizeof heading, status);
        if (n_columns)
            append(&x->parcels[block], rows->terms + row * n_columns, n_columns * sizeof(double),
                   status);
        append(&x->parcels[block], any_numbers(rows, row), number_bytes(rows), status);
        append(&x->parcels[block], cells + first * size, heading.cell_bytes, status);
        bytes +=
            sizeof heading + n_columns * sizeof(double) + number_bytes(rows) + heading.cell_bytes;
        first = end;
    }
    return bytes;
}

/* Collective. Empties the parcels, and leaves those for this rank in x->in. */
static mfgmix_status send_parcels(exchange *x, mfgmix_status status) {
    const size_t n = (size_t)x->across.size;
    int *sent = x->sizes, *sent_at = sent + n, *got = sent_at + n, *got_at = got + n;
    x->out.size = x->in.size = 0;
    for (size_t block = 0; block < n; block++) {
        sent_at[block] = (int)x->out.size;
        sent[block] = (int)x->parcels[block].size;
        append(&x->out, x->parcels[block].bytes, x->parcels[block].size, &status);
        x->parcels[block].size = 0;
    }
    MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, x->across.comm);
    for (size_t block = 0; block < n; block++) {
        got_at[block] = (int)x->in.size;
        x->in.size += (size_t)got[block];
    }
    x->in.bytes = reserve(x->in.bytes, &x->in.room, x->in.size, 1, &status);
    status = agree(x->across, status);
    if (!status)
        MPI_Alltoallv(x->out.bytes, sent, sent_at, MPI_BYTE, x->in.bytes, got, got_at, MPI_BYTE,
                      x->across.comm);
    return status;
}

static mfgmix_status unpack_parcels(exchange *x, shard *cell) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t at = 0; !status && at < x->in.size;) {
        row_heading heading;
        memcpy(&heading, x->in.bytes + at, sizeof heading);
        at += sizeof heading;
        const size_t term_bytes = heading.n_columns * sizeof(double);
        heading.facts.row = cell->n_rows;
        append(&x->facts, &heading.facts, sizeof heading.facts, &status);
        append(&x->units, &heading.unit, sizeof heading.unit, &status);
        append(&x->totals, &heading.total, sizeof heading.total, &status);
        append(&x->terms, x->in.bytes + at, term_bytes, &status);
        at += term_bytes;
        const void *numbers = x->in.bytes + at;
        at += number_bytes(cell);
        const void *cells = x->in.bytes + at;
        const row_facts facts = {.weight = 1};
        if (!status)
            status = cell->sparse ? shard_append_entries(
                                        cell, cells, heading.cell_bytes / sizeof(row_entry), facts)
                                  : shard_append(cell, cells, facts);
        if (!status)
            status = shard_append_numbers(cell, numbers);
        at += heading.cell_bytes;
    }
    return status;
}

/* Collective across. Each rank sends a parcel at a time, until none has a pattern left. */
static mfgmix_status exchange_rows(exchange *x, shard *cell) {
    const schema *block = cell->features;
    MPI_Allgather(&block->features_before, sizeof(size_t), MPI_BYTE, x->first_feature,
                  sizeof(size_t), MPI_BYTE, x->across.comm);
    x->first_feature[x->across.size] = block->whole->n_features;
    mfgmix_status status = MFGMIX_OK;
    for (size_t n = 0; !status && comm_any(x->across, n < x->from->count);) {
        for (size_t bytes = 0; n < x->from->count && bytes < PARCEL_BYTES; n++)
            bytes += pack_pattern(x, n, &status);
        status = send_parcels(x, status);
        if (!status)
            status = agree(x->across, unpack_parcels(x, cell));
    }
    return status;
}

/* Collective. Gives `to` only its facts and their number. */
static mfgmix_status cut_rows(const patterns *from, const schema *block, shard *cell,
                              patterns *to) {
    const shard *rows = from->rows;
    const size_t n_blocks = (size_t)block->across.size;
    shard like = *rows;
    like.features = block;
    like.may_miss += block->features_before;
    like.expected_rows *= n_blocks;
    mfgmix_status status = shard_create_like(block->down, &like, cell);
    exchange x = {.from = from, .across = block->across};
    x.first_feature = allocate(n_blocks + 1, sizeof *x.first_feature, &status);
    x.sizes = allocate(n_blocks, 4 * sizeof *x.sizes, &status);
    x.parcels = allocate(n_blocks, sizeof *x.parcels, &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = exchange_rows(&x, cell);
    if (!status)
        status = sampling_copy(&rows->sampling, cell->n_rows, &cell->sampling);
    if (!status && cell->sampling.unit && x.units.size)
        memcpy(cell->sampling.unit, x.units.bytes, x.units.size);
    cell->whole = rows;
    cell->totals = (int64_t *)x.totals.bytes;
    cell->terms = (double *)x.terms.bytes;
    *to = (patterns){.rows = cell,
                     .count = cell->n_rows,
                     .total_count = from->total_count,
                     .counted = from->counted,
                     .of_people = from->of_people,
                     .facts = (pattern_facts *)x.facts.bytes};
    for (size_t i = 0; x.parcels && i < n_blocks; i++)
        free(x.parcels[i].bytes);
    void *blocks[] = {x.first_feature, x.sizes, x.parcels, x.out.bytes, x.in.bytes, x.units.bytes};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    return agree(rows->ranks, shard_finish(cell, status));
}

mfgmix_status patterns_cut(const patterns *from, const schema *block, shard *cell, patterns *to) {
    mfgmix_status status = cut_rows(from, block, cell, to);
    return status ? status : patterns_complete(to);
}

mfgmix_status shard_cut(const shard *rows, const schema *block, shard *cell, patterns *to) {
    *cell = (shard){0};
    *to = (patterns){0};
    mfgmix_status status = MFGMIX_OK;
    patterns all = {.rows = rows, .count = rows->n_rows, .total_count = rows->total_rows};
    all.facts = allocate(all.count, sizeof *all.facts, &status);
    const size_t before = comm_count_before(block->across, rows->n_rows);
    for (size_t n = 0; !status && n < all.count; n++)
        all.facts[n] = (pattern_facts){before + n, 1, rows->facts[n].weight, n};
    status = agree(rows->ranks, status);
    if (!status)
        status = cut_rows(&all, block, cell, to);
    free(all.facts);
    return status;
}
