#include "mixture/engine.h"

mfgmix_status engine_create(const kernel *chosen, const shard *rows, const game_rules *rules,
                            size_t capacity, timing *clock, engine *e) {
    *e = (engine){.clock = clock};
    mfgmix_status status = patterns_create(rows, &e->data);
    if (!status)
        status =
            mstep_create(rows->ranks, chosen, rows->features, rules, capacity, &e->maximisation);
    status = agree(rows->ranks, status);
    return status ? status : estep_create(chosen, &e->data, capacity, &e->expectation);
}

void engine_free(engine *e) {
    estep_free(&e->expectation);
    mstep_free(&e->maximisation);
    patterns_free(&e->data);
}

double engine_log_likelihood(engine *e, const model *m) {
    return estep_run(&e->expectation, m, e->clock);
}

mfgmix_status engine_iterate(engine *e, double epsilon, model *m, double *log_likelihood,
                             double *residual) {
    *log_likelihood = estep_run(&e->expectation, m, e->clock);
    mfgmix_status status =
        mstep_run(&e->maximisation, e->expectation.counts, epsilon, m, residual, e->clock);
    if (!status && m->features->covariates.n_slopes)
        *residual = regression_update(&e->expectation.dense.regression, m, *residual);
    return status;
}
