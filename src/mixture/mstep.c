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

typedef struct {
    mstep *step;
    const int64_t *counts;
    bool is_pi;
    model *model;
} theta_update;

/* Returns the square of the change. A strip is copied to pi while it is still in the cache. */
static double take_theta(void *context, model_part part) {
    const theta_update *update = context;
    mstep *step = update->step;
    model *m = update->model;
    const size_t whole[2] = {0, step->features->n_categories};
    const size_t *first_category =
        is_multinomial(step->features) ? whole : step->features->first_category;
    size_t last = part.distributions.first + part.distributions.count, components = m->components;
    memset(step->changes, 0, padded_components(components) * sizeof *step->changes);
    for (size_t d = part.distributions.first, end = d; d < last; d = end) {
        while (end < last && first_category[end] - first_category[d] < STRIP_CATEGORIES)
            end++;
        step->kernel->normalise(end - d, first_category + d, components, update->counts, m->theta,
                                step->changes);
        size_t first = first_category[d] * components,
               size = first_category[end] * components - first;
        if (update->is_pi)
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
    return sum;
}

mfgmix_status mstep_run(mstep *step, const division *shares, const int64_t *counts, double epsilon,
                        model *m, double *residual, timing *clock) {
    timing_start(clock);
    take_alpha(counts + step->features->n_categories * m->components, m);
    bool solved = games_copy_theta(&step->games, epsilon, m);
    if (!solved)
        division_complete(shares, m);
    *residual = sqrt(division_sum(shares, take_theta, &(theta_update){step, counts, solved, m}));
    m->is_divided = solved && is_shared_out(shares);
    timing_charge(clock, PHASE_MSTEP);
    if (solved)
        return MFGMIX_OK;
    /* A game may read the theta of other features. */
    division_gather(shares, m->components, m->theta);
    timing_charge(clock, PHASE_GATHER);
    return games_solve(&step->games, epsilon, m, clock);
}
