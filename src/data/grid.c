#include "data/grid.h"

enum { WIDE_FEATURES = 128, SAMPLED_ROWS = 4096 };

static size_t piece_length(const schema *features) {
    const schema *whole = whole_schema(features);
    if (whole->n_features < WIDE_FEATURES)
        return max_size(whole->n_features, 1);
    return whole->n_categories > 6 * whole->n_features ? 8 : 40;
}

size_t count_pieces(const schema *features) {
    return round_up(features->n_features, piece_length(features)) / piece_length(features);
}

range piece_at(const schema *features, size_t piece) {
    const size_t length = piece_length(features);
    return overlap((range){piece * length, length}, (range){0, features->n_features});
}

static size_t categories_in(const schema *features, range piece) {
    return features->first_category[piece.first + piece.count] -
           features->first_category[piece.first];
}

/* Every block needs a category, and a feature whose cells are all missing has none. Joined items
   stay with their joint feature, and a chain needs the scores of all of a person's rows at once. */
size_t most_blocks(const schema *features) {
    if (features->roles || has_waves(features))
        return 1;
    size_t count = 0;
    for (size_t piece = 0; piece < count_pieces(features); piece++)
        count += categories_in(features, piece_at(features, piece)) > 0;
    return max_size(count, 1);
}

double sum_over_pieces(const schema *features, double (*term)(void *context, range piece),
                       void *context) {
    if (features->n_features == piece_length(features) && !features->whole)
        return term(context, (range){0, features->n_features});
    long_sum sum = {{0}};
    for (size_t piece = 0, count = count_pieces(features); piece < count; piece++)
        long_sum_add(&sum, term(context, piece_at(features, piece)));
    double value = 0;
    long_sums_collect(ranks_across(features), &sum, 1, &value);
    return value;
}

/* Collective. Counts each piece's entries in a sample of the rows, and returns their total. */
static double count_entries(const shard *rows, int64_t *entries) {
    const size_t length = piece_length(rows->features), n_pieces = count_pieces(rows->features);
    for (size_t n = 0; n < rows->n_rows; n += rows->total_rows / SAMPLED_ROWS + 1)
        for (size_t i = 0, count = shard_entries(rows, n, rows->entries); i < count; i++)
            entries[rows->entries[i].feature / length]++;
    comm_sum_in_place(rows->ranks, entries, n_pieces);
    double total = 0;
    for (size_t piece = 0; piece < n_pieces; piece++)
        total += (double)++entries[piece];
    return total;
}

/* Collective. The features of one block. A piece opens the next block if most of its work lies past
   the share of the blocks so far, or if each block that is left needs one of the last pieces. */
static range choose_block(const shard *rows, size_t wanted, size_t n_blocks, double on_rows,
                          int64_t *entries) {
    const schema *features = rows->features;
    const double all_entries = count_entries(rows, entries);
    size_t block = 0, left = most_blocks(features), held = 0;
    range own = {0, 0};
    double done = 0;
    for (size_t i = 0; i < count_pieces(features); i++) {
        const range piece = piece_at(features, i);
        const size_t categories = categories_in(features, piece);
        const double work = on_rows * (double)entries[i] / all_entries +
                            (1 - on_rows) * (double)categories / (double)features->n_categories;
        const bool is_due =
            (done + work / 2) * (double)n_blocks > (double)(block + 1) || block + left < n_blocks;
        if (held && categories && is_due && block + 1 < n_blocks)
            block++;
        if (block == wanted)
            own = (range){own.count ? own.first : piece.first, own.count + piece.count};
        held += categories;
        left -= categories > 0;
        done += work;
    }
    return own;
}

static mfgmix_status describe_block(const schema *whole, range own, schema *block) {
    mfgmix_status status = MFGMIX_OK;
    block->n_features = own.count;
    block->n_categories = categories_in(whole, own);
    block->features_before = own.first;
    block->categories_before = whole->first_category[own.first];
    block->feature_name += own.first;
    block->feature_label += own.first;
    block->ordered += own.first;
    block->state_name += block->categories_before;
    block->first_category = allocate(own.count + 1, sizeof(size_t), &status);
    for (size_t d = 0; !status && d <= own.count; d++)
        block->first_category[d] = whole->first_category[own.first + d] - block->categories_before;
    return status;
}

static communicator split(communicator all, size_t colour) {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(all.comm, (int)colour, all.rank, &part);
    return communicator_of(part);
}

mfgmix_status grid_create(const shard *rows, size_t n_blocks, double on_rows, grid *g) {
    *g = (grid){.features = rows->features};
    if (n_blocks == 1)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    int64_t *entries = allocate(count_pieces(rows->features), sizeof *entries, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        const size_t rank = (size_t)rows->ranks.rank;
        g->features = &g->block;
        g->block = *rows->features;
        g->block.whole = rows->features;
        g->block.across = split(rows->ranks, rank / n_blocks);
        g->block.down = split(rows->ranks, rank % n_blocks);
        range own = choose_block(rows, rank % n_blocks, n_blocks, on_rows, entries);
        status = agree(rows->ranks, describe_block(rows->features, own, &g->block));
    }
    free(entries);
    return status;
}

void grid_free(grid *g) {
    if (g->block.whole) {
        free(g->block.first_category);
        MPI_Comm_free(&g->block.across.comm);
        MPI_Comm_free(&g->block.down.comm);
    }
    *g = (grid){0};
}
