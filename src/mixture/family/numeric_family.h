/* A family for features whose cells are numbers. Each class has one distribution of it for each
   such feature, which is told by its mean and its variance. */
#ifndef MFGMIX_MIXTURE_FAMILY_NUMERIC_FAMILY_H
#define MFGMIX_MIXTURE_FAMILY_NUMERIC_FAMILY_H

#include "base/random.h"
#include "data/numeric.h"
#include "kernel/kernel.h"

/* In standard units. A family without a variance of its own does not read that. */
typedef struct {
    double mean, variance;
} moment_pair;

/* One feature, as its family needs it. */
typedef struct {
    double centre, scale;
    double least_variance; /* a standard variance at or below this has collapsed */
} numeric_scale;

/* The first and second derivatives of a log-density by the free coordinates. */
typedef struct {
    double first[2], second[2][2];
} density_derivatives;

typedef struct {
    /* The standard variance of the distribution. */
    double (*variance)(numeric_scale s, moment_pair p);
    /* The nearest parameters that are allowed. */
    moment_pair (*constrain)(numeric_scale s, moment_pair p);
    /* The M-step, from the weighted mean and variance of a class's standard values. */
    moment_pair (*solve)(moment_pair theta, double epsilon);

    /* The kernel's term for the values u = (x - centre) * factor. Its constant lacks any part that
       depends on x alone. */
    numeric_term (*term)(numeric_scale s, moment_pair p, double factor);
    /* The entropy, less the mean of that same part. */
    double (*entropy)(numeric_scale s, moment_pair p);
    /* A value in the input's units. The draws of the stream at `key` are its own. */
    double (*draw)(numeric_scale s, moment_pair p, random_stream stream, uint64_t key);

    /* Coordinates without bounds, in which a row has about the information that it has of the root
       of a probability, which is 4. A Gaussian mean has that divided by its variance. */
    moment_pair (*to_free)(numeric_scale s, moment_pair p);
    moment_pair (*from_free)(numeric_scale s, moment_pair free);
    /* The derivative of each parameter by its coordinate. */
    moment_pair (*slopes)(numeric_scale s, moment_pair free);
    density_derivatives (*differentiate)(numeric_scale s, moment_pair free, moment_pair p,
                                         double x);
} numeric_family;

extern const numeric_family GAUSSIAN_FAMILY, POISSON_FAMILY;

#endif
