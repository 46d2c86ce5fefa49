#include "fit/rules/rule_search.h"

#include <math.h>
#include <string.h>

enum { EPSILON, SIZE_SCALING, RELATIVE_ENTROPY, SPATIAL, ORDINAL, N_AXES };

/* Each axis but epsilon's runs from 0 to 1 in this many steps. */
enum { FULL = 10 };
enum { LOWEST_RUNG = -110, LOWEST_RUNG_WITH_MOVES = -50, HIGHEST_RUNG = 10 };

/* The nats that a rule must gain on all held-out rows together. Less is likely to be luck. */
static const double PRICE_OF_A_RULE = 2;

typedef struct {
    int at[N_AXES];
} point;

typedef struct {
    bool is_free[N_AXES];
    int lowest_rung;
    const double *scores;
    size_t n_scores, n_visited;
    point visited[MOST_PROBES];
} replay;

/* A quotient of exact numbers, so that each rung is the double nearest to its short decimal. */
double epsilon_at_rung(int rung) {
    static const double HUNDREDTHS[10] = {100, 125, 160, 200, 250, 300, 400, 500, 630, 800};
    int height = HIGHEST_RUNG - rung, decades = (height + 9) / 10;
    double divisor = 10;
    for (int i = 0; i < decades; i++)
        divisor *= 10;
    return HUNDREDTHS[10 * decades - height] / divisor;
}

/* The first point without a score is kept as the next proposal. It and all later ones lose. */
static double merit(replay *r, point p) {
    double price = 0;
    for (int axis = EPSILON + 1; axis < N_AXES; axis++) {
        if (p.at[axis] < 0 || p.at[axis] > FULL)
            return -INFINITY;
        price += p.at[axis] > 0 ? PRICE_OF_A_RULE : 0;
    }
    if (p.at[EPSILON] < r->lowest_rung || p.at[EPSILON] > HIGHEST_RUNG)
        return -INFINITY;
    size_t i = 0;
    while (i < r->n_visited && memcmp(&r->visited[i], &p, sizeof p) != 0)
        i++;
    if (i == r->n_visited && i <= r->n_scores && i < MOST_PROBES)
        r->visited[r->n_visited++] = p;
    return i < r->n_scores ? r->scores[i] - price : -INFINITY;
}

static bool improve(replay *r, point *best, point other) {
    double standing = merit(r, *best);
    bool better = merit(r, other) > standing;
    if (better)
        *best = other;
    return better;
}

static point moved(point p, int axis, int step) {
    p.at[axis] += step;
    return p;
}

/* Steps on while that pays, and if the first step does not, the other way. */
static void climb(replay *r, point *best, int axis, int step) {
    if (!r->is_free[axis])
        return;
    if (!improve(r, best, moved(*best, axis, step)))
        step = -step;
    while (improve(r, best, moved(*best, axis, step)))
        continue;
}

/* Relative entropy wants a far larger epsilon, so it gets a search of its own for one. */
static void try_relative_entropy(replay *r, point *best) {
    point plain = *best, relative = moved(*best, RELATIVE_ENTROPY, FULL);
    climb(r, &relative, EPSILON, 4);
    climb(r, &relative, EPSILON, 2);
    improve(r, best, relative);
    point between = moved(plain, RELATIVE_ENTROPY, FULL / 2);
    between.at[EPSILON] += (relative.at[EPSILON] - plain.at[EPSILON]) / 2;
    improve(r, best, between);
}

static point search_lattice(replay *r, point best) {
    merit(r, best);
    climb(r, &best, EPSILON, -4);
    climb(r, &best, ORDINAL, 4);
    climb(r, &best, SPATIAL, 4);
    climb(r, &best, EPSILON, -4);
    climb(r, &best, SIZE_SCALING, FULL);
    climb(r, &best, EPSILON, -2);
    if (r->is_free[RELATIVE_ENTROPY])
        try_relative_entropy(r, &best);
    for (int step = 2; step > 0; step--) {
        climb(r, &best, ORDINAL, step);
        climb(r, &best, SPATIAL, step);
        climb(r, &best, EPSILON, -step);
    }
    return best;
}

proposal propose_rules(const settings *s, int first_rung, const double *scores, size_t n_scores) {
    replay r = {
        .is_free = {[EPSILON] = s->choose_epsilon,
                    [SIZE_SCALING] = s->choose_epsilon && s->rules.choose_size_scaling,
                    [RELATIVE_ENTROPY] = s->choose_epsilon && s->rules.choose_relative_entropy,
                    [SPATIAL] = s->choose_spatial,
                    [ORDINAL] = s->choose_ordinal},
        .lowest_rung = rows_are_alike(&s->rules.costs) ? LOWEST_RUNG : LOWEST_RUNG_WITH_MOVES,
        .scores = scores,
        .n_scores = n_scores};
    point best = search_lattice(&r, (point){{[EPSILON] = first_rung}});
    proposal next = {.is_final = r.n_visited <= n_scores, .rules = s->rules};
    point p = next.is_final ? best : r.visited[n_scores];
    next.rung = p.at[EPSILON];
    double *rule[N_AXES] = {[EPSILON] = &next.rules.costs.epsilon,
                            [SIZE_SCALING] = &next.rules.size_scaling,
                            [RELATIVE_ENTROPY] = &next.rules.relative_entropy,
                            [SPATIAL] = &next.rules.spatial,
                            [ORDINAL] = &next.rules.ordinal};
    for (int axis = 0; axis < N_AXES; axis++)
        if (r.is_free[axis])
            *rule[axis] = axis == EPSILON ? epsilon_at_rung(next.rung) : p.at[axis] / (double)FULL;
    return next;
}
