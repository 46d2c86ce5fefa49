/* mfgmix relate */
#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/console.h"
#include "cli/summary.h"
#include "inference/terms.h"
#include "io/store/relation_file.h"

static mfgmix_status read_estimator(const arguments *args, stepwise_request *out) {
    bool covariates = value_of(args, "covariates"), outcomes = value_of(args, "outcomes");
    if (!covariates && !outcomes && !value_of(args, "bch-weights"))
        return bad_input("relate needs --covariates, --outcomes or --bch-weights");
    if (value_of(args, "terms") && (outcomes || !covariates))
        return blame(args, "terms",
                     bad_input("it tests covariates of the classes, and there are none"));
    int method = 0, assignment = 0;
    mfgmix_status status = choice_of(args, "method", &method);
    if (!status)
        status = choice_of(args, "assignment", &assignment);
    *out = (stepwise_request){(method_wish)method, assignment, .as_is = is_on(args, "as-is")};
    if (!status && covariates && outcomes && out->method > WISH_BCH)
        return blame(args, "method", bad_input("only bch adjusts outcomes for covariates"));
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

static mfgmix_status analyse_covariates(const launch *l, joint_terms *terms, relation *r) {
    covariate_relation *found = &r->covariates;
    const size_t components = r->steps.classes.model->components;
    mfgmix_status status = relate_covariates(&r->steps, found);
    if (!status)
        status = blame(&l->args, "terms",
                       joint_terms_parse(value_of(&l->args, "terms"), &found->terms, terms));
    if (!status)
        status = test_joint_terms(terms, &found->terms, components, components, &found->errors);
    return agree(l->ranks, status);
}

static mfgmix_status analyse_outcomes(const shard *rows, relation *r) {
    const bool adjusts = side_find(&rows->side, AS_COVARIATE) != NULL;
    mfgmix_status status = adjusts ? adjustment_create(&r->steps, &r->adjustment) : MFGMIX_OK;
    r->outcomes = allocate(rows->side.n_columns, sizeof *r->outcomes, &status);
    status = agree(rows->ranks, status);
    for (size_t c = 0; !status && c < rows->side.n_columns; c++)
        if (rows->side.column[c].role == AS_OUTCOME)
            status = relate_outcome(&r->steps, adjusts ? &r->adjustment : NULL,
                                    &rows->side.column[c], &r->outcomes[r->n_outcomes++]);
    return status;
}

/* With BCH weights alone, there need be no other output. */
static mfgmix_status lock_outputs(const launch *l, locked_output *output, locked_output *weights) {
    const arguments *args = &l->args;
    const bool has_weights = value_of(args, "bch-weights") != NULL;
    bool csv = false;
    mfgmix_status status =
        has_weights && !value_of(args, "covariates") && !value_of(args, "outcomes")
            ? MFGMIX_OK
            : require(args, "output");
    if (!status && value_of(args, "output"))
        status = output_is_csv(args, false, &csv);
    if (!status && value_of(args, "output"))
        status = lock_output(l, "output", output);
    return !status && has_weights ? lock_output(l, "bch-weights", weights) : status;
}

static mfgmix_status write_outputs(const launch *l, const relation *r, locked_output *output,
                                   locked_output *weights) {
    if (weights->path && !r->steps.classes.inverse)
        return bad_input("there are no BCH weights, because the matrix of classification errors is "
                         "singular; try --assignment proportional or fewer classes");
    provenance origin = provenance_of(l);
    mfgmix_status status = output->path ? save_relation(output, r, &origin) : MFGMIX_OK;
    if (!status && weights->path)
        status = save_bch_weights(weights, &r->steps.classes, &l->classes);
    if (!status && output->path)
        status = summarise_file(l->ranks, output->path);
    if (!status && output->path)
        say("\nWrote %s.\n", output->path);
    if (!status && weights->path)
        say("Wrote %s.\n", weights->path);
    return status;
}

static void relation_free(relation *r) {
    for (size_t i = 0; i < r->n_outcomes; i++)
        distal_outcome_free(&r->outcomes[i]);
    free(r->outcomes);
    covariate_relation_free(&r->covariates);
    adjustment_free(&r->adjustment);
    stepwise_free(&r->steps);
}

mfgmix_status run_relate(launch *l) {
    arguments *args = &l->args;
    fitted_model stored = {0};
    locked_output output = {0}, weights = {0};
    joint_terms terms = {0};
    loaded_table table = {0};
    relation r = {0};
    stepwise_request how = {0};
    settings s;
    mfgmix_status status = agree(l->ranks, read_settings(args, &s));
    if (!status)
        status = require_all(args, (const char *[]){"model", "input", NULL});
    if (!status)
        status = read_estimator(args, &how);
    if (!status)
        status = lock_outputs(l, &output, &weights);
    if (!status)
        status = read_model(l, "model", "components", &stored);
    if (!status)
        status = check_model(&stored);
    if (!status)
        status = adopt_options(l, &stored);
    if (!status)
        status = read_input(l, value_of(args, "input"), &stored.features, &table);
    if (!status)
        status = agree(l->ranks, check_design_is_kept(&stored, args, &table.rows));
    if (!status)
        status = describe_launch(l, &table.rows);
    if (!status) {
        identify_model(l, "model", &stored.model);
        how.errors = value_of(args, "covariates") || value_of(args, "outcomes") ? s.standard_errors
                                                                                : ERRORS_NONE;
        how.by_likelihood = is_plain_em(&stored.rules, stored.rules.costs.epsilon);
        status = stepwise_create(s.kernel, &table.rows, &stored.model, &how, &r.steps);
    }
    if (!status && side_find(&table.rows.side, AS_OUTCOME))
        status = analyse_outcomes(&table.rows, &r);
    else if (!status && value_of(args, "covariates"))
        status = analyse_covariates(l, &terms, &r);
    if (!status)
        status = write_outputs(l, &r, &output, &weights);

    relation_free(&r);
    loaded_table_free(&table);
    fitted_model_free(&stored);
    joint_terms_free(&terms);
    output_release(&output);
    output_release(&weights);
    return status;
}
