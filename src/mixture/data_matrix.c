#include "mixture/data_matrix.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static communicator across(const data_matrix *x) {
    return ranks_across(x->data->rows->features);
}

/* Rows that are seldom repeated count exactly. Other weights are rounded to quarters of their mean.
 */
static void round_weights(data_matrix *x) {
    enum { QUARTERS = 4 };
    const patterns *data = x->data;
    communicator ranks = data->rows->ranks;
    size_t with_weight = 0;
    for (size_t n = 0; n < data->count; n++)
        with_weight += data->weight[n] > 0;
    double mean = data->total_weight / (double)max_size(comm_count(ranks, with_weight), 1);
    x->step = data->counted && mean < 2 ? 1 : QUARTERS;
    double scale = x->step == 1 ? data->scale : data->scale * QUARTERS / mean;
    for (size_t n = 0; n < data->count; n++) {
        x->amount[n] = data->weight[n] > 0 ? llround(fmax(data->weight[n] * scale, 1)) : 0;
        x->total_amount += x->amount[n];
    }
    comm_sum_in_place(ranks, &x->total_amount, 1);
}

mfgmix_status data_matrix_create(engine *e, data_matrix *x) {
    const patterns *data = e->data;
    const size_t capacity = e->estep.capacity, row_bytes = capacity * sizeof(double);
    *x = (data_matrix){.data = data,
                       .rows = e->estep.rows ? e->estep.rows : &x->spare,
                       .clock = e->clock,
                       .grid = engine_ranks(e),
                       .quantum = table_quantum(data)};
    x->own = partition(data->count, across(x).rank, across(x).size);
    mfgmix_status status =
        e->estep.rows ? MFGMIX_OK : storage_create(e->kernel, data->rows, data, capacity, x->rows);
    if (!status && across(x).size > 1 && product(data->count, capacity) > INT_MAX)
        status = bad_input("a rank's scores are too many to send; use fewer --feature-blocks");
    x->amount = allocate(data->count, sizeof *x->amount, &status);
    x->table = allocate_vectors(data->rows->features->n_categories, row_bytes, &status);
    x->scores = allocate(data->count, row_bytes, &status);
    x->panels =
        allocate_vectors(x->rows->block, padded_components(capacity) * sizeof(double), &status);
    x->sizes = allocate((size_t)across(x).size, sizeof *x->sizes, &status);
    x->offsets = allocate((size_t)across(x).size, sizeof *x->offsets, &status);
    status = agree(x->grid, status);
    if (!status)
        round_weights(x);
    return status;
}

void data_matrix_free(data_matrix *x) {
    storage_free(&x->spare);
    void *arrays[] = {x->amount, x->table, x->scores, x->panels, x->sizes, x->offsets};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    *x = (data_matrix){0};
}

/* Where a block's row n has column k, in panels. */
static size_t place_of(const data_matrix *x, range block, size_t n, size_t k) {
    const size_t panel = k - k % PANEL;
    return panel * round_up(block.count, PANEL) + n * panel_width(x->columns, panel) + k % PANEL;
}

/* Copies a block between its rows and its panels, in either direction. Both have words of 8 bytes.
 */
static inline void copy_block(const data_matrix *x, range block, bool to_panels, uint64_t *rows) {
    for (size_t k = 0; k < x->columns; k += PANEL) {
        const size_t width = panel_width(x->columns, k), live = min_size(width, x->columns - k);
        uint64_t *panel = (uint64_t *)x->panels + place_of(x, block, 0, k);
        uint64_t *row = rows + block.first * x->columns + k;
        for (size_t n = 0; n < block.count; n++, panel += width, row += x->columns) {
            uint64_t *to = to_panels ? panel : row, *from = to_panels ? row : panel;
            if (live == PANEL)
                memcpy(to, from, PANEL * sizeof *to);
            for (size_t i = 0; live < PANEL && i < live; i++)
                memcpy(to + i, from + i, sizeof *to);
        }
    }
}

static void take_scores(data_matrix *x, const uint32_t *only) {
    const double *panels = x->panels;
    for (size_t number = 0; storage_block(x->rows, number).count; number++) {
        const range block = storage_block(x->rows, number);
        x->rows->methods->score(x->rows, number, x->panels);
        for (size_t i = 0, n = block.first; only && i < block.count; i++, n++)
            x->scores[n * x->columns + only[n]] = panels[place_of(x, block, i, only[n])];
        if (!only)
            copy_block(x, block, false, (uint64_t *)x->scores);
    }
    timing_charge(x->clock, PHASE_SCORE);
}

void data_matrix_multiply(data_matrix *x, const uint32_t *only) {
    timing_start(x->clock);
    x->rows->methods->load_table(x->rows, x->columns, x->table);
    take_scores(x, only);
}

void data_matrix_score(data_matrix *x, const model *m) {
    timing_start(x->clock);
    x->columns = m->components;
    x->rows->methods->load(x->rows, m);
    take_scores(x, NULL);
}

static void describe_parts(data_matrix *x, size_t per_pattern) {
    for (int rank = 0; rank < across(x).size; rank++) {
        const range part = partition(x->data->count, rank, across(x).size);
        x->sizes[rank] = (int)(part.count * per_pattern);
        x->offsets[rank] = (int)(part.first * per_pattern);
    }
}

void data_matrix_join(data_matrix *x) {
    if (across(x).size == 1)
        return;
    timing_start(x->clock);
    describe_parts(x, x->columns);
    MPI_Reduce_scatter(MPI_IN_PLACE, x->scores, x->sizes, MPI_DOUBLE, MPI_SUM, across(x).comm);
    timing_charge(x->clock, PHASE_REDUCE);
}

void data_matrix_share(data_matrix *x, void *array, size_t bytes) {
    if (across(x).size == 1)
        return;
    timing_start(x->clock);
    describe_parts(x, 1);
    MPI_Datatype row = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)bytes, MPI_BYTE, &row);
    MPI_Type_commit(&row);
    MPI_Allgatherv(MPI_IN_PLACE, 0, row, array, x->sizes, x->offsets, row, across(x).comm);
    MPI_Type_free(&row);
    timing_charge(x->clock, PHASE_GATHER);
}

/* Takes either `values` or `column`. */
static const int64_t *take_sums(data_matrix *x, const int64_t *values, const uint32_t *column) {
    storage *rows = x->rows;
    int64_t *panels = x->panels;
    timing_start(x->clock);
    rows->methods->begin_sums(rows, x->columns);
    for (size_t number = 0; storage_block(rows, number).count; number++) {
        const range block = storage_block(rows, number);
        memset(panels, 0,
               round_up(block.count, PANEL) * padded_components(x->columns) * sizeof *panels);
        for (size_t i = 0, n = block.first; column && i < block.count; i++, n++)
            panels[place_of(x, block, i, column[n])] = x->amount[n];
        if (values)
            copy_block(x, block, true, (uint64_t *)values);
        rows->methods->add(rows, number, panels);
    }
    const local_sums sums = rows->methods->sums(rows);
    timing_charge(x->clock, PHASE_ACCUMULATE);
    comm_sum_in_place(x->data->rows->ranks, sums.values, sums.count);
    timing_charge(x->clock, PHASE_REDUCE);
    const int64_t *counts = rows->methods->counts(rows);
    timing_charge(x->clock, PHASE_ACCUMULATE);
    return counts;
}

const int64_t *data_matrix_sum(data_matrix *x, const int64_t *values) {
    return take_sums(x, values, NULL);
}

const int64_t *data_matrix_count(data_matrix *x, const uint32_t *column) {
    return take_sums(x, NULL, column);
}
