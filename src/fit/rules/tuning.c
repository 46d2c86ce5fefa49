#include "fit/rules/tuning.h"

#include "mixture/family/numeric_model.h"

#include <float.h>
#include <math.h>

/* The candidates' epsilons after 0, as rungs: 1e-5, 1e-4, 3e-4 and so on to 0.1. */
static const int GRID[] = {-50, -40, -35, -30, -25, -20, -15, -10};
enum { N_GRID = sizeof GRID / sizeof *GRID, ANCHOR_FROM_END = 5 };

/* The anchor gets this part of a search, and a probe and a candidate these parts of the anchor's
   passes. Together that stays below half a search. */
enum { ANCHOR_PART = 4, PROBE_PART = 256, CANDIDATE_PART = 48 };
static const double ANCHOR_TOLERANCE = 1e-3, MULTINOMIAL_ANCHOR = 1e-6;

bool tuning_chooses(const settings *s) {
    return s->choose_epsilon || s->choose_spatial || s->choose_ordinal;
}

bool tuning_holds_rows_out(const settings *s) {
    return tuning_chooses(s) || s->criterion == BY_HELDOUT;
}

/* With a move cost, the game at epsilon = 0 may have no unique solution. */
size_t tuning_candidates(const settings *s) {
    return !s->choose_epsilon ? 1 : rows_are_alike(&s->rules.costs) ? N_GRID + 1 : N_GRID;
}

/* The multinomial family's probabilities, and so its useful epsilons, are about 2 / D of a binary
   feature's. */
static int grid_rung(const schema *features, size_t index) {
    int rung = GRID[index];
    for (size_t n = whole_schema(features)->n_features / 2;
         traits_of(features)->pools_counts && n >= 10; n /= 10)
        rung -= 10;
    return rung;
}

settings tuning_anchor_settings(const settings *s) {
    settings anchor = *s;
    if (s->choose_epsilon)
        anchor.rules.costs.epsilon = FAMILY_TRAITS[s->family].pools_counts
                                         ? MULTINOMIAL_ANCHOR
                                         : epsilon_at_rung(GRID[N_GRID - ANCHOR_FROM_END]);
    /* Where held-out rows compare the values of K, each needs its best optimum. */
    if (s->criterion == BY_HELDOUT)
        return anchor;
    anchor.effort /= ANCHOR_PART;
    anchor.starts = (s->starts + ANCHOR_PART - 1) / ANCHOR_PART;
    anchor.max_iterations = (s->max_iterations + ANCHOR_PART - 1) / ANCHOR_PART;
    anchor.tolerance = fmax(s->tolerance, ANCHOR_TOLERANCE);
    return anchor;
}

mfgmix_status tuning_create(const settings *s, const schema *features, tuning *t) {
    *t = (tuning){.settings = *s, .rules = s->rules, .finished = NO_CANDIDATE};
    if (!tuning_holds_rows_out(s))
        return MFGMIX_OK;
    game_rules tried = s->rules;
    tried.spatial += s->choose_spatial;
    tried.ordinal += s->choose_ordinal;
    mfgmix_status status = family_of(features)->check_rules(whole_schema(features), &tried);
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
    serialise_count(a, "anchor_passes", &t->anchor_passes, 0, SIZE_MAX);
    serialise_count(a, "probing", &t->is_probing, 0, 1);
    serialise_count(a, "probes", &t->n_probes, 0, MOST_PROBES - t->is_probing);
    serialise_reals(a, "scores", t->scores, t->n_probes);
    serialise_count(a, "finished", &t->n_finished, 0, tuning_candidates(&t->settings));
    serialise_count(a, "iterations", &t->iterations, 0, t->settings.max_iterations);
    serialise_real(a, "residual", &t->residual);
    if (t->iterations > 0)
        model_serialise(a, "trial", &t->trial);
    serialise_leave(a, outer);
}

void tuning_begin(tuning *t, const model *anchor, size_t anchor_passes, size_t n_finished) {
    model_copy(&t->anchor, anchor);
    t->anchor_passes = anchor_passes;
    t->is_probing = n_finished == 0 && tuning_chooses(&t->settings);
    t->n_probes = 0;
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

static proposal next_proposal(const tuning *t) {
    int first_rung = grid_rung(t->anchor.features, N_GRID - ANCHOR_FROM_END);
    return propose_rules(&t->settings, first_rung, t->scores, t->n_probes);
}

/* The probes' epsilon takes the place of the nearest on the grid. It goes down by one rung, since
   the fit on all rows has a quarter more of them, and needs that much less smoothing. */
static game_rules candidate_rules(const tuning *t, size_t candidate) {
    const schema *features = t->anchor.features;
    proposal best = next_proposal(t);
    game_rules rules = best.rules;
    if (!t->settings.choose_epsilon)
        return rules;
    size_t n_zeros = tuning_candidates(&t->settings) - N_GRID, nearest = 0;
    if (candidate < n_zeros) {
        rules.costs.epsilon = 0;
        rules.relative_entropy = t->settings.rules.relative_entropy;
        rules.size_scaling = t->settings.rules.size_scaling;
        return rules;
    }
    int tuned = best.rung - 1;
    for (size_t i = 1; i < N_GRID; i++)
        if (abs(grid_rung(features, i) - tuned) < abs(grid_rung(features, nearest) - tuned))
            nearest = i;
    size_t index = candidate - n_zeros;
    rules.costs.epsilon =
        epsilon_at_rung(t->n_probes > 0 && index == nearest ? tuned : grid_rung(features, index));
    return rules;
}

static void weigh(const tuning *t, engine *e, weighing how) {
    patterns_weigh(e->data, how, (random_stream){t->settings.seed, RANDOM_HOLD_OUT, 0});
}

/* One pass of a trial under t->rules. The last sets `score` to the total held-out log-likelihood,
   and the count of iterations back to 0. */
static mfgmix_status advance_trial(tuning *t, engine *e, size_t most_iterations, double *score) {
    double epsilon = t->rules.costs.epsilon, log_likelihood = 0;
    e->games.rules = t->rules;
    if (t->iterations == 0) {
        model_copy(&t->trial, &t->anchor);
        mfgmix_status status = play_games(&e->games, epsilon, &t->trial, e->clock);
        if (status)
            return status;
    }
    t->converged = t->iterations > 0 && t->residual < t->settings.tolerance;
    const bool collapsed = t->iterations > 0 && has_collapsed(&t->trial);
    if (!t->converged && !collapsed &&
        t->iterations < min_size(most_iterations, t->settings.max_iterations)) {
        weigh(t, e, WEIGH_TRAINING);
        t->iterations++;
        return engine_iterate(e, epsilon, &t->trial, &log_likelihood, &t->residual);
    }
    weigh(t, e, WEIGH_HELD_OUT);
    *score = collapsed ? -DBL_MAX : engine_log_likelihood(e, &t->trial);
    t->iterations = 0;
    return MFGMIX_OK;
}

static mfgmix_status advance_probe(tuning *t, engine *e) {
    double score = 0;
    size_t iterations = t->anchor_passes / PROBE_PART;
    /* Only an M-step gives a variance its epsilon. */
    if (t->anchor.features->numeric.n_continuous)
        iterations = max_size(iterations, 2);
    t->rules = next_proposal(t).rules;
    mfgmix_status status = advance_trial(t, e, iterations > 1 ? iterations : 0, &score);
    /* Under a move cost some rules have no unique solution, which only rules them out. */
    if (status == MFGMIX_BAD_INPUT && t->n_probes > 0) {
        status = MFGMIX_OK;
        score = -DBL_MAX;
        t->iterations = 0;
    }
    if (!status && t->iterations == 0) {
        t->scores[t->n_probes++] = score;
        t->is_probing = !next_proposal(t).is_final;
    }
    return status;
}

static mfgmix_status advance_candidate(tuning *t, engine *e) {
    double score = 0;
    size_t candidate = current_candidate(t);
    size_t part = tuning_candidates(&t->settings) > 1 ? CANDIDATE_PART : ANCHOR_PART;
    t->rules = candidate_rules(t, candidate);
    mfgmix_status status = advance_trial(t, e, t->anchor_passes / part + 1, &score);
    if (!status && t->iterations == 0) {
        t->heldout = score == -DBL_MAX ? score : score / e->data->total_weight;
        t->finished = candidate;
        t->n_finished++;
    }
    return status;
}

mfgmix_status tuning_step(tuning *t, engine *e) {
    t->finished = NO_CANDIDATE;
    return t->is_probing ? advance_probe(t, e) : advance_candidate(t, e);
}

bool tuning_is_done(const tuning *t) {
    return t->n_finished == tuning_candidates(&t->settings);
}

double tuning_fraction(const tuning *t) {
    if (t->is_probing)
        return 0.5 * (double)t->n_probes / MOST_PROBES;
    return 0.5 + 0.5 * (double)t->n_finished / (double)tuning_candidates(&t->settings);
}
