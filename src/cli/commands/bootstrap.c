/* mfgmix bootstrap */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/driver.h"
#include "data/weights.h"
#include "fit/released.h"
#include "io/store/bootstrap_file.h"

typedef struct {
    bootstrap bootstrap;
    bootstrap_summary summary;
} bootstrap_job;

static mfgmix_status gather(void *self) {
    return pool_share(&((bootstrap_job *)self)->bootstrap.pool);
}

static mfgmix_status write_output(void *self, launch *l, locked_output *output) {
    bootstrap_job *work = self;
    const bootstrap *b = &work->bootstrap;
    if (b->unconverged)
        notice(NOTICE_WARNING, "%zu of %zu replicates stopped at the cap of %zu iterations",
               b->unconverged, b->n_replicates, b->settings.max_iterations);
    mfgmix_status status = agree(l->ranks, bootstrap_summarise(b, &work->summary));
    provenance origin = provenance_of(l);
    return status ? status : save_bootstrap(output, b, &work->summary, &origin);
}

static standing standing_of(const void *self) {
    const bootstrap *b = &((const bootstrap_job *)self)->bootstrap;
    standing now = {"", b->pool.own == GROUP_HELD ? &b->search.task : NULL,
                    (double)b->n_finished / (double)bootstrap_tasks(b), b->pool.passes,
                    b->groups.count};
    (void)snprintf(now.place, sizeof now.place, "replicate %zu of %zu", b->task.unit + 1,
                   b->n_replicates);
    return now;
}

static fitted_model best_model(const void *self) {
    const bootstrap *b = &((const bootstrap_job *)self)->bootstrap;
    return fitted_view(b->fitted, &b->settings.rules, b->settings.rules.costs.epsilon);
}

static job job_of(bootstrap_job *boot) {
    bootstrap *b = &boot->bootstrap;
    double model_bytes = 8 * (double)model_size(b->fitted);
    /* Sorting the replicates takes about as long as writing them would. */
    double all_bytes = model_bytes * (double)b->n_replicates;
    return (job){.self = boot,
                 .pool = &b->pool,
                 .format = FORMAT_BOOTSTRAP,
                 .output_bytes = all_bytes,
                 .model_bytes = model_bytes + all_bytes / 10 / (double)b->groups.count,
                 .load_released = load_released_bootstrap,
                 .gather = gather,
                 .write = write_output,
                 .standing = standing_of,
                 .best_model = best_model};
}

/* The games are those of the model. */
static mfgmix_status read_options(launch *l, const fitted_model *fitted, settings *s,
                                  size_t *replicates, double *confidence) {
    arguments *args = &l->args;
    mfgmix_status status = adopt_options(l, fitted);
    if (!status)
        status = read_settings(args, s);
    game_solver solver = s->rules.solver;
    s->rules = fitted->rules;
    s->rules.solver = solver;
    if (!status)
        status = count_of(args, "replicates", 2, 1000000, replicates);
    if (!status)
        status = blame(args, "confidence",
                       real_between(value_of(args, "confidence"), 0.01, 0.9999, confidence));
    return agree(l->ranks, status);
}

static bool same_terms(const design *a, const design *b) {
    bool same = a->n_slopes == b->n_slopes;
    for (size_t j = 0; same && j < a->n_slopes; j++)
        same = !strcmp(a->column[j], b->column[j]) && !strcmp(a->level[j], b->level[j]);
    return same;
}

static mfgmix_status read_smaller(launch *l, const fitted_model *fitted, fitted_model *smaller) {
    const char *file = value_of(&l->args, "against") ? "against" : "model";
    mfgmix_status status = read_model(l, file, "against-components", smaller);
    if (!status && !schema_matches(&fitted->features, &smaller->features, true))
        return bad_input(
            "%s: has other features, states or waves than %s; fit both to the same data",
            smaller->path, fitted->path);
    /* Each replicate fits both numbers of components with the larger model's terms. */
    if (!status && !same_terms(&fitted->features.covariates, &smaller->features.covariates))
        return bad_input("%s: has other covariates or groups than %s; fit both with the same ones, "
                         "in the same order",
                         smaller->path, fitted->path);
    if (!status && !same_game(smaller->rules, fitted->rules))
        return bad_input(
            "%s: was fitted with another epsilon or other costs than %s; the test needs "
            "the same game",
            smaller->path, fitted->path);
    if (!status)
        identify_model(l, "against", &smaller->model);
    return status;
}

/* A run that has begun is finished, although an earlier release may have read the rows otherwise.
 */
static mfgmix_status check_data(const arguments *args, const driver *d, const fitted_model *fitted,
                                const fitted_model *smaller, const bootstrap *b) {
    bool goes_on =
        d->checkpoint.exists || (is_on(args, "as-is") && !argument_of(args, "as-is")->inherited);
    mfgmix_status status = check_same_data(fitted, b->log_likelihood, goes_on);
    if (!status && b->smaller)
        status = check_same_data(smaller, b->log_likelihood - b->statistic / 2, goes_on);
    return status;
}

/* Only an earlier release can have begun a bootstrap with weights of no stated kind. */
static mfgmix_status check_weights(const driver *d, const shard *rows) {
    if (!d->checkpoint.exists || !lacks_weight_kind(rows))
        return require_weight_kind(rows, "what the bootstrap resamples");
    notice(NOTICE_WARNING,
           "the run in %s resampled people if all weights are whole, and otherwise rows, and so "
           "does the rest of it; to choose, start afresh with --weight-kind",
           d->checkpoint.output.path);
    return MFGMIX_OK;
}

/* Without clusters, a stratum's people are drawn as Poisson counts and then scaled to its size.
   That gives too small a variance in a smaller stratum than this. */
enum { FEWEST_PEOPLE_IN_STRATUM = 4 };

static mfgmix_status prepare_design(shard *rows, bool tests) {
    sampling_design *sampling = &rows->sampling;
    if (!sampling->n_strata)
        return MFGMIX_OK;
    char reason[MESSAGE_SIZE / 2];
    if (tests)
        return bad_input("the likelihood-ratio test draws independent rows, so it cannot allow for "
                         "clusters or strata; leave out --against");
    if (lacks_variance(sampling, &rows->side, reason, sizeof reason))
        return bad_input("the bootstrap can give no errors, because %s", reason);
    for (size_t h = 0; !sampling->n_clusters && h < sampling->n_strata; h++)
        if (sampling->size[h] < FEWEST_PEOPLE_IN_STRATUM)
            return bad_input("a stratum has fewer than %d people; to resample such strata, name "
                             "a column of the people's ids in --cluster",
                             FEWEST_PEOPLE_IN_STRATUM);
    sampling->is_resampled = true;
    notice(NOTICE_NOTE, "%s are resampled%s", sampling->n_clusters ? "whole clusters" : "people",
           sampling->n_strata > 1 ? " within their strata" : "");
    return MFGMIX_OK;
}

mfgmix_status run_bootstrap(launch *l) {
    const arguments *args = &l->args;
    bool tests = value_of(args, "against") || value_of(args, "against-components");
    fitted_model fitted = {0}, smaller = {0};
    driver d = {0};
    loaded_table table = {0};
    bootstrap_job boot = {0};
    timing clock = {0};
    settings s = default_settings();
    size_t replicates = 0;
    double confidence = 0;
    mfgmix_status status = require_all(args, (const char *[]){"model", "input", "output", NULL});
    if (!status)
        status = read_model(l, "model", "components", &fitted);
    if (!status)
        status = read_options(l, &fitted, &s, &replicates, &confidence);
    if (!status && tests)
        status = read_smaller(l, &fitted, &smaller);
    if (!status)
        status = driver_open(l, &d);
    if (!status)
        status = read_input(l, value_of(args, "input"), &fitted.features, &table);
    shard *rows = rows_to_fit(&table);
    if (!status)
        status = check_weights(&d, rows);
    if (!status) {
        identify_model(l, "model", &fitted.model);
        status = describe_launch(l, rows);
    }
    if (!status)
        status = agree(l->ranks, check_design_is_kept(&fitted, args, rows));
    if (!status)
        status = prepare_design(rows, tests);
    if (!status)
        status = bootstrap_create(&s, rows, &fitted.model, tests ? &smaller.model : NULL,
                                  replicates, &clock, &boot.bootstrap);
    if (!status)
        status = agree(l->ranks, check_data(args, &d, &fitted, &smaller, &boot.bootstrap));
    if (!status)
        status = bootstrap_summary_create(&boot.bootstrap, confidence, &boot.summary);
    if (!status) {
        job work = job_of(&boot);
        status = driver_run(&d, &work);
    }
    bootstrap_summary_free(&boot.summary);
    bootstrap_free(&boot.bootstrap);
    loaded_table_free(&table);
    fitted_model_free(&fitted);
    fitted_model_free(&smaller);
    driver_close(&d);
    return status;
}
