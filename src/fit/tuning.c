#include "fit/tuning.h"

#include <math.h>

static const double EPSILONS[] = {0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1};
enum { N_EPSILONS = sizeof EPSILONS / sizeof *EPSILONS, ANCHOR_FROM_END = 5 };

/* The anchor's share of the effort of a search. */
static const double ANCHOR_EFFORT = 0.25;

bool tuning_chooses(const settings *s) {
    return s->choose_epsilon || s->choose_spatial || s->choose_ordinal;
}

bool tuning_holds_rows_out(const settings *s) {
    return tuning_chooses(s) || s->criterion == BY_HELDOUT;
}

/* With a move cost, the game at epsilon = 0 may have no unique solution. */
size_t tuning_candidates(const settings *s) {
    return !s->choose_epsilon ? 1 : rows_are_alike(&s->rules.costs) ? N_EPSILONS : N_EPSILONS - 1;
}

settings tuning_anchor_settings(const settings *s) {
    settings anchor = *s;
    if (s->choose_epsilon)
        anchor.rules.costs.epsilon = EPSILONS[N_EPSILONS - ANCHOR_FROM_END];
    if (s->criterion != BY_HELDOUT)
        anchor.effort *= ANCHOR_EFFORT;
    return anchor;
}

mfgmix_status tuning_create(const settings *s, const schema *features, tuning *t) {
    *t = (tuning){.settings = *s, .rules = s->rules, .finished = NO_CANDIDATE};
    if (!tuning_holds_rows_out(s))
        return MFGMIX_OK;
    mfgmix_status status = s->choose_spatial ? check_spatial(features) : MFGMIX_OK;
    if (!status)
        status = model_create(features, s->max_components, &t->anchor);
    return status ? status : model_create(features, s->max_components, &t->trial);
}

void tuning_free(tuning *t) {
    model_free(&t->anchor);
    model_free(&t->trial);
    *t = (tuning){0};
}

void tuning_serialise(serialiser *a, tuning *t) {
    size_t outer = serialise_enter(a, "tuning");
    model_serialise(a, "anchor", &t->anchor);
    serialise_count(a, "most_iterations", &t->most_iterations, 0, SIZE_MAX);
    serialise_count(a, "finished", &t->n_finished, 0, tuning_candidates(&t->settings));
    serialise_count(a, "iterations", &t->iterations, 0, t->most_iterations);
    serialise_real(a, "residual", &t->residual);
    if (t->iterations > 0)
        model_serialise(a, "trial", &t->trial);
    serialise_leave(a, outer);
}

void tuning_begin(tuning *t, const model *anchor, size_t anchor_passes, size_t n_finished) {
    model_copy(&t->anchor, anchor);
    t->most_iterations = min_size(anchor_passes / 32 + 1, t->settings.max_iterations);
    t->n_finished = n_finished;
    t->iterations = 0;
    t->residual = INFINITY;
    t->finished = NO_CANDIDATE;
}

/* They begin at the anchor's epsilon, go up, and wrap round to the smallest. */
static size_t current_candidate(const tuning *t) {
    size_t count = tuning_candidates(&t->settings);
    return count == 1 ? 0 : (count - ANCHOR_FROM_END + t->n_finished) % count;
}

static void weigh(const tuning *t, engine *e, weighing how) {
    patterns_weigh(&e->data, how, (random_stream){t->settings.seed, RANDOM_HOLD_OUT, 0});
}

mfgmix_status tuning_step(tuning *t, engine *e) {
    const settings *s = &t->settings;
    size_t candidate = current_candidate(t);
    t->finished = NO_CANDIDATE;
    t->rules = s->rules;
    if (s->choose_epsilon)
        t->rules.costs.epsilon = EPSILONS[N_EPSILONS - tuning_candidates(s) + candidate];
    games_set_rules(&e->maximisation.games, &t->rules);
    if (t->iterations == 0)
        model_copy(&t->trial, &t->anchor);
    t->converged = t->iterations > 1 && t->residual < s->tolerance;
    if (!t->converged && t->iterations < t->most_iterations) {
        double log_likelihood = 0;
        weigh(t, e, WEIGH_TRAINING);
        t->iterations++;
        return engine_iterate(e, t->rules.costs.epsilon, &t->trial, &log_likelihood, &t->residual);
    }
    weigh(t, e, WEIGH_HELD_OUT);
    t->heldout = engine_log_likelihood(e, &t->trial) / e->data.total_weight;
    t->finished = candidate;
    t->n_finished++;
    t->iterations = 0;
    return MFGMIX_OK;
}

bool tuning_is_done(const tuning *t) {
    return t->n_finished == tuning_candidates(&t->settings);
}

double tuning_fraction(const tuning *t) {
    return (double)t->n_finished / (double)tuning_candidates(&t->settings);
}
