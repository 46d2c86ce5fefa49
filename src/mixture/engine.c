#include "mixture/engine.h"

mfgmix_status engine_prepare(const kernel *chosen, const game_rules *rules, size_t capacity,
                             engine *e) {
    const shard *rows = e->data.rows;
    mfgmix_status status = division_create(rows, capacity, &e->division);
    if (!status)
        status =
            mstep_create(rows->ranks, chosen, rows->features, rules, capacity, &e->maximisation);
    status = agree(rows->ranks, status);
    return status ? status
                  : estep_create(chosen, &e->data, &e->division, capacity, &e->expectation);
}

mfgmix_status engine_create(const kernel *chosen, const shard *rows, const game_rules *rules,
                            size_t capacity, timing *clock, engine *e) {
    *e = (engine){.clock = clock};
    mfgmix_status status = agree(rows->ranks, patterns_create(rows, &e->data));
    return status ? status : engine_prepare(chosen, rules, capacity, e);
}

void engine_free(engine *e) {
    estep_free(&e->expectation);
    mstep_free(&e->maximisation);
    division_free(&e->division);
    patterns_free(&e->data);
}

double engine_log_likelihood(engine *e, const model *m) {
    return estep_run(&e->expectation, m, e->clock);
}

mfgmix_status engine_iterate_divided(engine *e, double epsilon, model *m, double *log_likelihood,
                                     double *residual) {
    if (m->is_divided && !e->expectation.dense.reads_own_part)
        division_gather(&e->division, m->components, m->pi);
    *log_likelihood = estep_run(&e->expectation, m, e->clock);
    mfgmix_status status = mstep_run(&e->maximisation, &e->division, e->expectation.counts, epsilon,
                                     m, residual, e->clock);
    if (!status && m->features->covariates.n_slopes)
        *residual = regression_update(&e->expectation.dense.regression, m, *residual);
    return status;
}

mfgmix_status engine_iterate(engine *e, double epsilon, model *m, double *log_likelihood,
                             double *residual) {
    mfgmix_status status = engine_iterate_divided(e, epsilon, m, log_likelihood, residual);
    division_complete(&e->division, m);
    return status;
}
