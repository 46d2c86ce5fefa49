#include "mixture/division.h"

#include <math.h>
#include <string.h>

#include "data/packed_rows.h"

/* A sum over ranks takes about as long, for each of its levels, as work on VALUES_PER_LEVEL. */
enum { WIDE_FEATURES = 128, VALUES_PER_LEVEL = 8192 };

/* In most packings these lengths end with a column. */
static size_t piece_length(const schema *features) {
    if (n_distributions(features) < WIDE_FEATURES)
        return max_size(n_distributions(features), 1);
    return features->n_categories > 6 * features->n_features ? 8 : 40;
}

static size_t distribution_at(const division *d, size_t piece) {
    return min_size(piece * d->piece_length, n_distributions(d->features));
}

static size_t category_at(const division *d, size_t piece) {
    return distribution_start(d->features, distribution_at(d, piece));
}

static model_part part_of(const division *d, size_t first, size_t end) {
    size_t first_row = category_at(d, first),
           end_row = d->n_pieces == 1 ? model_rows(d->features) : category_at(d, end);
    return (model_part){
        {distribution_at(d, first), distribution_at(d, end) - distribution_at(d, first)},
        {first_row, end_row - first_row}};
}

/* Where one rank's part ends and the next begins. */
typedef struct {
    size_t piece, column;
} cut;

/* Of the cuts from `from` on that split no column, the one nearest to that many categories. */
static cut nearest_cut(const division *d, const code_layout *layout, cut from, size_t categories) {
    cut before = from;
    for (;; from.piece++) {
        size_t category = category_at(d, from.piece);
        while (layout && first_category_of(layout, from.column) < category)
            from.column++;
        if (layout && first_category_of(layout, from.column) != category)
            continue;
        if (category >= categories)
            return category + category_at(d, before.piece) <= 2 * categories ? from : before;
        before = from;
    }
}

static void deal_pieces(division *d, const code_layout *layout) {
    const cut last = {d->n_pieces, layout ? layout->n_columns : 0};
    cut first = {0, 0};
    for (int rank = 0; rank < d->ranks.size; rank++) {
        range even = partition(d->features->n_categories, rank, d->ranks.size);
        cut end = rank + 1 < d->ranks.size ? nearest_cut(d, layout, first, even.first + even.count)
                                           : last;
        d->first_category[rank] = (int)category_at(d, first.piece);
        d->n_categories[rank] = (int)category_at(d, end.piece) - d->first_category[rank];
        d->n_columns[rank] = (int)(end.column - first.column);
        if (rank == d->ranks.rank) {
            d->own_pieces = (range){first.piece, end.piece - first.piece};
            d->own_columns = (range){first.column, end.column - first.column};
            d->own[0] = part_of(d, first.piece, end.piece);
        }
        first = end;
    }
}

mfgmix_status division_create(const shard *rows, size_t capacity, division *d) {
    const schema *features = rows->features;
    *d = (division){.features = features, .piece_length = piece_length(features)};
    d->n_pieces =
        max_size(round_up(n_distributions(features), d->piece_length) / d->piece_length, 1);
    bool pays = d->n_pieces > 1 && (double)features->n_categories * (double)capacity >=
                                       VALUES_PER_LEVEL * log2(rows->ranks.size);
    d->ranks = pays ? rows->ranks : this_rank_alone();
    size_t n_ranks = (size_t)d->ranks.size;
    mfgmix_status status = MFGMIX_OK;
    d->n_categories = allocate(n_ranks, 3 * sizeof(int), &status);
    d->sums = allocate(d->n_pieces, sizeof *d->sums, &status);
    if (status)
        return status;
    d->first_category = d->n_categories + n_ranks;
    d->n_columns = d->first_category + n_ranks;
    deal_pieces(d, rows->packed ? &rows->packed->packing.layout : NULL);
    size_t end = d->n_pieces == 1 ? model_rows(features) : features->n_categories;
    d->own[1].rows = (range){end, model_rows(features) - end};
    return MFGMIX_OK;
}

void division_free(division *d) {
    free(d->n_categories);
    free(d->sums);
    *d = (division){0};
}

double division_sum(const division *d, double (*term)(void *context, model_part part),
                    void *context) {
    if (d->n_pieces == 1)
        return term(context, d->own[0]);
    memset(d->sums, 0, d->n_pieces * sizeof *d->sums);
    for (size_t i = d->own_pieces.first, end = i + d->own_pieces.count; i < end; i++)
        d->sums[i] = term(context, part_of(d, i, i + 1));
    if (is_shared_out(d))
        MPI_Allreduce(MPI_IN_PLACE, d->sums, (int)d->n_pieces, MPI_DOUBLE, MPI_SUM, d->ranks.comm);
    double total = term(context, d->own[1]);
    for (size_t i = 0; i < d->n_pieces; i++)
        total += d->sums[i];
    return total;
}

void division_gather(const division *d, size_t components, double *values) {
    if (!is_shared_out(d))
        return;
    MPI_Datatype category = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)components, MPI_DOUBLE, &category);
    MPI_Type_commit(&category);
    MPI_Allgatherv(MPI_IN_PLACE, 0, category, values, d->n_categories, d->first_category, category,
                   d->ranks.comm);
    MPI_Type_free(&category);
}

void division_copy(const division *d, const model *m, double *to, const double *from) {
    EACH_OWN_VALUE (d, m, i)
        to[i] = from[i];
}

void division_normalise(const division *d, model *m) {
    model_normalise_part(m, d->own[0].distributions);
}

void division_restart_theta(const division *d, model *m) {
    if (!is_shared_out(d)) {
        model_restart_theta(m);
        return;
    }
    size_t first = d->own[0].rows.first * m->components;
    memcpy(m->theta + first, m->pi + first, d->own[0].rows.count * m->components * sizeof *m->pi);
    m->is_divided = true;
}

void division_complete(const division *d, model *m) {
    if (!m->is_divided)
        return;
    division_gather(d, m->components, m->pi);
    m->is_divided = false;
    model_restart_theta(m);
}
