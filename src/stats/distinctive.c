#include "stats/distinctive.h"

#include <math.h>

size_t find_distinctive(const double *own, const double *overall, size_t n_features,
                        const size_t *first_category, size_t most, distinctive_state *found) {
    size_t count = 0;
    for (size_t d = 0; d < n_features; d++) {
        distinctive_state best = {d, SIZE_MAX, count == most ? found[most - 1].score : 1e-12};
        for (size_t i = first_category[d]; i < first_category[d + 1]; i++) {
            double p = own[i], q = overall[i];
            /* log x <= x - 1 rules out most states without a logarithm. */
            if (q > 0 && p * (p - q) > best.score * q && p * log(p / q) > best.score)
                best = (distinctive_state){d, i, p * log(p / q)};
        }
        if (best.category == SIZE_MAX)
            continue;
        count += count < most;
        size_t at = count - 1;
        for (; at > 0 && found[at - 1].score < best.score; at--)
            found[at] = found[at - 1];
        found[at] = best;
    }
    return count;
}
