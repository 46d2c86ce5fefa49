#include "mixture/game_batch.h"

mfgmix_status game_batch_create(const kernel *chosen, size_t n, bool iterates_policy,
                                game_batch *batch) {
    *batch = (game_batch){.kernel = game_kernel_of(chosen)};
    const size_t row = GAME_LANES * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    game_lanes *lanes = &batch->lanes;
    lanes->price = allocate_vectors(n, row, &status);
    lanes->pi = allocate_vectors(n, row, &status);
    lanes->scratch =
        allocate_vectors(game_scratch_size(n, iterates_policy), sizeof(double), &status);
    if (iterates_policy) {
        lanes->coupling = allocate_vectors(n, row, &status);
        lanes->value = allocate_vectors(n, row, &status);
        batch->tested = allocate_vectors(n, row, &status);
    }
    return status;
}

void game_batch_free(game_batch *batch) {
    game_lanes *lanes = &batch->lanes;
    double *blocks[] = {lanes->price,    lanes->pi,    lanes->scratch,
                        lanes->coupling, lanes->value, batch->tested};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    *batch = (game_batch){0};
}

/* Sets each state's toll less `pull` times its theta, and a guess at the reduced game's solution
   from the tangent of log pi at the reference. Both are `stride` apart. */
static inline void lay_out(const game_inputs *in, size_t k, double pull, size_t stride,
                           game_lanes *lanes, size_t lane) {
    size_t n = in->n_states, components = in->stride;
    double epsilon = in->epsilon[k], least = epsilon > 0 ? epsilon : 1;
    double *restrict price = lanes->price + lane, *restrict guess = lanes->pi + lane;
    const double *seen = theta_seen(in, k), *reference = in->reference;
    if (in->is_relative) {
        for (size_t i = 0; i < n; i++) {
            double theta = seen[i * components];
            price[i * stride] = toll_of(in, i, k) - pull * theta;
            guess[i * stride] = (theta + least) * reference[i] / (reference[i] + least);
        }
        return;
    }
    double shrinkage = 1 / (1 + (double)n * least);
    for (size_t i = 0; i < n; i++) {
        double theta = seen[i * components];
        price[i * stride] = -pull * theta;
        guess[i * stride] = (theta + least) * shrinkage;
    }
}

static void add_coupling(game_batch *batch, const game_inputs *in, size_t k, bool tests_model) {
    game_lanes *lanes = &batch->lanes;
    size_t n = in->n_states, components = in->model->components;
    const double *seen = theta_seen(in, k),
                 *pi = in->model->pi + in->first_category * components + k;
    double square = 0;
    for (size_t i = 0; i < n; i++)
        square += seen[i * components] * seen[i * components];
    for (size_t i = 0, at = lanes->count; i < n; i++, at += GAME_LANES) {
        lanes->coupling[at] =
            in->rules.costs.coupling_scale * (square - 2 * seen[i * components] + 1);
        batch->tested[at] = tests_model ? pi[i * components] : 0;
    }
    lanes->step_cost = n > 1 ? in->rules.costs.move_cost / (double)(n - 1) : 0;
    lanes->tested = tests_model ? batch->tested : NULL;
}

void game_batch_add(game_batch *batch, const game_inputs *in, size_t feature, size_t component,
                    bool tests_model) {
    game_lanes *lanes = &batch->lanes;
    size_t lane = lanes->count;
    batch->feature[lane] = feature;
    batch->component[lane] = component;
    lanes->n_states = in->n_states;
    lanes->epsilon[lane] = in->epsilon[component];
    /* In the reduced game V is F, which is -2 s theta and a constant. */
    double pull = lanes->coupling ? 0 : 2 * in->rules.costs.coupling_scale;
    lay_out(in, component, pull, GAME_LANES, lanes, lane);
    if (lanes->coupling)
        add_coupling(batch, in, component, tests_model);
    lanes->count++;
}

static void repeat_first_lane(double *array, size_t n_rows, size_t count) {
    for (size_t i = 0; array && i < n_rows; i++)
        for (size_t lane = count; lane < GAME_LANES; lane++)
            array[i * GAME_LANES + lane] = array[i * GAME_LANES];
}

uint32_t game_batch_solve(game_batch *batch) {
    game_lanes *lanes = &batch->lanes;
    repeat_first_lane(lanes->epsilon, 1, lanes->count);
    double *arrays[] = {lanes->price, lanes->pi, lanes->coupling};
    for (size_t i = 0; lanes->count < GAME_LANES && i < sizeof arrays / sizeof *arrays; i++)
        repeat_first_lane(arrays[i], lanes->n_states, lanes->count);
    return lanes->coupling ? batch->kernel->iterate_policy(lanes) : batch->kernel->relax(lanes);
}

bool game_batch_solve_long(game_batch *batch, const game_inputs *in, size_t component, double *pi) {
    game_lanes *lanes = &batch->lanes;
    size_t n = in->n_states, padded = round_up(n, GAME_LANES);
    lanes->n_states = padded / GAME_LANES;
    lanes->epsilon[0] = in->epsilon[component];
    repeat_first_lane(lanes->epsilon, 1, 1);
    lay_out(in, component, 2 * in->rules.costs.coupling_scale, 1, lanes, 0);
    /* The padding is too costly for anyone to enter. */
    for (size_t i = n; i < padded; i++) {
        lanes->price[i] = 1e30;
        lanes->pi[i] = 1e-280;
    }
    bool solved = batch->kernel->relax_long(lanes);
    for (size_t i = 0; solved && i < n; i++)
        pi[i] = lanes->pi[i];
    return solved;
}
