#include "mixture/mstep.h"

#include <math.h>
#include <string.h>

mfgmix_status mstep_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, mstep *step) {
    *step = (mstep){.kernel = chosen, .features = features};
    mfgmix_status status = games_create(ranks, chosen, features, rules, &step->games);
    step->changes = allocate(round_up(capacity, PANEL), sizeof(double), &status);
    return status;
}

void mstep_free(mstep *step) {
    games_free(&step->games);
    free(step->changes);
    *step = (mstep){0};
}

static void take_alpha(const int64_t *totals, model *m) {
    int64_t all = 0;
    for (size_t k = 0; k < m->components; k++)
        all += totals[k];
    for (size_t k = 0; all > 0 && k < m->components; k++)
        model_alpha(m)[k] = (double)totals[k] / (double)all;
}

/* Returns the norm of the change. A strip is copied to pi while it is still in the cache. */
static double take_theta(mstep *step, const int64_t *counts, bool is_pi, model *m) {
    const size_t whole[2] = {0, step->features->n_categories};
    const size_t *first_category =
        is_multinomial(step->features) ? whole : step->features->first_category;
    size_t n_features = n_distributions(step->features), components = m->components;
    memset(step->changes, 0, padded_components(components) * sizeof *step->changes);
    for (size_t d = 0, end = 0; d < n_features; d = end) {
        while (end < n_features && first_category[end] - first_category[d] < STRIP_CATEGORIES)
            end++;
        step->kernel->normalise(end - d, first_category + d, components, counts, m->theta,
                                step->changes);
        size_t first = first_category[d] * components,
               size = first_category[end] * components - first;
        if (is_pi)
            memcpy(m->pi + first, m->theta + first, size * sizeof *m->pi);
    }
    /* Panel by panel: the order fixes the last bits of the residual, which results record. */
    double sum = 0;
    for (size_t first = 0; first < components; first += PANEL) {
        double panel = 0;
        for (size_t k = first; k < min_size(first + PANEL, components); k++)
            panel += step->changes[k];
        sum += panel;
    }
    return sqrt(sum);
}

mfgmix_status mstep_run(mstep *step, const int64_t *counts, double epsilon, model *m,
                        double *residual, timing *clock) {
    timing_start(clock);
    take_alpha(counts + step->features->n_categories * m->components, m);
    bool solved = games_copy_theta(&step->games, epsilon, m);
    *residual = take_theta(step, counts, solved, m);
    timing_charge(clock, PHASE_MSTEP);
    return solved ? MFGMIX_OK : games_solve(&step->games, epsilon, m, clock);
}
