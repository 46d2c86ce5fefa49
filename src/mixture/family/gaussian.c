/* The Gaussian family. Its M-step is a stationary linear-quadratic game (docs/method.md), whose
   equilibrium has the mean of theta, and its variance plus epsilon. */
#include <math.h>

#include "game/elementary.h"
#include "mixture/family/numeric_family.h"

static const double LOG_TWO_PI = 1.8378770664093454836;

/* The coordinates are the mean over 2, and the logarithm of the variance over this. */
static const double ROOT_EIGHT = 2 * M_SQRT2;

static double variance(numeric_scale s, moment_pair p) {
    (void)s;
    return p.variance;
}

/* The floor lies well within what counts as collapsed, so that rounding cannot hide that. */
static moment_pair constrain(numeric_scale s, moment_pair p) {
    return (moment_pair){p.mean, fmax(p.variance, s.least_variance / 2)};
}

static moment_pair solve(moment_pair theta, double epsilon) {
    return (moment_pair){theta.mean, theta.variance + epsilon};
}

static double log_normaliser(numeric_scale s, moment_pair p) {
    return (LOG_TWO_PI + portable_log(p.variance * s.scale * s.scale)) / 2;
}

static numeric_term term(numeric_scale s, moment_pair p, double factor) {
    const double sharpness = 1 / sqrt(2 * p.variance);
    return (numeric_term){sharpness / (factor * s.scale), sharpness * p.mean,
                          -log_normaliser(s, p)};
}

static double entropy(numeric_scale s, moment_pair p) {
    return log_normaliser(s, p) + 0.5;
}

/* Marsaglia's polar method. A library's sampler would take its logarithm from the C library, whose
   last bits depend on the processor. */
static double draw(numeric_scale s, moment_pair p, random_stream stream, uint64_t key) {
    double x = 0, square = 1;
    for (uint64_t i = 0; square >= 1; i += 2) {
        const double y = 2 * random_uniform(stream, key, i + 1) - 1;
        x = 2 * random_uniform(stream, key, i) - 1;
        square = x * x + y * y;
    }
    return s.centre +
           s.scale * (p.mean + x * sqrt(-2 * p.variance * portable_log(square) / square));
}

static moment_pair to_free(numeric_scale s, moment_pair p) {
    (void)s;
    return (moment_pair){p.mean / 2, portable_log(p.variance) / ROOT_EIGHT};
}

static moment_pair from_free(numeric_scale s, moment_pair free) {
    const double exponent = fmin(ROOT_EIGHT * free.variance, 100);
    return constrain(s, (moment_pair){2 * free.mean, portable_exp(exponent)});
}

static moment_pair slopes(numeric_scale s, moment_pair free) {
    return (moment_pair){2, ROOT_EIGHT * from_free(s, free).variance};
}

static density_derivatives differentiate(numeric_scale s, moment_pair free, moment_pair p,
                                         double x) {
    (void)free;
    const double gap = (x - s.centre) / s.scale - p.mean, pull = gap / p.variance;
    const double mixed = -2 * ROOT_EIGHT * pull;
    return (density_derivatives){{2 * pull, M_SQRT2 * (gap * pull - 1)},
                                 {{-4 / p.variance, mixed}, {mixed, -4 * gap * pull}}};
}

const numeric_family GAUSSIAN_FAMILY = {variance, constrain, solve,     term,   entropy,
                                        draw,     to_free,   from_free, slopes, differentiate};
