#include "mixture/game_inputs.h"

#include <math.h>
#include <string.h>

#include "game/elementary.h"
#include "game/ordinal.h"

/* Below this share of the mean weight, a component's epsilon grows no further. */
static const double SMALLEST_SIZE = 1e-3;
/* A component of empty rows must still allow rare states. */
static const double LEAST_ACTIVITY = 0.01;

void game_inputs_free(game_inputs *in) {
    double *blocks[] = {in->epsilon, in->activity, in->surprise, in->reference,
                        in->overall, in->mixed,    in->scratch};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    *in = (game_inputs){0};
}

static mfgmix_status make_room(game_inputs *in, const model *m) {
    if (m->components <= in->capacity)
        return MFGMIX_OK;
    game_inputs_free(in);
    mfgmix_status status = MFGMIX_OK;
    size_t n = longest_distribution(m->features), coupled = is_multinomial(m->features) ? 0 : n;
    in->epsilon = allocate(m->components, sizeof(double), &status);
    in->activity = allocate(m->components, sizeof(double), &status);
    in->surprise = allocate(n, sizeof(double), &status);
    in->reference = allocate(n, sizeof(double), &status);
    in->overall = allocate(n, sizeof(double), &status);
    in->mixed = allocate(coupled, m->components * sizeof(double), &status);
    in->scratch = allocate(coupled, (m->components + 1) * sizeof(double), &status);
    in->capacity = status ? 0 : m->components;
    return status;
}

/* How much of rare states each component holds, against the average. Components of sparse data
   differ most in this, as long and short documents do. In a multinomial all states are rare. */
static void take_activity(game_inputs *in) {
    const model *m = in->model;
    const double *alpha = model_alpha(m);
    double *activity = in->activity, average = 0;
    memset(activity, 0, m->components * sizeof *activity);
    if (is_multinomial(m->features))
        return;
    for (const double *row = m->theta; row < m->theta + theta_size(m); row += m->components) {
        double overall = 0;
        for (size_t k = 0; k < m->components; k++)
            overall += alpha[k] * row[k];
        double rarity = (1 - overall) * (1 - overall);
        average += rarity * overall;
        for (size_t k = 0; k < m->components; k++)
            activity[k] += rarity * row[k];
    }
    for (size_t k = 0; k < m->components; k++) {
        double ratio = average > 0 ? activity[k] / average : 1;
        activity[k] = in->rules.relative_entropy * portable_log(fmax(ratio, LEAST_ACTIVITY));
    }
}

mfgmix_status game_inputs_begin(game_inputs *in, const game_rules *rules, const model *m) {
    mfgmix_status status = make_room(in, m);
    in->model = m;
    in->rules = *rules;
    in->is_relative = rules->relative_entropy > 0 && rules->costs.epsilon > 0;
    for (size_t k = 0; !status && k < m->components; k++) {
        double size = fmax(model_alpha(m)[k] * (double)m->components, SMALLEST_SIZE);
        in->epsilon[k] = rules->costs.epsilon;
        if (rules->size_scaling > 0)
            in->epsilon[k] *= portable_exp(-rules->size_scaling * portable_log(size));
    }
    if (!status && in->is_relative)
        take_activity(in);
    return status;
}

/* An edge pixel is its own missing neighbour. */
static void mix_pixels(game_inputs *in, size_t d) {
    const model *m = in->model;
    size_t width = m->features->width, size = in->n_states * m->components;
    const double *own = in->seen, *up = d >= width ? own - width * size : own;
    const double *down = d + width < m->features->n_features ? own + width * size : own;
    const double *left = d % width ? own - size : own, *right = (d + 1) % width ? own + size : own;
    double weight = in->rules.spatial, *mixed = in->mixed;
    for (size_t i = 0; i < size; i++)
        mixed[i] = (1 - weight) * own[i] + weight * ((up[i] + down[i] + left[i] + right[i]) / 4);
    in->seen = mixed;
}

static void take_overall(game_inputs *in) {
    size_t components = in->model->components;
    const double *alpha = model_alpha(in->model);
    for (size_t i = 0; i < in->n_states; i++) {
        double sum = 0;
        for (size_t k = 0; k < components; k++)
            sum += alpha[k] * in->seen[i * components + k];
        in->overall[i] = sum;
    }
}

static void blur(game_inputs *in) {
    size_t components = in->model->components;
    take_overall(in);
    if (in->seen != in->mixed)
        memcpy(in->mixed, in->seen, in->n_states * components * sizeof(double));
    blur_states(in->rules.ordinal, in->n_states, in->overall, components, in->mixed, in->scratch);
    in->seen = in->mixed;
}

/* A state that no row has must stay possible. Epsilon gives one component about epsilon / 2 of it,
   and all components together have K times the rows. */
static void take_reference(game_inputs *in) {
    double least = in->rules.costs.epsilon / (2 * (double)in->model->components), sum = 0;
    take_overall(in);
    for (size_t i = 0; i < in->n_states; i++) {
        in->surprise[i] = -in->rules.relative_entropy * portable_log(in->overall[i] + least);
        sum += in->reference[i] = portable_exp(-in->surprise[i]);
    }
    double shift = portable_log(sum / (double)in->n_states);
    for (size_t i = 0; i < in->n_states; i++) {
        in->surprise[i] += shift;
        in->reference[i] /= sum;
    }
}

void game_inputs_take(game_inputs *in, size_t feature) {
    const model *m = in->model;
    in->first_category = distribution_start(m->features, feature);
    in->n_states = distribution_size(m->features, feature);
    in->seen = m->theta + in->first_category * m->components;
    if (in->n_states == 0)
        return;
    if (in->rules.spatial > 0)
        mix_pixels(in, feature);
    if (in->rules.ordinal > 0 && in->n_states > 2 && m->features->ordered[feature])
        blur(in);
    if (in->is_relative)
        take_reference(in);
}
