#include "cli/launch.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "cli/config.h"
#include "cli/console.h"
#include "io/store/checkpoint.h"
#include "mixture/family/numeric_model.h"

void launch_free(launch *l) {
    arguments_free(&l->args);
    text_free(&l->config);
    text_free(&l->identity);
    class_names_free(&l->classes);
}

mfgmix_status require_all(const arguments *args, const char *const *names) {
    mfgmix_status status = MFGMIX_OK;
    for (; !status && *names; names++)
        status = require(args, *names);
    return status;
}

mfgmix_status read_settings(const arguments *args, settings *s) {
    *s = default_settings();
    mfgmix_status status = MFGMIX_OK;
    for (const option_spec *option = OPTIONS; !status && option->name; option++) {
        const char *value = value_of(args, option->name);
        if (value && option->binding.kind)
            status = blame(args, option->name, settings_take(s, option, value));
    }
    return status ? status : check_solver(&s->rules.costs, s->rules.solver);
}

mfgmix_status read_model(launch *l, const char *file, const char *size, fitted_model *stored) {
    size_t components = 0;
    *stored = (fitted_model){0};
    mfgmix_status status = count_of(&l->args, size, 1, MAX_COMPONENTS, &components);
    if (!status)
        status = load_model(l->ranks, value_of(&l->args, file), components, false, stored);
    if (!status && has_collapsed(&stored->model))
        return bad_input(
            "%s: holds no fit yet, since the variance of '%s' has collapsed in its model",
            stored->path, stored->features.numeric.name[collapsed_feature(&stored->model)]);
    return status;
}

static bool has_control_character(const char *name) {
    while (*name && !iscntrl((unsigned char)*name))
        name++;
    return *name != '\0';
}

static mfgmix_status check_names(const class_names *classes, size_t components) {
    if (classes->count != components)
        return bad_input(
            "there are %zu names for %zu classes; put a name that has a comma in double quotes",
            classes->count, components);
    for (size_t k = 0; k < components; k++) {
        const char *name = classes->name[k];
        if (!*name || !is_utf8(name) || has_control_character(name))
            return bad_input("name %zu (from 1) is empty, has a control character or is not UTF-8",
                             k + 1);
        if (find_class(classes, components, name) != k)
            return bad_input("two classes are named '%s'", name);
    }
    return MFGMIX_OK;
}

mfgmix_status name_classes(launch *l, size_t components) {
    const char *list = value_of(&l->args, "names");
    class_names classes = {0};
    mfgmix_status status = count_of(&l->args, "number-from", 0, 1, &classes.first_number);
    if (!status && list)
        classes.name = split_list(list, &classes.count, &status);
    if (!status && list)
        status = blame(&l->args, "names", check_names(&classes, components));
    class_names_free(status ? &classes : &l->classes);
    if (!status)
        l->classes = classes;
    return status;
}

mfgmix_status adopt_options(launch *l, const fitted_model *stored) {
    mfgmix_status status = inherit_config(stored->config, stored->path, &l->args);
    return agree(l->ranks, status ? status : name_classes(l, stored->model.components));
}

/* The log-likelihood depends on neither the file's format nor the order of its rows. */
bool differs_from_fit(const fitted_model *stored, double log_likelihood) {
    return fabs(log_likelihood - stored->statistics[STAT_LOG_LIKELIHOOD]) >
           1e-6 * (1 + fabs(log_likelihood));
}

mfgmix_status check_same_data(const fitted_model *stored, double log_likelihood, bool goes_on) {
    double fitted = stored->statistics[STAT_LOG_LIKELIHOOD];
    if (!differs_from_fit(stored, log_likelihood))
        return MFGMIX_OK;
    char finding[MESSAGE_SIZE / 2];
    (void)snprintf(finding, sizeof finding,
                   "%s: its log-likelihood is %.3f on this input, and was %.3f in its fit, so the "
                   "rows, their weights or the options that read them differ",
                   stored->path, log_likelihood, fitted);
    if (!goes_on)
        return bad_input("%s; give the fit's input and options, or fit this input first, or give "
                         "--as-is to go on",
                         finding);
    notice(NOTICE_WARNING, "%s", finding);
    return MFGMIX_OK;
}

static bool names_the_file(const argument *given, unsigned traits, const char *path) {
    if (!given->value || !(traits & (IS_PATH | MAY_BE_PATH)))
        return false;
    mfgmix_status status = MFGMIX_OK;
    bool relative = traits & MAY_BE_PATH && given->folder && given->value[0] != '/';
    char *whole = relative ? format_string(&status, "%s/%s", given->folder, given->value) : NULL;
    bool same = is_same_file(whole ? whole : given->value, path);
    free(whole);
    return same;
}

mfgmix_status check_not_an_input(const launch *l, const char *path) {
    const char *clash = l->args.file && is_same_file(l->args.file, path) ? "config" : NULL;
    for (const option_spec *option = OPTIONS; l->ranks.rank == 0 && option->name; option++) {
        const argument *given = &l->args.given[option - OPTIONS];
        if (given->value != path && names_the_file(given, option->traits, path))
            clash = option->name;
    }
    return agree(l->ranks, clash ? bad_input("%s: is also this run's %s file, and is never "
                                             "replaced; choose another name",
                                             path, clash)
                                 : MFGMIX_OK);
}

mfgmix_status lock_output(const launch *l, const char *name, locked_output *c) {
    const char *path = value_of(&l->args, name);
    *c = (locked_output){0};
    mfgmix_status status = check_not_an_input(l, path);
    if (!status)
        status = output_lock(l->ranks, path, c);
    c->keeps_existing = !is_on(&l->args, "overwrite");
    if (status)
        return status;
    bool takes_long =
        l->args.command == FIT || l->args.command == SELECT || l->args.command == BOOTSTRAP;
    if (!file_exists(l->ranks, path))
        return takes_long ? output_rehearse(c) : MFGMIX_OK;
    if (!check_is_checkpoint(l->ranks, path))
        return bad_input("%s: is a checkpoint, and is never replaced; choose another name", path);
    if (c->keeps_existing && !is_on(&l->args, "resume"))
        return bad_input("%s: already exists; give --overwrite to replace it", path);
    return takes_long && !c->keeps_existing ? output_rehearse(c) : MFGMIX_OK;
}

bool ends_with(const char *path, const char *ending) {
    size_t length = strlen(path), size = strlen(ending);
    return length >= size && !strcasecmp(path + length - size, ending);
}

mfgmix_status output_is_csv(const arguments *args, bool allowed, bool *csv) {
    const char *path = value_of(args, "output");
    *csv = ends_with(path, ".csv") || ends_with(path, ".csv.gz");
    bool other = ends_with(path, ".tsv") || ends_with(path, ".txt") || ends_with(path, ".npy") ||
                 ends_with(path, ".xlsx");
    if (other || (*csv && !allowed))
        return bad_input("%s: %s writes HDF5%s; end the name in .h5%s", path,
                         COMMANDS[args->command].name, allowed ? " or CSV" : "",
                         allowed ? " or .csv" : "");
    return MFGMIX_OK;
}

mfgmix_status describe_options(launch *l) {
    write_config(&l->args, &l->config);
    write_identity(&l->args, &l->identity);
    return agree(l->ranks, l->config.status ? l->config.status : l->identity.status);
}

mfgmix_status describe_launch(launch *l, const shard *rows) {
    mfgmix_status status = describe_options(l);
    return status ? status : shard_fingerprint(rows, &l->fingerprint);
}

void identify_model(launch *l, const char *name, const model *m) {
    text_print(&l->identity, "%s = the model %016" PRIx64 "\n", name,
               hash_bytes(0, m->pi, model_size(m) * sizeof(double)));
}

provenance provenance_of(const launch *l) {
    return (provenance){.config = text_string(&l->config),
                        .identity = text_string(&l->identity),
                        .fingerprint = l->fingerprint,
                        .warnings = console_warnings(),
                        .withheld = console_withheld(),
                        .messages = console_messages(),
                        .classes = l->classes,
                        .released_fingerprint = l->released_fingerprint,
                        .dense_fingerprint = l->dense_fingerprint};
}
