#include "data/patterns.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"
#include "kernel/kernel.h"

enum { HELD_OUT_PERIOD = 5 };
static const double HELD_OUT_SHARE = 1.0 / HELD_OUT_PERIOD;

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
        for (size_t word = 0; rows->sampling.is_resampled && word < 2; word++)
            entries[n].key[word] =
                hash_bytes(entries[n].key[word], &rows->sampling.unit[n], sizeof(size_t));
    }
    if (!status)
        status = deduplicate(rows->ranks, entries, rows->n_rows);
    if (!status)
        status = agree(rows->ranks, gather_survivors(entries, data));
    free(entries);
    return status ? status : patterns_complete(data);
}

mfgmix_status patterns_complete(patterns *data) {
    const shard *rows = data->rows;
    mfgmix_status status = MFGMIX_OK;
    data->total_count = comm_count(rows->ranks, data->count);
    data->weight = allocate_vectors(round_up(data->count, PANEL), sizeof *data->weight, &status);
    if (shard_has_counts(rows))
        data->totals = allocate(data->count, sizeof *data->totals, &status);
    for (size_t n = 0; data->totals && n < data->count; n++) {
        data->totals[n] = (double)shard_row_total(rows, data->facts[n].row);
        data->largest_total = fmax(data->largest_total, data->totals[n]);
    }
    data->largest_total = comm_max(rows->ranks, data->largest_total);
    if (rows->sampling.is_resampled) {
        data->factor = allocate(count_units(&rows->sampling), sizeof *data->factor, &status);
        data->drawn = allocate(rows->sampling.n_strata, sizeof *data->drawn, &status);
    }
    status = agree(whole_shard(rows)->ranks, status);
    if (!status)
        patterns_weigh(data, WEIGH_ALL, (random_stream){0});
    return status;
}

void patterns_free(patterns *data) {
    free(data->facts);
    free(data->weight);
    free(data->totals);
    free(data->factor);
    free(data->drawn);
    *data = (patterns){0};
}

/* Keeping each of a Poisson count of mean 1 with that chance gives a Poisson count of that mean. */
static int64_t resample_fraction(random_stream stream, uint64_t key, double fraction) {
    return random_binomial(stream, key + 1, random_poisson(stream, ~key, 1), fraction);
}

static double weight_in_force(const patterns *data, const pattern_facts *facts, weighing how,
                              random_stream stream) {
    double all = facts->weight * (double)facts->repeats;
    const sampling_design *sampling = &data->rows->sampling;
    if (how == WEIGH_ALL)
        return all;
    if (sampling->is_resampled && sampling->n_clusters) {
        double factor = data->factor[sampling->unit[facts->row]];
        return all * (how == WEIGH_TRAINING ? 1 - factor : factor);
    }

    /* What is drawn: `whole` people or rows of weight `each`, and a fraction of one person. */
    int64_t whole = data->of_people ? (int64_t)all : facts->repeats;
    double each = data->of_people ? 1 : facts->weight;
    double fraction = data->of_people ? all - (double)whole : 0;
    if (how == WEIGH_RESAMPLED) {
        int64_t more = fraction > 0 ? resample_fraction(stream, facts->key, fraction) : 0;
        return each * (double)(random_poisson(stream, facts->key, (double)whole) + more);
    }
    int64_t held = random_binomial(stream, facts->key, whole, HELD_OUT_SHARE);
    bool holds_fraction = fraction > 0 && random_uniform(stream, ~facts->key, 0) < HELD_OUT_SHARE;
    if (how == WEIGH_HELD_OUT)
        return each * (double)held + (holds_fraction ? fraction : 0);
    return each * (double)(whole - held) + (holds_fraction ? 0 : fraction);
}

/* Collective. Scales the resampled weights so that each stratum keeps its number of people. */
static void keep_strata_sizes(patterns *data) {
    const sampling_design *sampling = &data->rows->sampling;
    for (size_t n = 0; n < data->count; n++)
        exact_add(&data->drawn[sampling->unit[data->facts[n].row]],
                  data->weight[n] / (data->of_people ? 1 : data->facts[n].weight));
    exact_collect(data->rows->ranks, data->drawn, sampling->n_strata, 1, data->factor);
    for (size_t n = 0; n < data->count; n++) {
        const pattern_facts *facts = &data->facts[n];
        size_t h = sampling->unit[facts->row];
        data->weight[n] = data->factor[h] > 0
                              ? data->weight[n] * sampling->size[h] / data->factor[h]
                              : facts->weight * (double)facts->repeats;
    }
}

/* Collective. The sum of the weights in force times the patterns' totals, or 0 without counts. */
static double sum_of_counts(const patterns *data) {
    exact_total sum = {0};
    double value = 0;
    for (size_t n = 0; data->totals && n < data->count; n++)
        exact_add(&sum, data->weight[n] * data->totals[n] * 0x1p-30);
    if (data->totals)
        exact_collect(data->rows->ranks, &sum, 1, 0x1p30, &value);
    return value;
}

/* A sum of contributions must stay below 2^63, also where a row's counts multiply them. */
void patterns_choose_unit(patterns *data, double largest) {
    const double counts = sum_of_counts(data);
    data->unit = largest;
    while (counts * data->unit > 0x1p61 || data->total_weight / data->scale * data->unit > 0x1p62)
        data->unit /= 2;
}

void patterns_weigh(patterns *data, weighing how, random_stream stream) {
    communicator ranks = data->rows->ranks;
    const sampling_design *sampling = &data->rows->sampling;
    bool by_cluster = sampling->is_resampled && sampling->n_clusters;
    data->n_weighings++;
    if (by_cluster && how == WEIGH_RESAMPLED)
        resample_clusters(sampling, stream, data->factor);
    else if (by_cluster && how != WEIGH_ALL)
        pick_clusters(sampling, stream, HELD_OUT_PERIOD, data->factor);
    for (size_t n = 0; n < data->count; n++)
        data->weight[n] = weight_in_force(data, &data->facts[n], how, stream);
    if (sampling->is_resampled && !by_cluster && how == WEIGH_RESAMPLED)
        keep_strata_sizes(data);
    double largest = 0;
    for (size_t n = 0; n < data->count; n++)
        largest = fmax(largest, data->weight[n]);
    largest = comm_max(ranks, largest);
    data->total_weight = exact_sum(ranks, data->weight, data->count);
    data->scale = largest > 0 ? ldexp(1, ilogb(data->total_weight / (double)data->total_count)) : 1;
    for (size_t n = 0; n < data->count; n++)
        data->weight[n] /= data->scale;

    double unit = 0x1p40;
    while (largest / data->scale * unit > 0x1p50) /* one contribution must stay below 2^51 */
        unit /= 2;
    patterns_choose_unit(data, unit);
    data->negligible = M_LN2 * (ilogb(fmax(largest / data->scale * data->unit, 1)) + 2);
}

void patterns_share(const patterns *data, size_t pattern, int root, row_cells out) {
    const shard *rows = data->rows;
    const size_t n_features = rows->features->n_features, n_numeric = rows->features->numeric.count;
    for (size_t d = 0; d < n_features; d++)
        out.states[d] = STATE_MISSING;
    if (pattern != SIZE_MAX)
        shard_states(rows, data->facts[pattern].row, out.states);
    for (size_t j = 0; j < n_numeric; j++)
        out.numbers[j] =
            pattern == SIZE_MAX ? NAN : shard_numbers(rows, data->facts[pattern].row)[j];
    comm_broadcast(rows->ranks, out.states, n_features * sizeof *out.states, root);
    comm_broadcast(rows->ranks, out.numbers, n_numeric * sizeof *out.numbers, root);
}

void patterns_draw(const patterns *data, random_stream stream, uint64_t draw, row_cells out) {
    const shard *rows = data->rows;
    uint64_t salt = random_bits(stream, draw, UINT64_MAX);
    struct {
        long ticket;
        int rank;
    } best = {-1, rows->ranks.rank};
    size_t winner = SIZE_MAX;
    for (size_t n = 0; n < data->count; n++) {
        long ticket = (long)(scramble(data->facts[n].key ^ salt) >> 1);
        if (data->weight[n] > 0 && ticket > best.ticket) {
            best.ticket = ticket;
            winner = n;
        }
    }
    comm_reduce(rows->ranks, &best, 1, MPI_LONG_INT, MPI_MAXLOC);
    patterns_share(data, winner, best.rank, out);
}
