#include "data/patterns.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"
#include "kernel/kernel.h"

static const double HELD_OUT_SHARE = 0.2;

static bool weights_are_counts(const shard *rows) {
    bool fractional = rows->total_weight > 0x1p52;
    for (size_t n = 0; n < rows->n_rows; n++)
        fractional = fractional || rows->facts[n].weight != floor(rows->facts[n].weight);
    return !comm_any(rows->ranks, fractional);
}

static mfgmix_status gather_survivors(const keyed_row *entries, patterns *data) {
    const shard *rows = data->rows;
    for (size_t n = 0; n < rows->n_rows; n++)
        data->count += entries[n].amount != 0;
    mfgmix_status status = MFGMIX_OK;
    data->facts = allocate(data->count, sizeof *data->facts, &status);
    data->weight = allocate_vectors(round_up(data->count, PANEL), sizeof *data->weight, &status);
    for (size_t n = 0, kept = 0; !status && n < rows->n_rows; n++) {
        if (entries[n].amount == 0)
            continue;
        data->facts[kept++] = (pattern_facts){entries[n].key[0], entries[n].amount,
                                              data->counted ? 1 : rows->facts[n].weight, n};
    }
    return status;
}

mfgmix_status patterns_create(const shard *rows, patterns *data) {
    *data = (patterns){.rows = rows};
    bool counts = data->counted = weights_are_counts(rows);
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        entries[n].amount = counts ? (int64_t)rows->facts[n].weight : rows->facts[n].weight > 0;
        for (size_t word = 0; !counts && word < 2; word++)
            entries[n].key[word] = hash_real(entries[n].key[word], rows->facts[n].weight);
    }
    if (!status)
        status = deduplicate(rows->ranks, entries, rows->n_rows);
    if (!status)
        status = agree(rows->ranks, gather_survivors(entries, data));
    free(entries);
    if (!status) {
        data->total_count = comm_count(rows->ranks, data->count);
        patterns_weigh(data, WEIGH_ALL, (random_stream){0});
    }
    return status;
}

void patterns_free(patterns *data) {
    free(data->facts);
    free(data->weight);
    *data = (patterns){0};
}

static int64_t repeats_in_force(const pattern_facts *facts, weighing how, random_stream stream) {
    if (how == WEIGH_ALL)
        return facts->repeats;
    if (how == WEIGH_RESAMPLED)
        return random_poisson(stream, facts->key, facts->repeats);
    int64_t held = random_binomial(stream, facts->key, facts->repeats, HELD_OUT_SHARE);
    return how == WEIGH_HELD_OUT ? held : facts->repeats - held;
}

void patterns_weigh(patterns *data, weighing how, random_stream stream) {
    communicator ranks = data->rows->ranks;
    double largest = 0;
    data->n_weighings++;
    for (size_t n = 0; n < data->count; n++) {
        const pattern_facts *facts = &data->facts[n];
        data->weight[n] = facts->weight * (double)repeats_in_force(facts, how, stream);
        largest = fmax(largest, data->weight[n]);
    }
    largest = comm_max(ranks, largest);
    data->total_weight = exact_sum(ranks, data->weight, data->count);
    data->scale = largest > 0 ? ldexp(1, ilogb(data->total_weight / (double)data->total_count)) : 1;
    for (size_t n = 0; n < data->count; n++)
        data->weight[n] /= data->scale;

    /* One contribution must stay below 2^51 and their sum below 2^63. */
    data->unit = 0x1p40;
    while (largest / data->scale * data->unit > 0x1p50 ||
           data->total_weight / data->scale * data->unit > 0x1p62)
        data->unit /= 2;
}

void patterns_draw(const patterns *data, random_stream stream, uint64_t draw, state_index *states) {
    const shard *rows = data->rows;
    uint64_t salt = random_bits(stream, draw, UINT64_MAX);
    struct {
        long ticket;
        int rank;
    } best = {-1, rows->ranks.rank};
    size_t winner = 0;
    for (size_t n = 0; n < data->count; n++) {
        long ticket = (long)(scramble(data->facts[n].key ^ salt) >> 1);
        if (data->weight[n] > 0 && ticket > best.ticket) {
            best.ticket = ticket;
            winner = n;
        }
    }
    for (size_t d = 0; d < rows->features->n_features; d++)
        states[d] = STATE_MISSING;
    if (best.ticket >= 0)
        shard_states(rows, data->facts[winner].row, states);
    MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_LONG_INT, MPI_MAXLOC, rows->ranks.comm);
    comm_broadcast(rows->ranks, states, rows->features->n_features * sizeof *states, best.rank);
}
