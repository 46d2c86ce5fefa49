/* Counter-based random numbers: a draw is a pure function of its stream and two indices. */
#ifndef MFGMIX_BASE_RANDOM_H
#define MFGMIX_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* The numbers are part of every seeded result: add to the list, never reorder it. */
typedef enum {
    RANDOM_START = 1,
    RANDOM_MOVE = 2,
    RANDOM_SAMPLE = 3,
    RANDOM_HOLD_OUT = 4,
    RANDOM_RESAMPLE = 5,
    RANDOM_ROW_KEY = 6,
    RANDOM_RESEED = 7,
    RANDOM_NULL_MODEL = 8,
    RANDOM_ANNEAL = 9,
    RANDOM_ROW_SAMPLE = 10,
    RANDOM_IMPUTE = 11
} random_purpose;

typedef struct {
    uint64_t seed;
    random_purpose purpose;
    uint64_t instance; /* which start, move or replicate */
} random_stream;

uint64_t random_bits(random_stream stream, uint64_t i, uint64_t j);
/* In the open interval (0, 1). */
double random_uniform(random_stream stream, uint64_t i, uint64_t j);
/* These use the normal approximation above a mean of 2^30, and above 500 trials. */
int64_t random_poisson(random_stream stream, uint64_t i, double mean);
int64_t random_binomial(random_stream stream, uint64_t i, int64_t trials, double probability);

/* The index at which `uniform` falls among `count` non-negative weights, `stride` apart. */
size_t pick_weighted(const double *weights, size_t count, size_t stride, double uniform);

/* A fast bijection that spreads each input bit over the output, for hash tables. */
static inline uint64_t scramble(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9U;
    return x ^ (x >> 32);
}

/* A cheaper uniform number in (0, 1), for where one is needed for every row or parameter. The salt
   should come from random_bits, and may be counted up from there. */
static inline double keyed_uniform(uint64_t salt, uint64_t key) {
    return ((double)(int64_t)(scramble(scramble(salt) + key) >> 12) + 0.5) * 0x1p-52;
}

uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t size);
uint64_t hash_real(uint64_t seed, double value);

#endif
