#include "inference/observations.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"

double typical_weight(const shard *rows, size_t count) {
    return ldexp(1, ilogb(rows->total_weight / (double)count));
}

mfgmix_status observations_create(const shard *rows, observations *data) {
    *data = (observations){.rows = rows};
    bool sampled = has_sampling_weights(rows);
    double scale = fixed_point_scale(rows->total_weight);
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double weight = rows->facts[n].weight;
        entries[n].amount = llround(weight * scale);
        for (size_t word = 0; sampled && word < 2; word++)
            entries[n].key[word] = hash_real(entries[n].key[word], weight);
    }
    if (!status)
        status = deduplicate(rows->ranks, entries, rows->n_rows);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        data->count += entries[n].amount != 0;
    data->each = allocate(data->count, sizeof *data->each, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0, kept = 0; !status && n < rows->n_rows; n++) {
        double weight = (double)entries[n].amount / scale;
        if (entries[n].amount)
            data->each[kept++] =
                (observation){n, weight, sampled ? weight * rows->facts[n].weight : weight};
    }
    free(entries);
    if (!status) {
        data->total_count = comm_count(rows->ranks, data->count);
        data->unit = typical_weight(rows, data->total_count);
    }
    return status;
}

void observations_free(observations *data) {
    free(data->each);
    *data = (observations){0};
}
