#include "mixture/game_inputs.h"

#include <math.h>
#include <string.h>

#include "data/grid.h"
#include "game/elementary.h"
#include "game/ordinal.h"

/* Below this share of the mean weight, a component's epsilon grows no further. */
static const double SMALLEST_SIZE = 1e-3;
/* A component of empty rows must still allow rare states. */
static const double LEAST_ACTIVITY = 0.01;

void game_inputs_free(game_inputs *in) {
    double *blocks[] = {in->epsilon, in->activity, in->surprise, in->reference,
                        in->overall, in->mixed,    in->scratch,  in->halo};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    free(in->sums);
    *in = (game_inputs){0};
}

/* The pixels of a block and their neighbours, numbered as in the whole image. */
static range halo_of(const schema *block) {
    const size_t before = min_size(block->features_before, block->width);
    return overlap(
        (range){block->features_before - before, before + block->n_features + block->width},
        (range){0, block->whole->n_features});
}

mfgmix_status game_inputs_create(const schema *features, size_t capacity, game_inputs *in) {
    *in = (game_inputs){0};
    mfgmix_status status = MFGMIX_OK;
    const size_t n = longest_distribution(features), row = capacity * sizeof(double);
    in->epsilon = allocate(1, row, &status);
    in->activity = allocate(1, row + sizeof(double), &status);
    in->sums = allocate(capacity + 1, sizeof *in->sums, &status);
    in->surprise = allocate(n, sizeof(double), &status);
    in->reference = allocate(n, sizeof(double), &status);
    in->overall = allocate(n, sizeof(double), &status);
    in->mixed = allocate(features->max_states, row, &status);
    in->scratch = allocate(features->max_states, row + sizeof(double), &status);
    if (features->whole && features->height)
        in->halo = allocate(halo_of(features).count * features->max_states, row, &status);
    return status;
}

void game_inputs_take_activity(game_inputs *in) {
    const model *m = in->model;
    const size_t n = m->components;
    const double *alpha = model_alpha(m);
    double *activity = in->activity, *average = activity + n;
    for (size_t i = 0; i < count_pieces(m->features); i++) {
        const range own = values_of_piece(m, piece_at(m->features, i));
        memset(activity, 0, (n + 1) * sizeof *activity);
        for (const double *row = m->theta + own.first, *end = row + own.count; row < end;
             row += n) {
            double overall = 0;
            for (size_t k = 0; k < n; k++)
                overall += alpha[k] * row[k];
            double rarity = (1 - overall) * (1 - overall);
            *average += rarity * overall;
            for (size_t k = 0; k < n; k++)
                activity[k] += rarity * row[k];
        }
        for (size_t k = 0; k <= n; k++)
            exact_add(&in->sums[k], activity[k] * 0x1p10);
    }
    exact_collect(ranks_across(m->features), in->sums, n + 1, 1, activity);
    for (size_t k = 0; k < n; k++) {
        double ratio = *average > 0 ? activity[k] / *average : 1;
        activity[k] = in->rules.relative_entropy * portable_log(fmax(ratio, LEAST_ACTIVITY));
    }
}

/* Every pixel has the same states. */
static void fetch_halo(game_inputs *in) {
    const schema *block = in->model->features;
    const size_t size = block->max_states * in->model->components;
    const range pixels = halo_of(block);
    in->halo_first = pixels.first;
    comm_fetch(block->across, (range){block->features_before * size, block->n_features * size},
               in->model->theta, (range){pixels.first * size, pixels.count * size}, in->halo);
}

void game_inputs_begin(game_inputs *in, const game_rules *rules, const model *m) {
    in->model = m;
    in->rules = *rules;
    in->is_relative = rules->relative_entropy > 0 && rules->costs.epsilon > 0;
    for (size_t k = 0; k < m->components; k++) {
        double size = fmax(model_alpha(m)[k] * (double)m->components, SMALLEST_SIZE);
        in->epsilon[k] = rules->costs.epsilon;
        if (rules->size_scaling > 0)
            in->epsilon[k] *= portable_exp(-rules->size_scaling * portable_log(size));
    }
    if (rules->spatial > 0 && in->halo)
        fetch_halo(in);
}

/* An edge pixel is its own missing neighbour. */
static void mix_pixels(game_inputs *in, size_t feature) {
    const model *m = in->model;
    const size_t width = m->features->width, size = in->n_states * m->components,
                 d = m->features->features_before + feature;
    const double *own = in->halo ? in->halo + (d - in->halo_first) * size : in->seen;
    const double *up = d >= width ? own - width * size : own;
    const double *down =
        d + width < whole_schema(m->features)->n_features ? own + width * size : own;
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
    in->first_category = m->features->first_category[feature];
    in->n_states = states_of(m->features, feature);
    in->stride = m->components;
    in->seen = m->theta + in->first_category * m->components;
    if (in->n_states == 0)
        return;
    if (in->rules.spatial > 0)
        mix_pixels(in, feature);
    if (in->rules.ordinal > 0 && in->n_states > 2 && m->features->ordered[feature])
        blur(in);
    if (!in->is_relative)
        return;
    take_overall(in);
    take_reference(in);
}

void game_inputs_take_all(game_inputs *in, const double *column) {
    const schema *features = in->model->features;
    const range all = {0, whole_schema(features)->n_categories};
    if (in->is_relative) {
        in->seen = in->model->theta;
        in->n_states = features->n_categories;
        take_overall(in);
        memcpy(in->surprise, in->overall, in->n_states * sizeof(double));
        comm_fetch(ranks_across(features), (range){features->categories_before, in->n_states},
                   in->surprise, all, in->overall);
    }
    in->seen = column;
    in->stride = 1;
    in->n_states = all.count;
    if (in->is_relative)
        take_reference(in);
}
