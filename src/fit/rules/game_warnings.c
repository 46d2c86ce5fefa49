#include "fit/rules/game_warnings.h"

#include <math.h>

/* Zeros met by a new row, on average. Each costs it about 15 nats. */
static const double MANY_SURPRISES = 0.25;
/* A few are usual at the optimum of a small table. */
static const double FEWEST_ZEROS = 30;

void warn_of_unordered_states(const settings *s, const schema *features) {
    size_t count = 0, first = 0;
    for (size_t d = features->n_features; d-- > 0;)
        if (states_of(features, d) > 2 && !features->ordered[d]) {
            count++;
            first = d;
        }
    if (count == 0)
        return;
    char *const *names = features->state_name + features->first_category[first];
    const char *feature = features->feature_name[first];
    const char *more = states_of(features, first) > 3 ? ", ..." : "";
    if (s->rules.costs.move_cost > 0)
        notice(NOTICE_WARNING,
               "--move-cost takes states in sorted order, which for '%s' is '%s', '%s', '%s'%s; "
               "give --state-order, or number them, if that is not their true order",
               feature, names[0], names[1], names[2], more);
    if (s->rules.ordinal > 0 || s->choose_ordinal)
        notice(NOTICE_WARNING,
               "--ordinal leaves out %zu feature%s whose states are unordered words, such as '%s' "
               "with '%s', '%s', '%s'%s; give their order with --state-order",
               count, count == 1 ? "" : "s", feature, names[0], names[1], names[2], more);
}

/* How many draws each distribution rests on, over all components. */
static double count_draws(const patterns *data) {
    const shard *rows = data->rows;
    double n_rows = data->counted ? rows->row_weight : (double)rows->total_rows;
    if (!shard_has_counts(rows))
        return n_rows;
    int64_t total = 0;
    for (size_t n = 0; n < rows->n_rows; n++)
        total += shard_row_total(rows, n);
    comm_sum_in_place(rows->ranks, &total, 1);
    return (double)total * n_rows / (double)rows->total_rows;
}

/* By Good and Turing's estimate, a new row meets as many unseen states as the fitted rows hold, on
   average, states that their component saw only once. It cannot meet more zeros than there are. */
void warn_of_zero_probabilities(const patterns *data, const game_rules *rules, const model *m) {
    if (rules->costs.epsilon > 0)
        return;
    double draws = count_draws(data), tally[2] = {0, 0};
    const double *alpha = model_alpha(m);
    for (size_t first = 0; first < theta_size(m); first += m->components)
        for (size_t k = 0; k < m->components; k++) {
            tally[0] += alpha[k] >= PROBABILITY_FLOOR && m->pi[first + k] < PROBABILITY_FLOOR;
            tally[1] += fabs(m->theta[first + k] * alpha[k] * draws - 1) < 0.5;
        }
    comm_sum_exact_reals(ranks_across(m->features), tally, 2);
    const double zeros = tally[0], singletons = tally[1];
    const shard *rows = data->rows;
    double per_row =
        fmin(singletons, zeros) / (data->counted ? rows->row_weight : (double)rows->total_rows);
    if (per_row >= MANY_SURPRISES && zeros >= FEWEST_ZEROS)
        notice(NOTICE_WARNING,
               "%.0f probabilities (%.2g%%) are zero, and a new row can expect to meet %.2g of "
               "them, so this model will predict badly; --epsilon auto smooths them",
               zeros, 100 * zeros / (double)model_portion(m, 0).total, per_row);
}
