#include "search/sample.h"

#include <math.h>

/* The weight of pattern n in the sample, or 0. A pattern lighter than `threshold` is taken with
   chance weight / threshold. */
static double sampled_weight(const patterns *all, size_t n, double threshold, uint64_t salt) {
    double weight = all->weight[n] * all->scale;
    return keyed_uniform(salt, all->facts[n].key) * threshold < weight ? fmax(weight, threshold)
                                                                       : 0;
}

static size_t count_sampled(const patterns *all, double threshold, uint64_t salt) {
    size_t count = 0;
    for (size_t n = 0; n < all->count; n++)
        count += sampled_weight(all, n, threshold, salt) > 0;
    return count;
}

static mfgmix_status take_patterns(const patterns *all, size_t size, uint64_t salt, patterns *out) {
    enum { MOST_TRIES = 8 };
    communicator ranks = all->rows->ranks;
    *out = (patterns){.rows = all->rows};
    /* A heavy pattern is taken once, however much of the weight it has, so the sample may fall
       short. */
    double threshold = all->total_weight / (double)size;
    for (size_t tries = 1;; tries++) {
        out->count = count_sampled(all, threshold, salt);
        out->total_count = comm_count(ranks, out->count);
        if (tries == MOST_TRIES || 10 * out->total_count >= 9 * size)
            break;
        threshold *= (double)(out->total_count + 1) / (double)size;
    }

    mfgmix_status status = MFGMIX_OK;
    out->facts = allocate(out->count, sizeof *out->facts, &status);
    status = agree(whole_shard(all->rows)->ranks, status);
    for (size_t n = 0, taken = 0; !status && n < all->count; n++) {
        double weight = sampled_weight(all, n, threshold, salt);
        if (weight == 0)
            continue;
        pattern_facts *facts = &out->facts[taken++];
        *facts = all->facts[n];
        facts->repeats = 1;
        facts->weight = weight;
    }
    return status ? status : patterns_complete(out);
}

mfgmix_status sample_create(const engine *whole, size_t size, random_stream stream, size_t capacity,
                            engine *sample) {
    *sample = (engine){0};
    const engine_options options = {whole->kernel, &whole->games.rules, capacity, whole->clock};
    mfgmix_status status =
        take_patterns(whole->data, size, random_bits(stream, 0, 0), &sample->own);
    return status ? status : engine_of_own_patterns(options, sample);
}
