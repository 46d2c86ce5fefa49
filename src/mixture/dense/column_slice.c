#include "mixture/dense/column_slice.h"

#include <string.h>

#include "data/packed_rows.h"

static const code_layout *whole_layout(const patterns *data) {
    return &data->rows->packed->packing.layout;
}

/* Every rank turns all scores into responsibilities, which must cost little beside the tables. MPI
   counts bound the codes. */
static bool slicing_pays(const patterns *data, const division *shares) {
    const code_layout *layout = whole_layout(data);
    size_t n_ranks = (size_t)data->rows->ranks.size, fewest = SIZE_MAX, most = 0;
    for (int rank = 0; rank < shares->ranks.size; rank++) {
        fewest = min_size(fewest, (size_t)shares->n_columns[rank]);
        most = max_size(most, (size_t)shares->n_columns[rank]);
    }
    return is_shared_out(shares) && layout->n_columns >= (size_t)4 * TILE * n_ranks &&
           fewest > TILE && table_rows(layout) / 16 >= data->total_count &&
           !data->rows->features->covariates.n_slopes &&
           product(data->total_count, most) < (size_t)1 << 30 &&
           !comm_any(data->rows->ranks, product(data->count, layout->n_columns) >= (size_t)1 << 30);
}

static mfgmix_status slice_layout(const code_layout *whole, range own, code_layout *slice) {
    size_t first_digit = whole->first_digit[own.first],
           first_category = first_category_of(whole, own.first);
    size_t n_digits = whole->first_digit[own.first + own.count] - first_digit;
    mfgmix_status status = MFGMIX_OK;
    *slice = (code_layout){.n_categories =
                               first_category_of(whole, own.first + own.count) - first_category,
                           .n_columns = own.count,
                           .usual = whole->usual + own.first};
    slice->first_digit = allocate(own.count + 1, sizeof(uint32_t), &status);
    slice->first_code = allocate(own.count + 1, sizeof(uint32_t), &status);
    slice->digits = allocate(n_digits, sizeof(code_digit), &status);
    for (size_t column = 0; !status && column <= own.count; column++) {
        slice->first_digit[column] = whole->first_digit[own.first + column] - (uint32_t)first_digit;
        slice->first_code[column] =
            whole->first_code[own.first + column] - whole->first_code[own.first];
    }
    for (size_t i = 0; !status && i < n_digits; i++) {
        slice->digits[i] = whole->digits[first_digit + i];
        slice->digits[i].first_category -= (uint32_t)first_category;
    }
    return status;
}

static mfgmix_status exchange_codes(const division *shares, column_slice *s) {
    const patterns *data = s->data;
    communicator ranks = data->rows->ranks;
    size_t n_columns = whole_layout(data)->n_columns, n_ranks = (size_t)ranks.size;
    mfgmix_status status = MFGMIX_OK;
    uint8_t *outgoing = allocate(data->count, n_columns, &status);
    int *sizes = allocate(n_ranks, 4 * sizeof *sizes, &status);
    status = agree(ranks, status);
    range theirs = {0, 0};
    for (size_t rank = 0; !status && rank < n_ranks; rank++) {
        theirs = (range){theirs.first + theirs.count, (size_t)shares->n_columns[rank]};
        for (size_t n = 0; n < data->count; n++)
            memcpy(outgoing + theirs.first * data->count + n * theirs.count,
                   packed_row(data->rows->packed, data->facts[n].row) + theirs.first, theirs.count);
        sizes[rank] = (int)(theirs.count * data->count);
        sizes[n_ranks + rank] = (int)(theirs.first * data->count);
        sizes[2 * n_ranks + rank] = s->n_patterns[rank] * (int)s->layout.n_columns;
        sizes[3 * n_ranks + rank] = s->first_pattern[rank] * (int)s->layout.n_columns;
    }
    if (!status)
        MPI_Alltoallv(outgoing, sizes, sizes + n_ranks, MPI_BYTE, s->codes, sizes + 2 * n_ranks,
                      sizes + 3 * n_ranks, MPI_BYTE, ranks.comm);
    free(outgoing);
    free(sizes);
    return status;
}

mfgmix_status column_slice_create(const patterns *data, const division *shares, column_slice *s) {
    *s = (column_slice){0};
    if (!slicing_pays(data, shares))
        return MFGMIX_OK;
    communicator ranks = data->rows->ranks;
    const code_layout *whole = whole_layout(data);
    range own = shares->own_columns;
    *s = (column_slice){
        .data = data,
        .first_category = first_category_of(whole, own.first),
        .all = {.rows = data->rows, .count = data->total_count, .total_count = data->total_count}};
    mfgmix_status status = slice_layout(whole, own, &s->layout);
    s->codes = allocate_vectors(data->total_count, own.count, &status);
    s->all.weight = allocate_vectors(round_up(data->total_count, PANEL), sizeof(double), &status);
    s->n_patterns = allocate((size_t)ranks.size, 2 * sizeof(int), &status);
    status = agree(ranks, status);
    if (status)
        return status;
    s->first_pattern = s->n_patterns + ranks.size;
    int count = (int)data->count;
    MPI_Allgather(&count, 1, MPI_INT, s->n_patterns, 1, MPI_INT, ranks.comm);
    for (int rank = 1; rank < ranks.size; rank++)
        s->first_pattern[rank] = s->first_pattern[rank - 1] + s->n_patterns[rank - 1];
    s->all.n_weighings = data->n_weighings - 1;
    return exchange_codes(shares, s);
}

void column_slice_free(column_slice *s) {
    free(s->all.weight);
    free(s->layout.first_digit);
    free(s->layout.first_code);
    free(s->layout.digits);
    free(s->codes);
    free(s->n_patterns);
    *s = (column_slice){0};
}

void column_slice_weigh(column_slice *s) {
    const patterns *data = s->data;
    if (s->all.n_weighings != data->n_weighings)
        MPI_Allgatherv(data->weight, (int)data->count, MPI_DOUBLE, s->all.weight, s->n_patterns,
                       s->first_pattern, MPI_DOUBLE, data->rows->ranks.comm);
    s->all.n_weighings = data->n_weighings;
}

void column_slice_move_totals(const column_slice *s, size_t components, int64_t *counts) {
    memmove(counts + whole_layout(s->data)->n_categories * components,
            counts + (s->first_category + s->layout.n_categories) * components,
            components * sizeof *counts);
}
