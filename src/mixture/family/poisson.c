/* The Poisson family. Its M-step takes the mean of theta as the rate, whatever epsilon is. */
#include <math.h>

#include "game/elementary.h"
#include "mixture/family/numeric_family.h"

static double rate_of(numeric_scale s, moment_pair p) {
    return s.scale * p.mean;
}

static double variance(numeric_scale s, moment_pair p) {
    return p.mean / s.scale;
}

static moment_pair constrain(numeric_scale s, moment_pair p) {
    (void)s;
    return (moment_pair){fmax(p.mean, 0), 0};
}

static moment_pair solve(moment_pair theta, double epsilon) {
    (void)epsilon;
    return theta;
}

/* A rate of 0 has the same floor as a probability. */
static double log_rate(numeric_scale s, moment_pair p) {
    return portable_log(fmax(rate_of(s, p), PROBABILITY_FLOOR));
}

static numeric_term term(numeric_scale s, moment_pair p, double factor) {
    return (numeric_term){log_rate(s, p) / factor, 0, -rate_of(s, p)};
}

static double entropy(numeric_scale s, moment_pair p) {
    return rate_of(s, p) * (1 - log_rate(s, p));
}

static double draw(numeric_scale s, moment_pair p, random_stream stream, uint64_t key) {
    return fmin((double)random_poisson(stream, key, rate_of(s, p)), LARGEST_COUNT);
}

/* The coordinate is the root of the rate, in which a rate of 0 is an ordinary maximum. It starts at
   the floor, so that the rows which would raise the rate are seen. */
static moment_pair to_free(numeric_scale s, moment_pair p) {
    return (moment_pair){sqrt(fmax(rate_of(s, p), PROBABILITY_FLOOR)), 0};
}

static moment_pair from_free(numeric_scale s, moment_pair free) {
    return (moment_pair){free.mean * free.mean / s.scale, 0};
}

static moment_pair slopes(numeric_scale s, moment_pair free) {
    return (moment_pair){2 * free.mean / s.scale, 0};
}

/* Below the floor the density is that at the floor, and so the count's part is taken there too. The
   slope still falls with the root, so that a climb to a rate of 0 ends. */
static density_derivatives differentiate(numeric_scale s, moment_pair free, moment_pair p,
                                         double x) {
    const double rate = fmax(rate_of(s, p), PROBABILITY_FLOOR), ratio = x / rate;
    return (density_derivatives){{2 * free.mean * (ratio - 1), 0}, {{-2 * (ratio + 1), 0}, {0, 0}}};
}

const numeric_family POISSON_FAMILY = {variance, constrain, solve,     term,   entropy,
                                       draw,     to_free,   from_free, slopes, differentiate};
