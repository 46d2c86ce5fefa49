/* mfgmix fit */
#include "cli/commands/commands.h"
#include "cli/fit_job.h"
#include "fit/adapt.h"
#include "inference/coefficients.h"

static mfgmix_status read_initial(launch *l, const schema *features, settings *s, model *initial) {
    fitted_model stored;
    mfgmix_status status = load_model(l->ranks, value_of(&l->args, "init"), 0, true, &stored);
    if (!status)
        status = agree(l->ranks, adapt_model(&stored, features, initial));
    fitted_model_free(&stored);
    if (status)
        return status;
    if (!s->max_components)
        s->min_components = s->max_components = initial->components;
    identify_model(l, "init", initial);
    return MFGMIX_OK;
}

mfgmix_status run_fit(launch *l) {
    const arguments *args = &l->args;
    bool has_initial = value_of(args, "init") != NULL;
    settings s;
    mfgmix_status status = read_settings(args, &s);
    if (!status)
        status = require_all(
            args, (const char *[]){"input", "output", has_initial ? NULL : "components", NULL});
    if (!status)
        status = name_classes(l, 0);
    status = agree(l->ranks, status);

    driver d = {0};
    loaded_table table = {0};
    model initial = {0};
    fit_job fit = {.clock.mark = l->began};
    if (!status)
        status = driver_open(l, &d);
    if (!status)
        status = read_input(l, value_of(args, "input"), NULL, &table);
    table.features.numeric.equal_variances = !s.varying_variances;
    if (!status && s.varying_variances && !table.features.numeric.n_continuous)
        status = bad_input("--variances needs continuous features; name them in --continuous");
    shard *rows = rows_to_fit(&table);
    if (!status)
        status = driver_resume_weights(&d, rows);
    rows->sampling.is_resampled = rows->sampling.n_clusters && tuning_holds_rows_out(&s);
    if (!status && has_initial)
        status = read_initial(l, &table.features, &s, &initial);
    if (!status && s.max_components > 1 && !d.checkpoint.exists && !is_on(args, "as-is"))
        status = failed_at(refuse_unlinked(&table.rows), value_of(args, "input"));
    if (!status)
        status = fit_job_run(&d, &s, rows, has_initial ? &initial : NULL, &fit);
    fit_job_free(&fit);
    model_free(&initial);
    loaded_table_free(&table);
    driver_close(&d);
    return status;
}
