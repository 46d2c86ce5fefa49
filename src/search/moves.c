#include "search/moves.h"

#include <math.h>

#include "kernel/kernel.h"

mfgmix_status mover_create(const schema *features, size_t capacity, mover *moves) {
    mfgmix_status status = MFGMIX_OK;
    *moves = (mover){0};
    moves->source = allocate(capacity, sizeof *moves->source, &status);
    moves->values = allocate(capacity, sizeof *moves->values, &status);
    moves->states = allocate(features->n_features, sizeof *moves->states, &status);
    return status;
}

void mover_free(mover *moves) {
    free(moves->source);
    free(moves->values);
    free(moves->states);
    *moves = (mover){0};
}

void mover_seed(mover *moves, random_stream stream) {
    moves->stream = stream;
    moves->draws = 0;
}

double mover_uniform(mover *moves) {
    return random_uniform(moves->stream, moves->draws++, 0);
}

void start_at_random(mover *moves, size_t components, model *m) {
    m->components = components;
    for (size_t k = 0; k < components; k++) {
        uint64_t draw = moves->draws++;
        for (size_t category = 0; category < m->features->n_categories; category++)
            m->pi[category * components + k] = random_uniform(moves->stream, draw, category);
        model_alpha(m)[k] = 1;
    }
    model_normalise(m);
}

static void pull_towards_row(mover *moves, const patterns *data, size_t k, model *m) {
    const schema *features = m->features;
    patterns_draw(data, moves->stream, moves->draws++, moves->states);
    for (size_t d = 0; d < features->n_features; d++)
        if (moves->states[d] != STATE_MISSING)
            m->pi[(features->first_category[d] + (size_t)moves->states[d]) * m->components + k] +=
                1;
}

void start_at_rows(mover *moves, const patterns *data, size_t components, model *m) {
    start_at_random(moves, components, m);
    for (size_t k = 0; k < components; k++)
        pull_towards_row(moves, data, k, m);
    model_normalise(m);
}

static void append_copy(mover *moves, size_t original, model *m) {
    for (size_t k = 0; k < m->components; k++)
        moves->source[k] = k;
    moves->source[m->components] = original;
    model_select(m, moves->source, m->components + 1, moves->values);
}

static void remove_component(mover *moves, size_t gone, model *m) {
    for (size_t k = 0; k + 1 < m->components; k++)
        moves->source[k] = k + (k >= gone);
    model_select(m, moves->source, m->components - 1, moves->values);
}

/* Makes `twin` the other half of `parent`. Both are lifted off zero, where they could not part. */
static void halve_into(mover *moves, size_t parent, size_t twin, model *m) {
    uint64_t draw = moves->draws++;
    double lift = 0.01 / (double)m->features->max_states;
    for (size_t category = 0; category < m->features->n_categories; category++) {
        double *row = m->pi + category * m->components, p = row[parent] + lift;
        double tilt = random_uniform(moves->stream, draw, category) - 0.5;
        row[parent] = p * (1 + tilt);
        row[twin] = p * (1 - tilt);
    }
    double *alpha = model_alpha(m);
    alpha[twin] = alpha[parent] /= 2;
    model_normalise(m);
}

/* Adds a component at the end, and returns the one that it is half of. */
static size_t split_component(mover *moves, model *m) {
    size_t parent = pick_weighted(model_alpha(m), m->components, 1, mover_uniform(moves));
    append_copy(moves, parent, m);
    halve_into(moves, parent, m->components - 1, m);
    return parent;
}

/* Adds a light component at the end, halfway between a random row and the whole mixture. */
static void add_component_at_row(mover *moves, const patterns *data, model *m) {
    size_t newcomer = m->components;
    append_copy(moves, 0, m);
    double *alpha = model_alpha(m);
    for (size_t category = 0; category < m->features->n_categories; category++) {
        double *row = m->pi + category * m->components, overall = 0;
        for (size_t k = 0; k < newcomer; k++)
            overall += alpha[k] * row[k];
        row[newcomer] = overall;
    }
    pull_towards_row(moves, data, newcomer, m);
    alpha[newcomer] = 0.5 / (double)newcomer;
    model_normalise(m);
}

/* The weight of components a and b together, times the entropy of their blend. */
static double blended_entropy(const model *m, size_t a, size_t b) {
    const double *alpha = model_alpha(m);
    double weight = alpha[a] + alpha[b], entropy = 0;
    for (size_t category = 0; weight > 0 && category < m->features->n_categories; category++) {
        const double *row = m->pi + category * m->components;
        double p = (alpha[a] * row[a] + alpha[b] * row[b]) / weight;
        if (p > PROBABILITY_FLOOR)
            entropy -= p * log(p);
    }
    return weight * entropy;
}

void merge_closest(mover *moves, size_t spared, model *m) {
    /* With many components, only the pairs of a random few are weighed. */
    enum { ALL_PAIRS_UP_TO = 32 };
    size_t n = m->components, keep = 0, gone = 1;
    size_t offset = (size_t)(mover_uniform(moves) * (double)n);
    double *own = moves->values, least = INFINITY;
    for (size_t k = 0; k < n; k++)
        own[k] = blended_entropy(m, k, k) / 2;
    for (size_t i = 0; i < min_size(n, ALL_PAIRS_UP_TO); i++)
        for (size_t j = i + 1; j < n; j++) {
            size_t a = min_size((i + offset) % n, (j + offset) % n);
            size_t b = max_size((i + offset) % n, (j + offset) % n);
            double cost = blended_entropy(m, a, b) - own[a] - own[b];
            if (cost < least && !(a == spared && b == n - 1)) {
                least = cost;
                keep = a;
                gone = b;
            }
        }

    double *alpha = model_alpha(m), weight = alpha[keep] + alpha[gone];
    for (size_t category = 0; weight > 0 && category < m->features->n_categories; category++) {
        double *row = m->pi + category * n;
        row[keep] = (alpha[keep] * row[keep] + alpha[gone] * row[gone]) / weight;
    }
    alpha[keep] = weight;
    remove_component(moves, gone, m);
}

/* Removes one of the first `among` components, more likely a light one. */
static void drop_component(mover *moves, size_t among, model *m) {
    for (size_t k = 0; k < among; k++)
        moves->values[k] = 1 / (model_alpha(m)[k] + 1e-9);
    remove_component(moves, pick_weighted(moves->values, among, 1, mover_uniform(moves)), m);
    model_normalise(m);
}

/* Mixes every distribution with a random one. */
static void shake(mover *moves, double strength, model *m) {
    const schema *features = m->features;
    uint64_t draw = moves->draws++;
    for (size_t d = 0; d < features->n_features; d++) {
        double size = 2 * strength / (double)max_size(states_of(features, d), 1);
        for (size_t i = features->first_category[d] * m->components;
             i < features->first_category[d + 1] * m->components; i++)
            m->pi[i] = (1 - strength) * m->pi[i] + size * random_uniform(moves->stream, draw, i);
    }
    model_normalise(m);
}

void double_components(mover *moves, size_t components, model *m) {
    while (m->components < components) {
        size_t parent = pick_weighted(model_alpha(m), m->components, 1, mover_uniform(moves));
        append_copy(moves, parent, m);
        model_alpha(m)[m->components - 1] = model_alpha(m)[parent] /= 2;
    }
}

void part_components(mover *moves, model *m) {
    shake(moves, 0.1, m);
}

size_t make_move(mover *moves, const patterns *data, bool bold, model *m) {
    enum { SPLIT_TWO, SPLIT_ONE, ADD_ROW, SWAP_FOR_ROW, SWAP_FOR_SPLIT, SHAKE, N_MOVES };
    static const double odds[2][N_MOVES] = {{4, 1, 1, 0, 0, 0}, {1, 1, 1, 1, 1, 1}};
    size_t components = m->components, spared = SIZE_MAX;
    switch (pick_weighted(odds[bold], N_MOVES, 1, mover_uniform(moves))) {
    case SPLIT_TWO:
        split_component(moves, m);
        split_component(moves, m);
        break;
    case SPLIT_ONE:
        spared = split_component(moves, m);
        break;
    case ADD_ROW:
        add_component_at_row(moves, data, m);
        break;
    case SWAP_FOR_ROW:
        add_component_at_row(moves, data, m);
        drop_component(moves, components, m);
        break;
    case SWAP_FOR_SPLIT:
        split_component(moves, m);
        drop_component(moves, components, m);
        break;
    default:
        shake(moves, 0.5, m);
    }
    /* The iteration cannot leave a probability of zero, so every move lifts them all a little. */
    shake(moves, bold ? 0.03 : 0.01, m);
    return spared;
}

bool reseed_empty(mover *moves, double least, model *m) {
    bool any = false;
    double *alpha = model_alpha(m);
    for (size_t k = 0; k < m->components; k++) {
        if (alpha[k] >= least)
            continue;
        alpha[k] = 0;
        halve_into(moves, pick_weighted(alpha, m->components, 1, mover_uniform(moves)), k, m);
        any = true;
    }
    return any;
}
