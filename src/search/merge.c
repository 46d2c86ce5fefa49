#include "search/merge.h"

#include "mixture/family/numeric_model.h"
#include "search/origins.h"

#include <math.h>

/* With many components, only the pairs of a random few are weighed. */
enum { ALL_PAIRS_UP_TO = 32, BATCH = 256 };

/* With x = (a + b) scale. Adding `rounder` rounds each term to a grid on which the sum is exact. */
static double sum_x_log_x(const kernel *chosen, const double *a, const double *b, size_t count,
                          double scale, double rounder) {
    _Alignas(CACHE_LINE) double x[BATCH + PANEL] = {0}, logs[BATCH + PANEL];
    double sums[4] = {0};
    for (size_t first = 0; first < count; first += BATCH) {
        size_t n = min_size(BATCH, count - first);
        for (size_t i = 0; i < n; i++)
            x[i] = (a[first + i] + b[first + i]) * scale;
        for (size_t i = n; i % 4; i++)
            x[i] = 0;
        chosen->logarithms(x, round_up(n, 4), 0x1p-46, logs);
        for (size_t i = 0; i < n; i += 4)
            for (size_t lane = 0; lane < 4; lane++)
                sums[lane] += x[i + lane] * logs[i + lane] + rounder - rounder;
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static double weight_of_pair(const model *m, size_t a, size_t b) {
    return model_alpha(m)[a] + model_alpha(m)[b];
}

/* This block's part of the entropy of the blend of components a and b. The model's theta holds
   alpha times pi, as [component][category]. No distribution has an entropy of 32. */
static double blended_entropy(const kernel *chosen, const model *m, size_t a, size_t b) {
    const size_t n = m->features->n_categories;
    const double weight = weight_of_pair(m, a, b),
                 most = 32 * (double)max_size(n_distributions(whole_schema(m->features)), 1);
    if (!(weight > 1e-100))
        return 0;
    return -sum_x_log_x(chosen, m->theta + a * n, m->theta + b * n, n, 1 / weight,
                        ROUNDER * ldexp(1, ilogb(most) - 51));
}

/* The weight of the two together, times the entropy of the choice between them. */
static double entropy_of_choice(const kernel *chosen, const model *m, size_t a, size_t b) {
    const double weights[2] = {model_alpha(m)[a], model_alpha(m)[b]}, none[2] = {0, 0};
    double weight = weights[0] + weights[1];
    return weight > 1e-100 ? -weight * sum_x_log_x(chosen, weights, none, 2, 1 / weight, 0) : 0;
}

static void blend(model *m, size_t keep, size_t gone) {
    double *alpha = model_alpha(m), weight = alpha[keep] + alpha[gone];
    for (size_t j = 0; j < m->features->numeric.count; j++)
        set_pair(m, model_numeric(m), j, keep, blended_moments(m, j, keep, gone));
    if (weight > 0)
        blend_origins(alpha[gone] / weight, gone, keep, m);
    for (double *row = m->pi; weight > 0 && row < model_numeric(m); row += m->components)
        if (row < alpha || row >= model_slopes(m))
            row[keep] = (alpha[keep] * row[keep] + alpha[gone] * row[gone]) / weight;
    for (double *shares = alpha; shares < model_slopes(m); shares += m->components)
        shares[keep] += shares[gone];
}

void merge_closest(mover *moves, size_t spared, bool apart, model *m) {
    size_t n = m->components, n_categories = m->features->n_categories, keep = 0, gone = 1;
    size_t offset = (size_t)(mover_uniform(moves) * (double)n);
    double *own = moves->values, *blended = own + n, *weighted = separate_theta(m),
           least = INFINITY;
    const communicator across = ranks_across(m->features);
    for (size_t category = 0; category < n_categories; category++)
        for (size_t k = 0; k < n; k++)
            weighted[k * n_categories + category] = model_alpha(m)[k] * m->pi[category * n + k];
    for (size_t k = 0; k < n; k++)
        own[k] = blended_entropy(moves->kernel, m, k, k);
    comm_sum_exact_reals(across, own, n);
    for (size_t k = 0; k < n; k++)
        own[k] += moments_entropy(m, k, k);
    for (size_t i = 0; i < min_size(n, ALL_PAIRS_UP_TO); i++) {
        for (size_t j = i + 1; j < n; j++)
            blended[j] = blended_entropy(moves->kernel, m, (i + offset) % n, (j + offset) % n);
        comm_sum_exact_reals(across, blended + i + 1, n - i - 1);
        for (size_t j = i + 1; j < n; j++) {
            size_t a = min_size((i + offset) % n, (j + offset) % n);
            size_t b = max_size((i + offset) % n, (j + offset) % n);
            double cost = weight_of_pair(m, a, b) * (blended[j] + moments_entropy(m, a, b)) -
                          model_alpha(m)[a] * own[a] - model_alpha(m)[b] * own[b];
            /* For counts the entropy is that of one, beside which the choice is small. */
            if (apart && !traits_of(m->features)->pools_counts)
                cost -= entropy_of_choice(moves->kernel, m, a, b);
            if (cost < least && !(a == spared && b == n - 1)) {
                least = cost;
                keep = a;
                gone = b;
            }
        }
    }
    model_restart_theta(m);
    blend(m, keep, gone);
    remove_component(moves, gone, m);
    constrain_moments(m);
}

static bool are_twins(const model *m, size_t a, size_t b) {
    const double in_deviations = 0.03, in_probability = 0.01;
    bool differ = false;
    for (size_t j = 0; !differ && j < m->features->numeric.count; j++) {
        const double deviation = sqrt(variance_of(m, j, a));
        differ = fabs(moments_of(m, j, a).mean - moments_of(m, j, b).mean) +
                     fabs(deviation - sqrt(variance_of(m, j, b))) >
                 in_deviations * deviation;
    }
    if (differ)
        return false;
    for (const double *row = m->pi; row < model_alpha(m); row += m->components)
        differ |= fabs(row[a] - row[b]) > in_probability;
    return !comm_any(ranks_across(m->features), differ);
}

bool is_redundant(const model *m) {
    bool found = has_empty(PROBABILITY_FLOOR, m);
    for (size_t a = 0; a < m->components; a++)
        for (size_t b = a + 1; !found && b < m->components; b++)
            found = are_twins(m, a, b);
    return found;
}
