#include "io/store/checkpoint.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "fit/groups/task_records.h"
#include "io/hdf5/checksum.h"
#include "io/store/regression_file.h"
#include "options/option_table.h"

mfgmix_status checkpoint_open(communicator ranks, const char *path, checkpoint *c) {
    *c = (checkpoint){0};
    mfgmix_status status = output_lock(ranks, path, &c->output);
    c->previous = format_string(&status, "%s.prev", status ? "" : c->output.path);
    status = agree(ranks, status);
    c->exists = !status && (file_exists(ranks, c->output.path) || file_exists(ranks, c->previous));
    return status;
}

void checkpoint_close(checkpoint *c) {
    output_release(&c->output);
    free(c->previous);
    *c = (checkpoint){0};
}

typedef struct {
    serialiser base;
    document *doc;
    const h5_file *file;
    bool is_in_first_row;
} file_serialiser;

/* The ranks of the grid's first row write their own ranges, and the last of them the rest. */
static void save_portion(file_serialiser *saver, const char *name, const double *values,
                         portion part) {
    range own = part.own;
    own.count += own.first + portion_size(part) == part.total ? part.shared : 0;
    document_list_part(saver->doc, name, values, saver->is_in_first_row ? own : (range){0, 0},
                       part.total);
}

static mfgmix_status save_field(serialiser *self, const char *name, field_kind kind, void *values,
                                portion part) {
    document *doc = ((file_serialiser *)self)->doc;
    if (kind == FIELD_COUNT)
        document_integer(doc, name, (int64_t) * (size_t *)values);
    else if (kind == FIELD_REAL)
        document_real(doc, name, *(double *)values);
    else if (part.shared == part.total)
        document_list(doc, name, values, part.total);
    else
        save_portion((file_serialiser *)self, name, values, part);
    return doc->status;
}

static mfgmix_status read_range(const h5_file *file, const char *name, range wanted,
                                double *values) {
    if (wanted.count == 0)
        return MFGMIX_OK;
    hid_t dataset = H5Dopen2(file->id, name, H5P_DEFAULT);
    mfgmix_status status =
        h5_read_rows(dataset, H5T_NATIVE_DOUBLE, wanted.first, wanted.count, values);
    (void)H5Dclose(dataset);
    return failed_at(status, file->path);
}

static mfgmix_status list_length(const h5_file *file, const char *name, size_t *length) {
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    *length = status ? 0 : shape.count;
    return status || shape.rank == 1
               ? status
               : bad_input("%s: dataset '%s' is not a list", file->path, name);
}

static mfgmix_status read_portion(const h5_file *file, const char *name, portion part,
                                  double *values) {
    size_t length = 0;
    mfgmix_status status = list_length(file, name, &length);
    if (!status && length != part.total)
        return bad_input("%s: dataset '%s' has %zu values, not %zu", file->path, name, length,
                         part.total);
    if (!status)
        status = read_range(file, name, part.own, values);
    const range shared = {part.total - part.shared, part.shared};
    return status ? status : read_range(file, name, shared, values + part.own.count);
}

static mfgmix_status read_tasks(const void *file, range wanted, double *values) {
    return read_range(file, "tasks", wanted, values);
}

static mfgmix_status load_field(serialiser *self, const char *name, field_kind kind, void *values,
                                portion part) {
    const h5_file *file = ((file_serialiser *)self)->file;
    if (kind == FIELD_REALS)
        return read_portion(file, name, part, values);
    hid_t type = kind == FIELD_COUNT ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE;
    return h5_attribute(file, ".", name, type, 1, values)
               ? MFGMIX_OK
               : bad_input("%s: has no attribute '%s'", file->path, name);
}

/* Each group writes its own task, so no rank holds them all. */
static void add_tasks(document *doc, task_pool *pool, series *tasks) {
    mfgmix_status status = pool_suspend(pool, tasks);
    doc->status = doc->status ? doc->status : status;
    size_t count = tasks->count;
    range own = {comm_count_before(doc->ranks, count), count};
    size_t total = comm_count(doc->ranks, count);
    if (total)
        document_list_part(doc, "tasks", tasks->values, own, total);
}

mfgmix_status checkpoint_save(checkpoint *c, const snapshot *state, const provenance *origin) {
    document doc;
    document_begin(c->output.ranks, FORMAT_CHECKPOINT, &doc);
    add_provenance(&doc, origin);
    add_model(&doc, &state->best);
    task_pool *pool = state->pool;
    document_integer(&doc, "passes", (int64_t)pool->passes);
    file_serialiser saver = {
        .base.field = save_field, .doc = &doc, .is_in_first_row = is_in_first_row(pool->groups)};
    pool->methods->list_ledger(&saver.base, pool->job);
    if (!doc.status)
        doc.status = saver.base.status;
    series tasks;
    add_tasks(&doc, pool, &tasks);
    mfgmix_status status = output_save(&c->output, &doc, c->latest_is_good ? c->previous : NULL);
    free(tasks.values);
    if (!status)
        c->exists = c->latest_is_good = true;
    return status;
}

/* The value of a key in lines of "key = value", up to its line end. */
static const char *value_in(const char *lines, const char *key, int key_length) {
    for (const char *at = lines; *at; at += strcspn(at, "\n"), at += *at == '\n')
        if (!strncmp(at, key, (size_t)key_length) && !strncmp(at + key_length, " = ", 3))
            return at + key_length + 3;
    /* An option that a file does not name is younger than the file, and had its default. */
    const option_spec *option = OPTIONS;
    while (option->name &&
           (strncmp(option->name, key, (size_t)key_length) != 0 || option->name[key_length]))
        option++;
    return option->fallback ? option->fallback : "not set";
}

static int line_length(const char *at) {
    return (int)strcspn(at, "\n");
}

bool is_released(const h5_file *file) {
    return h5_number(file, ".", "format_version", 1) < 3;
}

static bool starts_with(const char *line, const char *start) {
    return !strncmp(line, start, strlen(start));
}

/* The differences that the upgrade from a released version brings about: the default criterion was
   bic, weights of no stated kind were frequencies, and no check asked for --as-is. */
static bool comes_with_upgrade(const char *key, const char *old, const char *new) {
    if (starts_with(key, "criterion "))
        return starts_with(old, "bic") && starts_with(new, "auto");
    if (starts_with(key, "weight-kind "))
        return starts_with(old, "not set") && starts_with(new, "frequency");
    return starts_with(key, "as-is ");
}

/* Compares the value that each key of `keys` has in both texts. */
static mfgmix_status compare_options(const char *keys, const char *then, const char *now,
                                     bool cap_may_rise, bool released) {
    for (const char *key = keys; *key; key += line_length(key), key += *key == '\n') {
        int length = (int)strcspn(key, " \n");
        const char *old = value_in(then, key, length), *new = value_in(now, key, length);
        if (line_length(old) == line_length(new) && !strncmp(old, new, (size_t)line_length(old)))
            continue;
        if (released && comes_with_upgrade(key, old, new))
            continue;
        bool is_cap = starts_with(key, "max-iterations ");
        if (!(is_cap && cap_may_rise && strtod(new, NULL) > strtod(old, NULL)))
            return bad_input("--%.*s was %.*s, and is now %.*s", length, key, line_length(old), old,
                             line_length(new), new);
    }
    return MFGMIX_OK;
}

mfgmix_status check_same_run(const h5_file *file, const provenance *origin, bool cap_may_rise) {
    char *identity = h5_text(file, "identity"), *fingerprint = h5_text(file, "data_fingerprint");
    bool released = is_released(file);
    mfgmix_status status =
        identity && fingerprint ? MFGMIX_OK : bad_input("it does not say how it was made");
    if (!status)
        status = compare_options(identity, identity, origin->identity, cap_may_rise, released);
    if (!status)
        status =
            compare_options(origin->identity, identity, origin->identity, cap_may_rise, released);
    uint64_t expected = released ? origin->released_fingerprint : origin->fingerprint;
    uint64_t found = status ? 0 : strtoull(fingerprint, NULL, 16);
    if (!status && found != expected && (released || found != origin->dense_fingerprint))
        status = bad_input("the input data (its rows, names, weights or labels) has changed");
    free(identity);
    free(fingerprint);
    return status;
}

mfgmix_status check_is_checkpoint(communicator ranks, const char *path) {
    if (!file_exists(ranks, path))
        return bad_input("%s: is missing", path);
    bool verified = false;
    mfgmix_status status = verify_file(ranks, path, false, &verified);
    h5_file file = {0};
    if (!status)
        status = h5_open(path, &file);
    if (!status && !(verified && h5_has_format(&file, FORMAT_CHECKPOINT)))
        status = bad_input("%s: is not a checkpoint, or is damaged", path);
    h5_close(&file);
    return agree(ranks, status);
}

bool counted_frequencies(const checkpoint *c) {
    communicator ranks = c->output.ranks;
    const char *path = check_is_checkpoint(ranks, c->output.path) ? c->previous : c->output.path;
    h5_file file = {0};
    bool opened = !check_is_checkpoint(ranks, path) && !h5_open(path, &file);
    char *identity = opened ? h5_text(&file, "identity") : NULL;
    const char *kind = identity ? value_in(identity, "weight-kind", sizeof "weight-kind" - 1) : "";
    bool counted =
        starts_with(kind, "frequency") || (starts_with(kind, "not set") && is_released(&file));
    free(identity);
    h5_close(&file);
    return comm_any(ranks, counted);
}

static mfgmix_status choose_file(checkpoint *c, const char **path) {
    communicator ranks = c->output.ranks;
    *path = c->output.path;
    c->latest_is_good = !check_is_checkpoint(ranks, *path);
    if (c->latest_is_good)
        return MFGMIX_OK;
    char reason[MESSAGE_SIZE];
    (void)snprintf(reason, sizeof reason, "%s", failure_message());
    *path = c->previous;
    if (check_is_checkpoint(ranks, *path))
        return bad_input("no checkpoint is usable (%s; %s); delete them to start afresh", reason,
                         failure_message());
    notice(NOTICE_WARNING, "%s; falling back to the previous checkpoint, %s", reason, *path);
    return MFGMIX_OK;
}

/* Collective. A checkpoint from the very start of a search may have no usable best model. */
static mfgmix_status load_released_file(const h5_file *file, task_pool *pool, released_loader load,
                                        bool *drops_tasks) {
    communicator ranks = pool->groups->all;
    file_serialiser loader = {.base.field = load_field, .file = file};
    loader.base.is_version1 = h5_number(file, ".", "format_version", 1) < 2;
    char *identity = h5_text(file, "identity");
    fitted_model best;
    released_checkpoint from = {
        .fields = &loader.base,
        .best = load_model(ranks, file->path, 0, false, &best) ? NULL : &best.model,
        .states_weight_kind = identity && strstr(identity, "weight-kind = ")};
    mfgmix_status status = agree(ranks, read_design(file, &from.covariates));
    if (!status)
        status = load(&from, pool->job);
    *drops_tasks = from.drops_tasks;
    design_free(&from.covariates);
    fitted_model_free(&best);
    free(identity);
    return status;
}

mfgmix_status checkpoint_load(checkpoint *c, task_pool *pool, released_loader load_released,
                              const provenance *origin) {
    const char *path = NULL;
    mfgmix_status status = choose_file(c, &path);
    h5_file file = {0};
    if (!status)
        status = h5_open(path, &file);
    if (!status && check_same_run(&file, origin, true))
        status = bad_input("%s: cannot be resumed, because %s; undo that, or delete the checkpoint "
                           "to start afresh",
                           path, failure_message());
    status = agree(c->output.ranks, status);
    bool drops_tasks = false;
    if (!status && is_released(&file)) {
        status = load_released_file(&file, pool, load_released, &drops_tasks);
    } else if (!status) {
        file_serialiser loader = {.base.field = load_field, .file = &file};
        pool->methods->list_ledger(&loader.base, pool->job);
        status = loader.base.status;
    }
    size_t length = 0;
    if (!status && !drops_tasks && h5_has_dataset(&file, "tasks"))
        status = list_length(&file, "tasks", &length);
    status = agree(c->output.ranks, status);
    if (!status)
        status = failed_at(pool_resume(pool, read_tasks, &file, length), path);
    h5_close(&file);
    return status;
}

void checkpoint_remove(checkpoint *c) {
    const char *const paths[] = {c->previous, c->output.path};
    for (size_t i = 0; c->exists && c->output.ranks.rank == 0 && i < 2; i++)
        if (unlink(paths[i]) != 0 && errno != ENOENT)
            notice(NOTICE_WARNING, "%s: could not be removed: %s", paths[i], strerror(errno));
    c->exists = c->latest_is_good = false;
}
