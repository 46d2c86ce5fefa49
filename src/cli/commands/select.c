/* mfgmix select */
#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/fit_job.h"
#include "data/people.h"

/* `old` names the classes as the model has them. */
static mfgmix_status parse_order(const char *list, const class_names *old, size_t components,
                                 size_t *order) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = split_list(list, &count, &status);
    if (!status && count != components)
        status = bad_input("it lists %zu class%s, and the model has %zu", count,
                           count == 1 ? "" : "es", components);
    for (size_t k = 0; !status && k < count; k++) {
        order[k] = find_class(old, components, items[k]);
        if (order[k] == components)
            status = bad_input(
                "'%s' is not one of the model's classes, which are numbered from %zu to %zu",
                items[k], old->first_number, old->first_number + components - 1);
        for (size_t j = 0; !status && j < k; j++)
            if (order[j] == order[k])
                status = bad_input("'%s' is listed twice", items[k]);
    }
    free_strings(items, count);
    return status;
}

/* The names that the model already has go with its classes. */
static mfgmix_status reorder_names(launch *l, const class_names *old, const size_t *order) {
    text list = {0};
    for (size_t k = 0; k < old->count; k++)
        append_item(&list, old->name[order[k]]);
    const option_spec *option = NULL;
    mfgmix_status status = list.status ? list.status : find_option(SELECT, "names", &option);
    if (!status)
        status = set_argument(&l->args, option, text_string(&list), NULL, NULL);
    text_free(&list);
    return status ? status : name_classes(l, old->count);
}

/* Not collective. */
static mfgmix_status reorder(launch *l, fitted_model *stored) {
    const size_t components = stored->model.components;
    launch of_model = {.args.command = SELECT};
    mfgmix_status status = inherit_config(stored->config, stored->path, &of_model.args);
    if (!status)
        status = name_classes(&of_model, components);
    of_model.classes.first_number = l->classes.first_number;
    size_t *order = allocate(components, sizeof *order, &status);
    double *scratch = allocate(components, sizeof *scratch, &status);
    if (!status)
        status =
            blame(&l->args, "order",
                  parse_order(value_of(&l->args, "order"), &of_model.classes, components, order));
    if (!status)
        model_select(&stored->model, order, components, scratch);
    if (!status && argument_of(&l->args, "names")->inherited)
        status = reorder_names(l, &of_model.classes, order);
    free(order);
    free(scratch);
    launch_free(&of_model);
    return status;
}

/* Not collective. The games are those of the model. */
static mfgmix_status read_options(launch *l, fitted_model *stored, settings *s) {
    mfgmix_status status = read_settings(&l->args, s);
    const game_solver solver = s->rules.solver;
    s->rules = stored->rules;
    s->rules.solver = solver;
    s->rules.choose_relative_entropy = s->rules.choose_size_scaling = false;
    s->min_components = s->max_components = stored->model.components;
    s->keeps_initial = true;
    s->accelerate = ACCELERATE_OFF;
    return !status && value_of(&l->args, "order") ? reorder(l, stored) : status;
}

/* Standard errors hold only at the maximum, so on other rows they would be wrong. */
static mfgmix_status check_rows(const launch *l, const settings *s, const fitted_model *stored,
                                const shard *rows, fit_job *fit) {
    assessment a = {0};
    const bool as_is = is_on(&l->args, "as-is") && !argument_of(&l->args, "as-is")->inherited;
    mfgmix_status status = agree(l->ranks, check_design_is_kept(stored, &l->args, rows));
    if (!status)
        status = assess(s->kernel, input_rows(rows), &stored->model, &a);
    if (!status)
        status = check_same_data(stored, a.log_likelihood, as_is);
    /* The other candidates' criteria are then those of the same rows. */
    if (!status && !(as_is && differs_from_fit(stored, a.log_likelihood)))
        status = read_sweep_table(stored, &fit->sweep);
    assessment_free(&a);
    return agree(l->ranks, status);
}

mfgmix_status run_select(launch *l) {
    fitted_model stored = {0};
    driver d = {0};
    loaded_table table = {0};
    fit_job fit = {.clock.mark = l->began, .selected = &stored};
    settings s = default_settings();
    mfgmix_status status =
        require_all(&l->args, (const char *[]){"model", "input", "output", NULL});
    if (!status)
        status = read_model(l, "model", "components", &stored);
    if (!status)
        status = adopt_options(l, &stored);
    if (!status)
        status = agree(l->ranks, read_options(l, &stored, &s));
    if (!status)
        status = driver_open(l, &d);
    if (!status)
        status = read_input(l, value_of(&l->args, "input"), &stored.features, &table);
    if (!status)
        status = check_rows(l, &s, &stored, rows_to_fit(&table), &fit);
    if (!status) {
        identify_model(l, "model", &stored.model);
        status = fit_job_run(&d, &s, rows_to_fit(&table), &stored.model, &fit);
    }
    fit_job_free(&fit);
    loaded_table_free(&table);
    fitted_model_free(&stored);
    driver_close(&d);
    return status;
}
