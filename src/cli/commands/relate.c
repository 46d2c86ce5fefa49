/* mfgmix relate */
#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/console.h"
#include "cli/summary.h"
#include "io/store/relation_file.h"

static mfgmix_status read_estimator(const arguments *args, stepwise_request *out) {
    bool covariates = value_of(args, "covariates"), outcomes = value_of(args, "outcomes");
    if (covariates == outcomes)
        return bad_input("relate takes either --covariates or --outcomes%s",
                         outcomes ? "; run it once for each" : "");
    int method = 0, assignment = 0;
    mfgmix_status status = choice_of(args, "method", &method);
    if (!status)
        status = choice_of(args, "assignment", &assignment);
    *out = (stepwise_request){(method_wish)method, assignment, .as_is = is_on(args, "as-is")};
    if (!status && out->method >= WISH_TWO_STEP && out->proportional)
        return blame(args, "assignment", bad_input("the two-step method assigns no rows"));
    return status;
}

static mfgmix_status check_model(const fitted_model *stored) {
    enum { MOST_CLASSES = 256 };
    if (has_waves(&stored->features))
        return bad_input(
            "%s: has waves, which relate does not cover; give the covariates to mfgmix fit",
            stored->path);
    if (stored->features.covariates.n_slopes)
        return bad_input("%s: was fitted with covariates or groups; relate needs a model of the "
                         "features alone",
                         stored->path);
    if (stored->model.components < 2 || stored->model.components > MOST_CLASSES)
        return bad_input("%s: has %zu class%s, and relate needs 2 to %d", stored->path,
                         stored->model.components, stored->model.components == 1 ? "" : "es",
                         MOST_CLASSES);
    return MFGMIX_OK;
}

static mfgmix_status analyse(const shard *rows, relation *r) {
    if (!side_find(&rows->side, AS_OUTCOME))
        return relate_covariates(&r->steps, &r->covariates);
    mfgmix_status status = MFGMIX_OK;
    r->outcomes = allocate(rows->side.n_columns, sizeof *r->outcomes, &status);
    status = agree(rows->ranks, status);
    for (size_t c = 0; !status && c < rows->side.n_columns; c++)
        if (rows->side.column[c].role == AS_OUTCOME)
            status =
                relate_outcome(&r->steps, &rows->side.column[c], &r->outcomes[r->n_outcomes++]);
    return status;
}

static void relation_free(relation *r) {
    for (size_t i = 0; i < r->n_outcomes; i++)
        distal_outcome_free(&r->outcomes[i]);
    free(r->outcomes);
    covariate_relation_free(&r->covariates);
    stepwise_free(&r->steps);
}

mfgmix_status run_relate(launch *l) {
    arguments *args = &l->args;
    fitted_model stored = {0};
    locked_output output = {0};
    loaded_table table = {0};
    relation r = {0};
    stepwise_request how = {0};
    settings s;
    bool csv = false;
    mfgmix_status status = agree(l->ranks, read_settings(args, &s));
    if (!status)
        status = require_all(args, (const char *[]){"model", "input", "output", NULL});
    if (!status)
        status = read_estimator(args, &how);
    if (!status)
        status = output_is_csv(args, false, &csv);
    if (!status)
        status = lock_output(l, "output", &output);
    if (!status)
        status = read_model(l, "model", "components", &stored);
    if (!status)
        status = check_model(&stored);
    if (!status)
        status = agree(l->ranks, inherit_config(stored.config, stored.path, args));
    if (!status)
        status = read_input(l, value_of(args, "input"), &stored.features, &table);
    if (!status)
        status = agree(l->ranks, check_design_is_kept(&stored, args, &table.rows));
    if (!status)
        status = describe_launch(l, &table.rows);
    if (!status) {
        identify_model(l, "model", &stored.model);
        how.errors = s.standard_errors;
        how.by_likelihood = is_plain_em(&stored.rules, stored.rules.costs.epsilon);
        status = stepwise_create(s.kernel, &table.rows, &stored.model, &how, &r.steps);
    }
    if (!status)
        status = analyse(&table.rows, &r);
    provenance origin = provenance_of(l);
    if (!status)
        status = save_relation(&output, &r, &origin);
    if (!status)
        status = summarise_file(l->ranks, output.path);
    if (!status)
        say("\nWrote %s.\n", output.path);

    relation_free(&r);
    loaded_table_free(&table);
    fitted_model_free(&stored);
    output_release(&output);
    return status;
}
