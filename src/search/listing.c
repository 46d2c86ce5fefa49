#include "search/listing.h"

#include <math.h>
#include <string.h>

/* Beyond this many slots on one rank, packed rows are decoded each time that they are read. */
static const size_t MOST_DECODED = (size_t)1 << 25;

enum { LANES = 4, MOST_VECTORS = 6, PIECE_ENTRIES = 100, FINE_STEP = 4 };

/* A further row of the table must serve this many entries, and slots have few on average. */
enum { ENTRIES_PER_ROW = 16, MEAN_DEPTH = 4 };
/* Unsigned, because the lanes past the last column may hold anything, and so overflow. */
typedef uint32_t integers
    __attribute__((vector_size(LANES * sizeof(int32_t)), aligned(4), may_alias));

static communicator across(const listing *l) {
    return ranks_across(l->data->rows->features);
}

static mfgmix_status decode(listing *l, size_t n, size_t place) {
    size_t count = shard_entries(l->data->rows, l->data->facts[n].row, l->entries);
    return sparse_rows_append(l->decoded, place, l->entries, count);
}

static mfgmix_status find_lists(listing *l) {
    const shard *rows = l->data->rows;
    l->lists = rows->sparse;
    if (rows->sparse)
        return MFGMIX_OK;
    size_t n_features = rows->features->n_features;
    mfgmix_status status = sparse_rows_create(rows->features, rows->may_miss, &l->decoded);
    l->lists = l->decoded;
    l->entries = allocate(n_features, sizeof *l->entries, &status);
    for (size_t n = 0; !status && n < l->data->count && l->decoded->start[n] < MOST_DECODED; n++)
        status = decode(l, n, l->n_decoded++);
    /* The ranks across the grid must have the same blocks of rows. */
    l->n_decoded = (size_t)-comm_max(across(l), -(double)l->n_decoded);
    return status ? status : sparse_rows_extend(l->decoded, l->n_decoded, n_features);
}

/* Rows that are seldom repeated count exactly. Other weights are rounded, to quarters of their
   mean. */
static void round_weights(listing *l) {
    const patterns *data = l->data;
    communicator ranks = data->rows->ranks;
    size_t with_weight = 0;
    for (size_t n = 0; n < data->count; n++)
        with_weight += data->weight[n] > 0;
    double mean = data->total_weight / (double)max_size(comm_count(ranks, with_weight), 1);
    l->step = data->counted && mean < 2 ? 1 : FINE_STEP;
    double scale = l->step == 1 ? data->scale : data->scale * FINE_STEP / mean;
    for (size_t n = 0; n < data->count; n++) {
        l->amount[n] = data->weight[n] > 0 ? llround(fmax(data->weight[n] * scale, 1)) : 0;
        l->total_amount += l->amount[n];
    }
    comm_sum_in_place(ranks, &l->total_amount, 1);
}

static size_t n_sums(const listing *l) {
    return product(l->lists->n_slots + 2, l->columns);
}

/* Collective. Fills l->first_row from the counts of all ranks. Overwrites two columns of sums. */
static void choose_depths(listing *l) {
    const size_t n_slots = l->lists->n_slots;
    const bool has_counts = l->lists->counts && l->all_slots < UINT32_MAX / (MEAN_DEPTH + 2);
    communicator ranks = l->data->rows->ranks;
    int64_t *above_one = (int64_t *)l->own_sums, *largest = above_one + n_slots, total = 0;
    for (size_t n = 0; has_counts && n < l->data->count; n++) {
        sparse_row row = listing_row(l, n);
        for (size_t i = 0; i < row.length; i++) {
            int64_t count = row.counts[i], *own = largest + row.slots[i];
            above_one[row.slots[i]] += count > 1;
            *own = count > *own ? count : *own;
        }
    }
    if (has_counts) {
        comm_sum_in_place(ranks, above_one, n_slots);
        MPI_Allreduce(MPI_IN_PLACE, largest, (int)n_slots, MPI_INT64_T, MPI_MAX, ranks.comm);
    }
    for (size_t slot = 0; slot < n_slots; slot++)
        total += above_one[slot];
    comm_sum_in_place(across(l), &total, 1);
    size_t per_row = max_size(ENTRIES_PER_ROW, (size_t)total / (MEAN_DEPTH * l->all_slots + 1) + 1);
    for (size_t slot = 0; slot < n_slots; slot++) {
        size_t depth = min_size((size_t)above_one[slot] / per_row + 1, (size_t)largest[slot]);
        l->first_row[slot + 1] = l->first_row[slot] + (uint32_t)max_size(depth, 1);
    }
}

/* Collective. Overwrites the amounts. */
static void find_longest(listing *l) {
    for (size_t n = 0; n < l->data->count; n++) {
        const sparse_row row = listing_row(l, n);
        l->amount[n] = row.counts ? 0 : (int64_t)row.length;
        for (size_t i = 0; row.counts && i < row.length; i++)
            l->amount[n] += row.counts[i] <= depth_of_slot(l, row.slots[i]) ? row.counts[i] : 0;
    }
    comm_sum_in_place(across(l), l->amount, l->data->count);
    for (size_t n = 0; n < l->data->count; n++)
        l->longest = fmax(l->longest, (double)l->amount[n]);
    l->longest = comm_max(l->data->rows->ranks, l->longest);
}

mfgmix_status listing_create(const patterns *data, size_t capacity, listing *l) {
    const communicator grid = whole_shard(data->rows)->ranks;
    *l = (listing){
        .data = data, .columns = max_size(capacity, 2), .padded = round_up(capacity, LANES)};
    mfgmix_status status = find_lists(l);
    if (!status) {
        l->amount = allocate(data->count, sizeof *l->amount, &status);
        l->own_sums = allocate(n_sums(l), sizeof *l->own_sums, &status);
        l->sums = data->rows->ranks.size == 1 ? (int64_t *)l->own_sums
                                              : allocate(n_sums(l), sizeof *l->sums, &status);
        l->counts = allocate(l->columns, sizeof *l->counts, &status);
        l->base = allocate(l->columns, 2 * sizeof *l->base, &status);
        l->short_sums = allocate(l->padded, BLOCK_ROWS * sizeof *l->short_sums, &status);
        l->long_sums = allocate(l->columns, sizeof *l->long_sums, &status);
        l->scores = allocate(l->columns, BLOCK_ROWS * sizeof *l->scores, &status);
        l->first_row = allocate(l->lists->n_slots + 1, sizeof *l->first_row, &status);
    }
    status = agree(grid, status);
    if (status)
        return status;
    l->all_slots = comm_count(across(l), l->lists->n_slots);
    choose_depths(l);
    find_longest(l);
    round_weights(l);
    l->table = allocate_vectors((size_t)l->first_row[l->lists->n_slots] + 1,
                                2 * l->padded * sizeof *l->table, &status);
    return agree(grid, status);
}

void listing_free(listing *l) {
    sparse_rows_free(l->decoded);
    free(l->entries);
    free(l->amount);
    if (l->sums != (int64_t *)l->own_sums)
        free(l->sums);
    free(l->own_sums);
    free(l->table);
    free(l->first_row);
    free(l->counts);
    free(l->base);
    free(l->short_sums);
    free(l->long_sums);
    free(l->scores);
    *l = (listing){0};
}

double listing_values(const shard *rows) {
    const double depth = shard_has_counts(rows) ? MEAN_DEPTH + 1 : 1;
    return (2 + depth) * (double)(rows->features->n_categories +
                                  rows->features->n_features * shard_may_miss_any(rows));
}

/* A list grows by doubling. */
double listing_bytes(const patterns *data, double *most) {
    const double cells = (double)data->total_count * (double)data->rows->features->n_features;
    *most = 2 * sizeof(uint32_t) * (double)MOST_DECODED;
    return data->rows->sparse ? 0 : 2 * sizeof(uint32_t) * cells;
}

sparse_row listing_row(listing *l, size_t n) {
    if (!l->decoded)
        return sparse_row_at(l->lists, l->data->facts[n].row);
    /* Room for the longest row was made at the start. */
    if (n >= l->n_decoded)
        (void)decode(l, n, l->n_decoded);
    return sparse_row_at(l->lists, min_size(n, l->n_decoded));
}

void listing_clear(listing *l, size_t columns) {
    l->columns = columns;
    l->padded = round_up(columns, LANES);
    memset(l->own_sums, 0, n_sums(l) * sizeof *l->own_sums);
    memset(table_of_slot(l, l->lists->n_slots), 0, 2 * l->padded * sizeof *l->table);
}

void listing_add(listing *l, sparse_row row, size_t column, int64_t amount) {
    size_t columns = l->columns;
    uint64_t *sums = l->own_sums + column, length = 0;
    for (size_t i = 0; i < row.length; i++) {
        uint64_t count = row.counts ? row.counts[i] : 1;
        sums[row.slots[i] * columns] += count * (uint64_t)amount;
        length += count;
    }
    sums[l->lists->n_slots * columns] += (uint64_t)amount;
    sums[(l->lists->n_slots + 1) * columns] += length * (uint64_t)amount;
}

static inline void add_values(uint64_t *restrict sums, const int64_t *restrict values,
                              uint64_t count, size_t columns) {
    for (size_t j = 0; j < columns; j++)
        sums[j] += count * (uint64_t)values[j];
}

void listing_add_all(listing *l, sparse_row row, const int64_t *values) {
    size_t columns = l->columns;
    uint64_t length = 0;
    for (size_t i = 0; i < row.length; i++) {
        uint64_t count = row.counts ? row.counts[i] : 1;
        if (count == 1)
            add_values(l->own_sums + row.slots[i] * columns, values, 1, columns);
        else
            add_values(l->own_sums + row.slots[i] * columns, values, count, columns);
        length += count;
    }
    add_values(l->own_sums + l->lists->n_slots * columns, values, 1, columns);
    add_values(l->own_sums + (l->lists->n_slots + 1) * columns, values, length, columns);
}

void listing_reduce(listing *l) {
    communicator ranks = l->data->rows->ranks;
    if (ranks.size > 1)
        memcpy(l->sums, l->own_sums, n_sums(l) * sizeof *l->sums);
    comm_sum_in_place(ranks, l->sums, n_sums(l));
    memcpy(l->counts, total_sums(l) + l->columns, l->columns * sizeof *l->counts);
    comm_sum_in_place(across(l), l->counts, l->columns);
}

void listing_unlisted_sums(const listing *l, size_t d, int64_t *zero, int64_t *any) {
    size_t columns = l->columns;
    const int64_t *totals = total_sums(l);
    for (size_t j = 0; j < columns; j++)
        zero[j] = any[j] = totals[j];
    for (size_t slot = l->lists->first_slot[d]; slot < l->lists->first_slot[d + 1]; slot++) {
        const int64_t *sums = sums_of_slot(l, slot);
        for (size_t j = 0; j < columns; j++)
            zero[j] -= sums[j];
        for (size_t j = 0; l->lists->meaning[slot].value == STATE_MISSING && j < columns; j++)
            any[j] -= sums[j];
    }
}

bool listing_next_block(listing *l, size_t *next, double share, uint64_t salt, row_block *block) {
    block->count = 0;
    while (*next < l->data->count && block->count < BLOCK_ROWS) {
        size_t n = (*next)++;
        if (l->amount[n] == 0 || keyed_uniform(salt, l->data->facts[n].key) > share)
            continue;
        block->pattern[block->count] = n;
        block->column[block->count] = NO_COLUMN;
        block->row[block->count++] = listing_row(l, n);
        if (l->decoded && n >= l->n_decoded)
            break;
    }
    return block->count > 0;
}

/* A row's sum of the table must fit in 31 bits or, where counts multiply it, in those of a double.
   The fine steps leave room for every feature's part of the base, and for every count. */
void listing_begin_table(listing *l, double bound, bool by_depth) {
    const double total = l->data->largest_total + 1,
                 terms = 4 * (total + (double)whole_schema(l->lists->features)->n_features);
    l->by_depth = by_depth || !l->lists->counts;
    l->coarse = fmin(0x1p31 / (l->by_depth ? l->longest + 1 : 1), 0x1p53 / terms) * 0.9 / bound;
    l->fine = l->coarse * floor(0x1p62 / (terms * bound * l->coarse));
    memset(l->base, 0, 2 * l->columns * sizeof *l->base);
}

/* Part of a row, and where its sums are. */
typedef struct {
    sparse_row row;
    const int32_t *table;
    const uint32_t *first_row;
    size_t zero_row, stride, lone_column;
    int32_t *sums, lone;
} piece;

/* Adds `n` vectors of the table, in registers. Returns the new lone sum. */
static inline __attribute__((always_inline)) int32_t add_vectors(size_t n, piece p) {
    integers sums[MOST_VECTORS];
    for (size_t v = 0; v < n; v++)
        sums[v] = ((const integers *)p.sums)[v];
    for (size_t i = 0; p.row.counts && i < p.row.length; i++) {
        const uint32_t *first = p.first_row + p.row.slots[i];
        const size_t row = (size_t)first[0] + p.row.counts[i] - 1;
        const int32_t *at = p.table + (row < first[1] ? row : p.zero_row) * p.stride;
        for (size_t v = 0; v < n; v++)
            sums[v] += ((const integers *)at)[v];
        p.lone += at[p.lone_column];
    }
    for (size_t i = 0; !p.row.counts && i < p.row.length; i++) {
        const int32_t *at = p.table + p.row.slots[i] * p.stride;
        for (size_t v = 0; v < n; v++)
            sums[v] += ((const integers *)at)[v];
        p.lone += at[p.lone_column];
    }
    for (size_t v = 0; v < n; v++)
        ((integers *)p.sums)[v] = sums[v];
    return p.lone;
}

static int32_t add_piece(size_t n_vectors, piece p) {
    for (; n_vectors > MOST_VECTORS; n_vectors -= MOST_VECTORS) {
        (void)add_vectors(MOST_VECTORS, p);
        p.table += (size_t)MOST_VECTORS * LANES;
        p.sums += (size_t)MOST_VECTORS * LANES;
        p.lone_column -= (size_t)MOST_VECTORS * LANES;
    }
    switch (n_vectors) {
    case 1:
        return add_vectors(1, p);
    case 2:
        return add_vectors(2, p);
    case 3:
        return add_vectors(3, p);
    case 4:
        return add_vectors(4, p);
    case 5:
        return add_vectors(5, p);
    default:
        return add_vectors(MOST_VECTORS, p);
    }
}

static sparse_row cut_row(sparse_row row, size_t j, size_t n_pieces) {
    size_t first = row.length * j / n_pieces, end = row.length * (j + 1) / n_pieces;
    return (sparse_row){row.slots + first, row.counts ? row.counts + first : NULL, end - first};
}

static void prefetch_entries(sparse_row row) {
    for (size_t i = 0; i < row.length; i += CACHE_LINE / sizeof *row.slots) {
        __builtin_prefetch(row.slots + i);
        if (row.counts)
            __builtin_prefetch(row.counts + i);
    }
}

/* The same piece of different rows lists about the same slots. */
static void score_by_depth(listing *l, const row_block *block) {
    int32_t lone[BLOCK_ROWS] = {0};
    size_t entries = 0;
    memset(l->short_sums, 0, block->count * l->padded * sizeof *l->short_sums);
    for (size_t i = 0; i < block->count; i++)
        entries += block->row[i].length;
    size_t n_pieces = entries / BLOCK_ROWS / PIECE_ENTRIES + 1;
    for (size_t j = 0; j < n_pieces; j++)
        for (size_t i = 0; i < block->count; i++) {
            prefetch_entries(cut_row(block->row[(i + 2) % block->count], j, n_pieces));
            piece p = {cut_row(block->row[i], j, n_pieces),
                       l->table,
                       l->first_row,
                       l->first_row[l->lists->n_slots],
                       2 * l->padded,
                       l->padded + min_size(block->column[i], l->columns - 1),
                       l->short_sums + i * l->padded,
                       lone[i]};
            lone[i] = add_piece(l->padded / LANES, p);
        }
    const int64_t ratio = llround(l->fine / l->coarse);
    for (size_t i = 0; i < block->count; i++) {
        int64_t *scores = l->scores + i * l->columns;
        const size_t own = block->column[i];
        for (size_t k = 0; k < l->columns; k++)
            scores[k] = l->base[k] + ratio * l->short_sums[i * l->padded + k];
        if (own != NO_COLUMN)
            scores[own] = l->base[l->columns + own] + ratio * lone[i];
    }
}

static void score_by_counts(listing *l, const row_block *block) {
    const int64_t ratio = llround(l->fine / l->coarse);
    const size_t columns = l->columns;
    double *restrict sums = l->long_sums;
    for (size_t at = 0; at < block->count; at++) {
        const sparse_row row = block->row[at];
        memset(sums, 0, columns * sizeof *sums);
        for (size_t i = 0; i < row.length; i++) {
            const int32_t *values = table_of_slot(l, row.slots[i]);
            for (size_t k = 0; k < columns; k++)
                sums[k] += (double)row.counts[i] * values[k];
        }
        for (size_t k = 0; k < columns; k++)
            l->scores[at * columns + k] = l->base[k] + ratio * (int64_t)sums[k];
    }
}

void listing_score(listing *l, const row_block *block) {
    (l->by_depth ? score_by_depth : score_by_counts)(l, block);
}

void listing_join(listing *l, const row_block *block) {
    comm_sum_in_place(across(l), l->scores, block->count * l->columns);
}
