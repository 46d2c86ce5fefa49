#include "search/moves.h"

#include <math.h>
#include <string.h>

#include "mixture/family/numeric_model.h"
#include "search/draw.h"
#include "search/origins.h"

mfgmix_status mover_create(const schema *features, size_t capacity, mover *moves) {
    mfgmix_status status = MFGMIX_OK;
    *moves = (mover){0};
    moves->source = allocate(capacity, sizeof *moves->source, &status);
    moves->values = allocate(capacity, OUTLIER_SCRATCH * sizeof *moves->values, &status);
    moves->row.states = allocate(features->n_features, sizeof *moves->row.states, &status);
    moves->row.numbers = allocate(features->numeric.count, sizeof(double), &status);
    moves->entries = allocate(features->n_features, sizeof *moves->entries, &status);
    return status;
}

void mover_free(mover *moves) {
    free(moves->source);
    free(moves->values);
    free(moves->row.states);
    free(moves->row.numbers);
    free(moves->entries);
    *moves = (mover){0};
}

void mover_seed(mover *moves, random_stream stream) {
    moves->stream = stream;
    moves->draws = 0;
}

double mover_uniform(mover *moves) {
    return random_uniform(moves->stream, moves->draws++, 0);
}

static uint64_t draw_salt(mover *moves) {
    return random_bits(moves->stream, moves->draws++, 0);
}

/* A number from -1/2 to 1/2 for the mean of numeric feature j in class k. */
static double numeric_tilt(uint64_t salt, size_t j, size_t k) {
    return keyed_uniform(~salt, (uint64_t)k << 32 | j) - 0.5;
}

/* Mixes class k's moments with those of all rows, about a random mean near theirs. */
static void mix_moments(uint64_t salt, double strength, size_t k, model *m) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++) {
        const moment_pair own = moments_of(m, j, k);
        const double mean = (numeric_kind_of(numeric, j) == KIND_COUNT) + numeric_tilt(salt, j, k);
        set_pair(m, model_numeric(m), j, k,
                 (moment_pair){(1 - strength) * own.mean + strength * mean,
                               (1 - strength) * own.variance + strength});
    }
}

/* Pulls class k towards the drawn row. A rate stops short of it, since it could not leave 0. */
static void add_drawn_row(const mover *moves, size_t k, model *m) {
    const numeric_features *numeric = &m->features->numeric;
    family_of(m->features)->add_row(m, k, moves->row.states);
    for (size_t j = 0; j < numeric->count; j++) {
        const double value = standard_value(numeric, j, moves->row.numbers[j]);
        moment_pair p = moments_of(m, j, k);
        if (!isnan(value))
            p.mean = numeric_kind_of(numeric, j) == KIND_COUNT ? (p.mean + value) / 2 : value;
        set_pair(m, model_numeric(m), j, k, p);
    }
}

void start_at_random(mover *moves, size_t components, model *m) {
    m->components = components;
    for (size_t k = 0; k < components; k++) {
        uint64_t draw = moves->draws++;
        for (size_t category = 0; category < m->features->n_categories; category++)
            m->pi[category * components + k] =
                random_uniform(moves->stream, draw, m->features->categories_before + category);
        model_alpha(m)[k] = 1;
    }
    memset(model_alpha(m) + components, 0,
           (model_size(m) - theta_size(m) - components) * sizeof(double));
    if (has_waves(m->features)) {
        const double staying = 0.9 * mover_uniform(moves);
        for (size_t k = 0; k < components; k++)
            model_alpha(m)[k] /= (double)components;
        for (size_t k = 0; k < components; k++)
            loosen_class(staying, k, m);
    }
    for (size_t k = 0; moments_size(m) && k < components; k++)
        mix_moments(draw_salt(moves), 1, k, m);
    model_normalise(m);
}

void start_at_rows(mover *moves, const patterns *data, size_t components, model *m) {
    start_at_random(moves, components, m);
    for (size_t k = 0; k < components; k++) {
        patterns_draw(data, moves->stream, moves->draws++, moves->row);
        add_drawn_row(moves, k, m);
    }
    model_normalise(m);
}

static void append_copy(mover *moves, size_t original, model *m) {
    for (size_t k = 0; k < m->components; k++)
        moves->source[k] = k;
    moves->source[m->components] = original;
    model_select(m, moves->source, m->components + 1, moves->values);
}

void remove_component(mover *moves, size_t gone, model *m) {
    for (size_t k = 0; k + 1 < m->components; k++)
        moves->source[k] = k + (k >= gone);
    model_select(m, moves->source, m->components - 1, moves->values);
}

/* Moves the means of two equal classes apart, by up to half a standard deviation each. */
static void part_moments(uint64_t salt, size_t parent, size_t twin, model *m) {
    for (size_t j = 0; j < m->features->numeric.count; j++) {
        const moment_pair p = moments_of(m, j, parent);
        double step = sqrt(variance_of(m, j, parent));
        if (numeric_kind_of(&m->features->numeric, j) == KIND_COUNT)
            step = fmin(step, p.mean);
        step *= numeric_tilt(salt, j, 0);
        set_pair(m, model_numeric(m), j, parent, (moment_pair){p.mean + step, p.variance});
        set_pair(m, model_numeric(m), j, twin, (moment_pair){p.mean - step, p.variance});
    }
}

/* Makes `twin` the other half of `parent`. Both are lifted off zero, where they could not part. */
static void halve_into(mover *moves, size_t parent, size_t twin, model *m) {
    uint64_t salt = draw_salt(moves);
    double lift = 0.01 / (double)longest_distribution(m->features);
    for (size_t category = 0; category < m->features->n_categories; category++) {
        double *row = m->pi + category * m->components, p = row[parent] + lift;
        double tilt = keyed_uniform(salt, m->features->categories_before + category) - 0.5;
        row[parent] = p * (1 + tilt);
        row[twin] = p * (1 - tilt);
    }
    scale_class(0.5, parent, m);
    for (double *row = model_alpha(m); row < m->pi + model_size(m); row += m->components)
        row[twin] = row[parent];
    blend_origins(1, parent, twin, m);
    part_moments(salt, parent, twin, m);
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
    for (double *row = m->pi; row < m->pi + model_size(m); row += m->components) {
        double overall = 0;
        for (size_t k = 0; k < newcomer; k++)
            overall += alpha[k] * row[k];
        row[newcomer] = overall;
    }
    patterns_draw(data, moves->stream, moves->draws++, moves->row);
    add_drawn_row(moves, newcomer, m);
    alpha[newcomer] = 0.5 / (double)newcomer;
    loosen_class(0.5, newcomer, m);
    model_normalise(m);
}

/* Adds a component at the end: a copy of the one that holds an outlier, pulled towards that row.

   The outlier is the worst of a few thousand rows at most, so that a class of one in 1,000 is often
   among them, and of few enough that scoring them one by one costs about a pass. The pull is slight
   for a long row, most of whose cells are chance. */
static void add_component_at_outlier(mover *moves, const engine *e, model *m) {
    double most = fmin((double)e->data->total_count / 8, 8000);
    size_t among = (size_t)(most * (0.1 + 0.9 * mover_uniform(moves))) + 1,
           newcomer = m->components;
    size_t parent =
        draw_outlier(e, m, among, draw_salt(moves), moves->entries, moves->values, moves->row);
    append_copy(moves, parent, m);
    double parts = fmin(fmax(sqrt((double)whole_schema(m->features)->n_features) / 4, 1), 8);
    for (size_t category = 0; category < m->features->n_categories; category++)
        m->pi[category * m->components + newcomer] *= parts;
    add_drawn_row(moves, newcomer, m);
    model_alpha(m)[newcomer] = 0.5 / (double)max_size(newcomer, among / 16);
    loosen_class(0.5, newcomer, m);
    model_normalise(m);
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
    const size_t before = features->categories_before * m->components;
    uint64_t salt = draw_salt(moves);
    for (size_t j = 0; j < n_distributions(features); j++) {
        const size_t n = traits_of(features)->pools_counts ? longest_distribution(features)
                                                           : states_of(features, j);
        double size = 2 * strength / (double)max_size(n, 1);
        for (size_t i = distribution_start(features, j) * m->components,
                    end = distribution_start(features, j + 1) * m->components;
             i < end; i++)
            m->pi[i] = (1 - strength) * m->pi[i] + size * keyed_uniform(salt, before + i);
    }
    for (size_t k = 0; k < m->components; k++)
        mix_moments(salt, strength, k, m);
    flatten_origins(strength, m);
    model_normalise(m);
}

void lift_off_zero(double share, model *m) {
    double lift = share / (double)longest_distribution(m->features);
    for (size_t i = 0, size = theta_size(m); i < size; i++)
        m->pi[i] += lift;
    for (size_t k = 0; k < m->components; k++)
        mix_moments(0, share, k, m);
    flatten_origins(share, m);
    model_normalise(m);
}

void double_components(mover *moves, size_t components, model *m) {
    while (m->components < components) {
        size_t parent = pick_weighted(model_alpha(m), m->components, 1, mover_uniform(moves));
        scale_class(0.5, parent, m);
        append_copy(moves, parent, m);
    }
}

size_t make_move(mover *moves, const engine *e, move_mix mix, model *m) {
    enum {
        SPLIT_TWO,
        SPLIT_ONE,
        ADD_ROW,
        ADD_OUTLIERS,
        SWAP_FOR_ROW,
        SWAP_FOR_SPLIT,
        SHAKE,
        N_MOVES
    };
    static const double odds[][N_MOVES] = {[MOVES_CAREFUL] = {4, 1, 0.5, 1.5, 0, 0, 0},
                                           [MOVES_BOLD] = {1, 1, 1, 1, 1, 1, 1},
                                           [MOVES_RARE] = {0, 0, 0, 1, 0, 0, 0},
                                           [MOVES_WIDE] = {6, 1, 0, 0.5, 0, 1.5, 0}};
    size_t components = m->components, spared = SIZE_MAX;
    switch (pick_weighted(odds[mix], N_MOVES, 1, mover_uniform(moves))) {
    case SPLIT_TWO:
        split_component(moves, m);
        split_component(moves, m);
        break;
    case SPLIT_ONE:
        spared = split_component(moves, m);
        break;
    case ADD_ROW:
        add_component_at_row(moves, e->data, m);
        break;
    case ADD_OUTLIERS:
        add_component_at_outlier(moves, e, m);
        add_component_at_outlier(moves, e, m);
        break;
    case SWAP_FOR_ROW:
        add_component_at_row(moves, e->data, m);
        drop_component(moves, components, m);
        break;
    case SWAP_FOR_SPLIT:
        split_component(moves, m);
        drop_component(moves, components, m);
        break;
    default:
        shake(moves, 0.5, m);
    }
    /* The iteration cannot leave a probability of zero, so a move lifts them all a little. */
    if (mix == MOVES_CAREFUL || mix == MOVES_BOLD)
        shake(moves, mix == MOVES_BOLD ? 0.03 : 0.01, m);
    return spared;
}

bool has_empty(double least, const model *m) {
    bool any = false;
    for (size_t k = 0; k < m->components; k++)
        any |= !(model_alpha(m)[k] >= least);
    return any;
}

void reseed_empty(mover *moves, double least, model *m) {
    double *alpha = model_alpha(m);
    for (size_t k = 0; k < m->components; k++) {
        if (alpha[k] >= least)
            continue;
        alpha[k] = 0;
        halve_into(moves, pick_weighted(alpha, m->components, 1, mover_uniform(moves)), k, m);
    }
}
