/* A share of each state's mass is spread by solving (I + lambda L) x = share, where L is the
   Laplacian of the path through the states. That is a two-sided geometric kernel of variance
   2 lambda, reflected at the ends, so it keeps the total mass and the uniform distribution. */
#include "game/ordinal.h"

/* A state this many times as common as both its neighbours keeps half its mass out of the blur. */
static const double SPIKE_RATIO = 3;
/* Added to the neighbours' share, so that a few stray rows make no spike. */
static const double STRAY_SHARE = 0.005;

/* Smooth in `overall`, since a threshold could keep the iteration from settling. */
static double mobility(size_t n, const double *overall, size_t i) {
    double below = i > 0 ? overall[i - 1] : 0, above = i + 1 < n ? overall[i + 1] : 0;
    double excess = overall[i] / (SPIKE_RATIO * ((below > above ? below : above) + STRAY_SHARE));
    return 1 / (1 + (excess * excess) * (excess * excess));
}

void blur_states(double weight, size_t n_states, const double *overall, size_t count, double *theta,
                 double *scratch) {
    size_t n = n_states;
    double lambda = (double)n / (100 - 90 * weight);
    double *pull = scratch, *moved = scratch + n; /* x[i] = moved[i] + pull[i] x[i + 1] */
    for (size_t i = 0; i < n; i++) {
        double share = weight * mobility(n, overall, i);
        double diagonal = 1 + (i + 1 < n ? lambda : 0) + (i > 0 ? lambda * (1 - pull[i - 1]) : 0);
        double inverse = 1 / diagonal;
        pull[i] = lambda * inverse;
        for (size_t at = i * count; at < (i + 1) * count; at++) {
            double leaving = share * theta[at];
            theta[at] -= leaving;
            moved[at] = (leaving + (i > 0 ? lambda * moved[at - count] : 0)) * inverse;
        }
    }
    for (size_t i = n; i-- > 0;)
        for (size_t at = i * count; at < (i + 1) * count; at++) {
            moved[at] += i + 1 < n ? pull[i] * moved[at + count] : 0;
            theta[at] += moved[at];
        }
}
