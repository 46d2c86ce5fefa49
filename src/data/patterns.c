#include "data/patterns.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"
#include "kernel/kernel.h"

static const double HELD_OUT_SHARE = 0.2;

static bool weights_are_counts(const shard *rows) {
    if (rows->weight_kind == WEIGHTS_SAMPLING && rows->weighted)
        return false;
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

/* Random draws follow the first word. It takes a sampling weight to 20 bits only, so that the
   rounding errors of rescaling change no draw. */
static void add_weight_to_key(const shard *rows, double weight, uint64_t *key) {
    int exponent = 0;
    double mantissa = round(frexp(weight, &exponent) * 0x1p20);
    double rough = rows->weight_kind == WEIGHTS_SAMPLING ? ldexp(mantissa, exponent) : weight;
    key[0] = hash_real(key[0], rough);
    key[1] = hash_real(key[1], weight);
}

mfgmix_status patterns_create(const shard *rows, patterns *data) {
    *data = (patterns){.rows = rows};
    bool counts = data->counted = weights_are_counts(rows);
    data->of_people =
        counts || (rows->weight_kind == WEIGHTS_FREQUENCY && rows->total_weight <= 0x1p52);
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    status = agree(rows->ranks, status);
    if (!status)
        data->row_digest = shard_digest(rows, entries);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        entries[n].amount = counts ? (int64_t)rows->facts[n].weight : rows->facts[n].weight > 0;
        if (!counts)
            add_weight_to_key(rows, rows->facts[n].weight, entries[n].key);
        for (size_t word = 0; rows->cluster_key && word < 2; word++)
            entries[n].key[word] =
                hash_bytes(entries[n].key[word], &rows->cluster_key[n], sizeof(uint64_t));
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

/* Keeping each of a Poisson count of mean 1 with that chance gives a Poisson count of that mean. */
static int64_t resample_fraction(random_stream stream, uint64_t key, double fraction) {
    return random_binomial(stream, key + 1, random_poisson(stream, ~key, 1), fraction);
}

static double weight_in_force(const patterns *data, const pattern_facts *facts, weighing how,
                              random_stream stream) {
    double all = facts->weight * (double)facts->repeats;
    const uint64_t *cluster_key = data->rows->cluster_key;
    if (how == WEIGH_ALL)
        return all;
    if (how == WEIGH_RESAMPLED && cluster_key)
        return all * (double)random_poisson(stream, cluster_key[facts->row], 1);

    /* What is drawn: `whole` people or rows of weight `each`, and a fraction of one person. */
    int64_t whole = data->of_people ? (int64_t)all : facts->repeats;
    double each = data->of_people ? 1 : facts->weight;
    double fraction = data->of_people ? all - (double)whole : 0;
    if (how == WEIGH_RESAMPLED) {
        int64_t more = fraction > 0 ? resample_fraction(stream, facts->key, fraction) : 0;
        return each * (double)(random_poisson(stream, facts->key, whole) + more);
    }
    int64_t held = random_binomial(stream, facts->key, whole, HELD_OUT_SHARE);
    bool holds_fraction = fraction > 0 && random_uniform(stream, ~facts->key, 0) < HELD_OUT_SHARE;
    if (how == WEIGH_HELD_OUT)
        return each * (double)held + (holds_fraction ? fraction : 0);
    return each * (double)(whole - held) + (holds_fraction ? 0 : fraction);
}

void patterns_weigh(patterns *data, weighing how, random_stream stream) {
    communicator ranks = data->rows->ranks;
    double largest = 0;
    data->n_weighings++;
    for (size_t n = 0; n < data->count; n++) {
        data->weight[n] = weight_in_force(data, &data->facts[n], how, stream);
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
    data->negligible = M_LN2 * (ilogb(fmax(largest / data->scale * data->unit, 1)) + 2);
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
