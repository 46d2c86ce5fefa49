#include "problem.h"

#include <math.h>

void problem_create(problem_shape shape, problem *p) {
    size_t *n_states = take(shape.n_features, sizeof *n_states), period = 1;
    while (period < COUNT(shape.state_counts) && shape.state_counts[period])
        period++;
    for (size_t d = 0; d < shape.n_features; d++)
        n_states[d] = shape.state_counts[d % period];
    *p = (problem){.shape = shape};
    MUST(schema_create(shape.n_features, n_states, &p->features));
    MUST(schema_name_the_rest(&p->features));
    p->states = take(shape.n_rows * shape.n_features, sizeof *p->states);
    p->weights = take(shape.n_rows, sizeof *p->weights);
    uint64_t random = shape.seed;
    for (size_t n = 0; n < shape.n_rows; n++) {
        size_t group = (size_t)(3 * next_uniform(&random));
        p->weights[n] = shape.weighted ? 0.1 + 3 * next_uniform(&random) : 1;
        for (size_t d = 0; d < shape.n_features; d++) {
            double share = pow(next_uniform(&random), (d + group) % 3 ? 4 : 1);
            bool missing = next_uniform(&random) < shape.missing;
            p->states[n * shape.n_features + d] =
                (state_index)(missing ? STATE_MISSING : (int)(share * (double)n_states[d]));
        }
    }
    free(n_states);
}

void problem_free(problem *p) {
    schema_free(&p->features);
    free(p->states);
    free(p->weights);
}

void problem_shard(const problem *p, communicator ranks, shard *rows) {
    size_t n_features = p->shape.n_features;
    bool *may_miss = take(n_features, sizeof *may_miss);
    for (size_t d = 0; d < n_features; d++)
        may_miss[d] = p->shape.missing > 0;
    MUST(shard_create(ranks, &p->features, may_miss, p->shape.n_rows, rows));
    range own = partition(p->shape.n_rows, ranks.rank, ranks.size);
    for (size_t n = own.first; n < own.first + own.count; n++)
        MUST(shard_append(rows, p->states + n * n_features,
                          (row_facts){.weight = p->weights[n],
                                      .source_row = (int64_t)n,
                                      .label = LABEL_MISSING}));
    rows->weight_kind = WEIGHTS_FREQUENCY;
    MUST(shard_finish(rows, MFGMIX_OK));
    free(may_miss);
}

void random_model(const schema *features, size_t components, uint64_t seed, model *m) {
    MUST(model_create(features, components, m));
    for (size_t i = 0; i < model_size(m); i++)
        m->pi[i] = 1 + next_uniform(&seed);
    model_normalise(m);
    model_restart_theta(m);
}

void start_engine_on(const kernel *chosen, const shard *rows, const game_rules *rules,
                     size_t capacity, engine *e) {
    static timing clock;
    MUST(engine_of_rows(rows, (engine_options){chosen, rules, capacity, &clock}, e));
}

settings settings_from(const char *const *words) {
    settings s = default_settings();
    for (; *words; words += 2)
        MUST(settings_set(&s, words[0], words[1]));
    return s;
}

/* The p with p + epsilon log p = y, by Newton's method on log p from above. */
static double invert(double y, double epsilon) {
    double u = 1;
    for (int i = 0; i < 100; i++) {
        double step = (exp(u) + epsilon * u - y) / (exp(u) + epsilon);
        u -= step;
        if (step < 1e-13)
            break;
    }
    return exp(u);
}

/* Bisection on the nu of p_i + epsilon log p_i = theta_i + nu. */
static void plain_game(const double *theta, size_t n, size_t stride, double epsilon, double *pi) {
    double low = -1 - 10 * epsilon, high = 1;
    for (int step = 0; step < (epsilon > 0 ? 46 : 1); step++) {
        double nu = (low + high) / 2, sum = 0;
        for (size_t i = 0; i < n * stride; i += stride)
            sum += pi[i] = epsilon > 0 ? invert(theta[i] + nu, epsilon) : theta[i];
        *(sum > 1 ? &high : &low) = nu;
    }
}

double plain_responsibilities(const model *m, const state_index *states, double *gamma) {
    double top = -INFINITY, sum = 0;
    for (size_t k = 0; k < m->components; k++) {
        gamma[k] = log(fmax(model_alpha(m)[k], 1e-10));
        for (size_t d = 0; d < m->features->n_features; d++)
            if (states[d] >= 0) {
                size_t cell = m->features->first_category[d] + (size_t)states[d];
                gamma[k] += log(fmax(m->pi[cell * m->components + k], 1e-10));
            }
        top = fmax(top, gamma[k]);
    }
    for (size_t k = 0; k < m->components; k++)
        sum += gamma[k] = exp(gamma[k] - top);
    for (size_t k = 0; k < m->components; k++)
        gamma[k] /= sum;
    return top + log(sum);
}

double plain_iteration(const problem *p, double epsilon, model *m) {
    const schema *features = m->features;
    size_t components = m->components;
    model_detach_theta(m);
    model counts = *m;
    counts.pi = take(model_size(m), sizeof(double));
    double *gamma = take(components, sizeof *gamma), log_likelihood = 0, total = 0;
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        const state_index *states = p->states + n * features->n_features;
        log_likelihood += p->weights[n] * plain_responsibilities(m, states, gamma);
        total += p->weights[n];
        for (size_t k = 0; k < components; k++) {
            model_alpha(&counts)[k] += p->weights[n] * gamma[k];
            for (size_t d = 0; d < features->n_features; d++)
                if (states[d] >= 0)
                    counts.pi[(features->first_category[d] + (size_t)states[d]) * components + k] +=
                        p->weights[n] * gamma[k];
        }
    }
    for (size_t k = 0; k < components; k++) {
        model_alpha(m)[k] = model_alpha(&counts)[k] / total;
        for (size_t d = 0; d < features->n_features; d++) {
            size_t first = features->first_category[d] * components + k, n = states_of(features, d);
            double observed = 0;
            for (size_t i = 0; i < n; i++)
                observed += counts.pi[first + i * components];
            for (size_t i = 0; i < n; i++)
                m->theta[first + i * components] = counts.pi[first + i * components] / observed;
            plain_game(m->theta + first, n, components, epsilon, m->pi + first);
        }
    }
    free(counts.pi);
    free(gamma);
    return log_likelihood;
}
