#include "base/random.h"

#include <Random123/philox.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

/* GSL counts in an int. */
enum { LARGEST_EXACT_MEAN = 1 << 30, MOST_EXACT_TRIALS = 500 };

uint64_t random_bits(random_stream stream, uint64_t i, uint64_t j) {
    philox4x64_key_t key = {{stream.seed, stream.purpose}};
    philox4x64_ctr_t counter = {{stream.instance, i, j, 0}};
    return philox4x64(counter, key).v[0];
}

double random_uniform(random_stream stream, uint64_t i, uint64_t j) {
    return ((double)(random_bits(stream, i, j) >> 12) + 0.5) * 0x1p-52;
}

static int64_t rounded_normal(random_stream stream, uint64_t i, double mean, double variance) {
    double radius = sqrt(-2 * log(random_uniform(stream, i, 0)));
    return llround(mean + sqrt(variance) * radius * cos(2 * M_PI * random_uniform(stream, i, 1)));
}

/* A generator for GSL's samplers, which gives the draws (i, 0), (i, 1), ... of a stream. */
typedef struct {
    random_stream stream;
    uint64_t i, j;
} sequence;

static double next_uniform(void *state) {
    sequence *s = state;
    return random_uniform(s->stream, s->i, s->j++);
}

static unsigned long next_integer(void *state) {
    return (unsigned long)(next_uniform(state) * 0x1p32);
}

static const gsl_rng_type SEQUENCE = {"mfgmix", UINT32_MAX,   0,           sizeof(sequence),
                                      NULL,     next_integer, next_uniform};

int64_t random_poisson(random_stream stream, uint64_t i, double mean) {
    if (mean > LARGEST_EXACT_MEAN)
        return rounded_normal(stream, i, mean, mean);
    return gsl_ran_poisson(&(gsl_rng){&SEQUENCE, &(sequence){stream, i, 0}}, mean);
}

/* This is not GSL's, because its draws decide which rows are held out. A stored checkpoint has
   scores on those rows, which a resumed run compares with new ones. */
int64_t random_binomial(random_stream stream, uint64_t i, int64_t trials, double probability) {
    double mean = (double)trials * probability;
    if (trials > MOST_EXACT_TRIALS)
        return rounded_normal(stream, i, mean, mean * (1 - probability));
    int64_t count = 0;
    for (int64_t trial = 0; trial < trials; trial++)
        count += random_uniform(stream, i, (uint64_t)trial) < probability;
    return count;
}

size_t pick_weighted(const double *weights, size_t count, size_t stride, double uniform) {
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += weights[i * stride];
    double left = uniform * total;
    size_t picked = 0;
    for (size_t i = 0; i < count && left >= 0; i++) {
        if (weights[i * stride] > 0)
            picked = i;
        left -= weights[i * stride];
    }
    return picked;
}

uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t size) {
    uint64_t hash = scramble(seed + size + 1);
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = 0;
        for (size_t i = at; i < size && i < at + 8; i++)
            word = word << 8 | ((const unsigned char *)bytes)[i];
        hash = scramble(hash ^ word);
    }
    return hash;
}

uint64_t hash_real(uint64_t seed, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return scramble(seed ^ scramble(bits));
}
