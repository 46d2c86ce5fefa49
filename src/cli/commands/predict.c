/* mfgmix predict */
#include <strings.h>

#include "cli/commands/commands.h"
#include "cli/console.h"
#include "data/people.h"
#include "data/weights.h"
#include "io/store/imputation.h"

static mfgmix_status compute(const kernel *chosen, const shard *rows, prediction *p) {
    mfgmix_status status =
        agree(rows->ranks, posterior_create(chosen, rows, p->model, &p->posterior));
    if (!status)
        status = assess(chosen, rows, p->model, &p->assessment);
    if (!status && rows->n_labels && rows->total_weight > 0)
        status = compare_with_labels(chosen, rows, p->model, &p->assessment, &p->agreement);
    return status;
}

/* A column's values, which lie `stride` apart, and the range that it had in the fit. */
typedef struct {
    const char *kind, *name;
    const double *values;
    size_t stride;
    double least, most;
} fitted_column;

/* A value is far outside the fitted range if it is more than that range's width beyond it. */
static void warn_of_far_values(const shard *rows, fitted_column c) {
    const double width = c.most - c.least;
    size_t count = 0;
    for (size_t n = 0; n < rows->n_rows; n++)
        count +=
            c.values[n * c.stride] < c.least - width || c.values[n * c.stride] > c.most + width;
    count = comm_count(rows->ranks, count);
    if (count)
        notice(NOTICE_WARNING,
               "the %s '%s' is far outside its fitted range, %g to %g, in %zu of %zu "
               "rows, whose classes rest on an extrapolation; check its unit",
               c.kind, c.name, c.least, c.most, count, rows->total_rows);
}

static void warn_of_extrapolation(const shard *rows) {
    const design *terms = &rows->features->covariates;
    const numeric_features *numeric = &rows->features->numeric;
    for (size_t slope = 0; slope < terms->n_slopes; slope++)
        for (size_t c = 0; !*terms->level[slope] && c < rows->side.n_columns; c++) {
            const side_column *column = &rows->side.column[c];
            if (!column->n_levels && !strcasecmp(column->name, terms->column[slope]))
                warn_of_far_values(rows,
                                   (fitted_column){"covariate", column->name, column->value, 1,
                                                   terms->least[slope], terms->most[slope]});
        }
    for (size_t j = 0; j < numeric->count; j++)
        warn_of_far_values(rows,
                           (fitted_column){"feature", numeric->name[j], rows->numbers + j,
                                           numeric->count, numeric->least[j], numeric->most[j]});
}

mfgmix_status predict_rows(launch *l, const fitted_model *stored, loaded_table *table,
                           prediction *p) {
    settings s;
    mfgmix_status status = agree(l->ranks, read_settings(&l->args, &s));
    if (!status)
        status = adopt_options(l, stored);
    if (!status)
        status = read_input(l, value_of(&l->args, "input"), &stored->features, table);
    if (status)
        return status;
    warn_of_extrapolation(&table->rows);
    p->model = &stored->model;
    return compute(s.kernel, &table->rows, p);
}

void prediction_free(prediction *p) {
    posterior_free(&p->posterior);
    assessment_free(&p->assessment);
    label_agreement_free(&p->agreement);
}

static mfgmix_status read_imputation(const arguments *args, const fitted_model *stored,
                                     imputation_request *out) {
    const char *path = value_of(args, "impute");
    settings s;
    mfgmix_status status = read_settings(args, &s);
    *out = (imputation_request){.seed = s.seed, .as_csv = path && !ends_with(path, ".h5")};
    if (!status)
        status = count_of(args, "imputations", 1, 1000, &out->draws);
    if (!status && out->draws && !path)
        return bad_input("--imputations needs a file to write; name it in --impute");
    if (!status && out->draws && has_waves(&stored->features))
        return bad_input(
            "--imputations cannot be combined with --waves, since it draws each row's class apart");
    if (!status && path && !traits_of(&stored->features)->has_states)
        return bad_input(
            "--impute fills missing cells, and the counts of a multinomial model have none");
    return status;
}

static void summarise(const loaded_table *table, const prediction *p, const locked_output *output,
                      const locked_output *imputed) {
    const shard *rows = &table->rows;
    say("Rows            %zu", rows->total_rows - rows->empty_rows);
    if (rows->empty_rows)
        say(", and %zu with no answer", rows->empty_rows);
    say("\n");
    const double total = p->assessment.log_likelihood, size = fitted_rows(rows)->total_weight;
    const char *unit = rows->people ? "person" : "row";
    if (lacks_weight_kind(rows))
        say("Log-likelihood  %.4f a %s. The total depends on what the weights "
            "mean; " WEIGHT_KIND_ADVICE "\n",
            total / size, unit);
    else if (rows->total_weight > 0)
        say("Log-likelihood  %.4f (%.4f a %s)\n", total, total / size, unit);
    if (rows->n_labels && rows->total_weight > 0)
        say("Labels          accuracy %.4f, NMI %.4f, ARI %.4f\n", p->agreement.accuracy,
            p->agreement.nmi, p->agreement.ari);
    say("Wrote %s.\n", output->path);
    if (imputed->path)
        say("Wrote %s, from rows with %zu missing cell%s.\n", imputed->path, table->missing_cells,
            plural(table->missing_cells));
}

mfgmix_status run_predict(launch *l) {
    arguments *args = &l->args;
    fitted_model stored = {0};
    locked_output output = {0}, imputed = {0};
    loaded_table table = {0};
    prediction p = {0};
    imputation_request filling = {0};
    bool csv = false, responsibilities = !is_on(args, "no-responsibilities");
    mfgmix_status status = require_all(args, (const char *[]){"model", "input", "output", NULL});
    if (!status)
        status = output_is_csv(args, true, &csv);
    if (!status)
        status = lock_output(l, "output", &output);
    if (!status && value_of(args, "impute"))
        status = lock_output(l, "impute", &imputed);
    if (!status)
        status = read_model(l, "model", "components", &stored);
    if (!status)
        status = agree(l->ranks, read_imputation(args, &stored, &filling));
    if (!status)
        status = predict_rows(l, &stored, &table, &p);
    if (!status)
        status = describe_launch(l, &table.rows);
    provenance origin = provenance_of(l);
    if (!status)
        status = csv ? save_prediction_csv(&output, &p, &l->classes, responsibilities)
                     : save_prediction(&output, &p, &origin, responsibilities);
    if (!status && imputed.path)
        status = save_imputed(&imputed, &p, filling);
    if (!status)
        summarise(&table, &p, &output, &imputed);

    prediction_free(&p);
    loaded_table_free(&table);
    fitted_model_free(&stored);
    output_release(&output);
    output_release(&imputed);
    return status;
}
