#include "io/table/load.h"

#include <math.h>

#include "base/text.h"
#include "io/hdf5/checksum.h"
#include "io/table/loader.h"

static mfgmix_status choose_levels(loader *l) {
    const table_request *request = l->request;
    const source *in = &l->input.data;
    l->levels = request->model ? request->model->levels : request->levels;
    if (request->model && request->levels && request->levels != l->levels)
        return bad_input("--levels %zu differs from what the model was fitted with; leave it out",
                         request->levels);
    if (in->levels && l->levels && in->levels != l->levels)
        return bad_input("%s: is already quantised to %zu levels, not %zu; convert the original "
                         "again",
                         in->path, in->levels, l->levels);
    if (in->levels && !request->model)
        l->levels = in->levels;
    l->scale = in->levels ? SCALE_LEVEL : request->scale;
    if (l->scale == SCALE_AUTO && in->kind == VALUES_BYTES)
        l->scale = SCALE_BYTE;
    return MFGMIX_OK;
}

static mfgmix_status prepare(loader *l) {
    const table_request *request = l->request;
    size_t n = l->input.n_features;
    mfgmix_status status = choose_levels(l);
    if (!status)
        status = missing_values_create(request->missing, request->case_sensitive, &l->missing);
    /* --missing 0 speaks of answers, and must not erase the label 0. */
    if (!status)
        status = missing_values_create(NULL, request->case_sensitive, &l->missing_labels);
    l->words = allocate(l->levels ? 0 : n, sizeof *l->words, &status);
    l->may_miss = allocate(n, sizeof *l->may_miss, &status);
    if (!status && request->height && product(request->height, request->width) != n)
        status = bad_input("--shape %zux%zu does not match the %zu features of %s", request->height,
                           request->width, n, request->path);
    status = agree(l->ranks, status);
    /* Each state has a name, and a place in several tables. */
    double cells = (double)n * (double)l->levels;
    return status ? status
                  : comm_check_memory(l->ranks, 100 * cells, "a table of this many states");
}

static void describe_image(const loader *l, schema *features) {
    const source *in = &l->input.data;
    bool whole = l->input.n_features == in->n_columns && !l->request->columns;
    features->height = l->request->height ? l->request->height : whole ? in->height : 0;
    features->width = l->request->height ? l->request->width : whole ? in->width : 0;
    features->levels = l->levels;
    features->scale = !l->levels ? SCALE_AUTO : in->levels ? in->scale : l->scale;
    features->named = in->column_name != NULL;
}

static mfgmix_status define_schema(loader *l, state_rules *rules, schema *features) {
    const table *t = &l->input;
    mfgmix_status status = MFGMIX_OK;
    column_states *columns = allocate(t->n_features, sizeof *columns, &status);
    size_t *n_states = allocate(t->n_features, sizeof *n_states, &status);
    for (size_t d = 0; !status && d < t->n_features; d++) {
        const char *name = t->column_name[t->feature_column[d]];
        if (!l->levels)
            status = define_states(rules, name, true, &l->words[d], &columns[d]);
        l->may_miss[d] |= columns[d].any_missing;
        n_states[d] = l->levels ? l->levels : columns[d].count;
        if (!status && n_states[d] == 0 && may_remark(rules))
            notice(NOTICE_WARNING, "%s: column '%s' is wholly missing, and adds nothing to the fit",
                   t->data.path, name);
    }
    if (!status)
        status = failed_at(schema_create(t->n_features, n_states, features), t->data.path);
    for (size_t d = 0; columns && d < t->n_features; d++) {
        for (size_t i = 0; !status && i < columns[d].count; i++)
            features->state_name[features->first_category[d] + i] =
                copy_string(columns[d].names[i], &status);
        if (!status)
            features->feature_name[d] = copy_string(t->column_name[t->feature_column[d]], &status);
        free_strings(columns[d].names, columns[d].count);
    }
    free(columns);
    free(n_states);
    describe_image(l, features);
    return status ? status : schema_name_the_rest(features);
}

static mfgmix_status settle_states(loader *l, schema *features) {
    const schema *model = l->request->model;
    state_rules rules = {
        .in = &l->input.data, .missing = &l->missing, .accepted_states = l->request->max_states};
    mfgmix_status status = MFGMIX_OK;
    if (l->levels)
        status = settle_scale(l->ranks, rules.in, l->intensities, l->levels,
                              model ? model->scale : SCALE_AUTO, &l->scale);
    if (!status && !model)
        status = define_schema(l, &rules, features);
    for (size_t d = 0; !status && model && !l->levels && d < model->n_features; d++)
        status = match_states(&rules, model, d, &l->words[d], &l->may_miss[d]);
    summarise_remarks(&rules);
    /* Any rank may have scanned the rows that this one packs. */
    comm_any_in_place(l->ranks, l->may_miss, l->input.n_features);
    return agree(l->ranks, status);
}

static mfgmix_status file_changed(const loader *l) {
    return failure("%s: the file changed while it was being read", l->input.data.path);
}

static mfgmix_status read_states(const loader *l, const cell *cells, state_index *restrict states,
                                 size_t *missing) {
    const table *t = &l->input;
    if (has_plain_bytes(l)) {
        for (size_t d = 0; d < t->n_features; d++)
            states[d] = level_of(cells[t->feature_column[d]].number, SCALE_BYTE, l->levels);
        return MFGMIX_OK;
    }
    for (size_t d = 0; d < t->n_features; d++) {
        cell raw = cells[t->feature_column[d]];
        const spelling *known = l->levels ? NULL : vocabulary_find(&l->words[d], raw);
        double value = NAN;
        if (l->levels ? read_intensity(raw, &t->data, &l->missing, &value) != MFGMIX_OK : !known)
            return file_changed(l);
        states[d] = known ? (state_index)known->state : STATE_MISSING;
        if (!isnan(value))
            states[d] = level_of(value, l->scale, l->levels);
        *missing += states[d] == STATE_MISSING;
    }
    return MFGMIX_OK;
}

static mfgmix_status pack_rows(loader *l, loaded_table *out) {
    table *t = &l->input;
    range part = partition(t->data.n_rows, l->ranks.rank, l->ranks.size);
    const schema *features = l->request->model ? l->request->model : &out->features;
    mfgmix_status status =
        shard_create(l->ranks, features, l->may_miss, (size_t)l->kept_rows, &out->rows);
    state_index *states = allocate(t->n_features, sizeof *states, &status);
    bool varied = !l->levels || l->request->model;
    if (!status && part.count)
        status = table_seek(t, part.first, true);
    for (size_t n = 0; !status && n < part.count; n++) {
        table_row row;
        row_facts facts;
        bool found = false, wanted = false;
        status = table_next(t, true, &row, &found);
        if (!status)
            status = found ? judge_row(l, &row, &facts, &wanted) : file_changed(l);
        if (!status && wanted)
            status = read_states(l, row.cells, states, &out->missing_cells);
        for (size_t d = 0; !status && wanted && !varied && d < t->n_features; d++)
            varied = states[d] > 0;
        if (!status && wanted)
            status = shard_append(&out->rows, states, facts);
    }
    free(states);
    out->missing_cells = comm_count(l->ranks, out->missing_cells);
    status = shard_finish(&out->rows, status);
    if (!comm_any(l->ranks, varied) && !status)
        notice(NOTICE_WARNING,
               "%s: --levels %zu puts every value in the lowest level, so nothing is left to fit; "
               "if the values are codes rather than intensities, leave --levels out",
               t->data.path, l->levels);
    return status;
}

static void loader_free(loader *l) {
    for (size_t d = 0; l->words && !l->levels && d < l->input.n_features; d++)
        vocabulary_free(&l->words[d]);
    free(l->words);
    free(l->may_miss);
    vocabulary_free(&l->label_words);
    free_strings(l->labels.names, l->labels.count);
    missing_values_free(&l->missing);
    missing_values_free(&l->missing_labels);
    table_close(&l->input);
}

mfgmix_status load_table(communicator ranks, const table_request *request, loaded_table *out) {
    *out = (loaded_table){0};
    loader l = {.ranks = ranks, .request = request};
    bool has_trailer = false;
    mfgmix_status status = verify_trailer(ranks, request->path, &has_trailer);
    if (!status)
        status = table_open(ranks, request, &l.input);
    if (!status)
        status = prepare(&l);
    if (!status)
        status = first_scan(&l);
    if (!status)
        status = settle_states(&l, &out->features);
    if (!status)
        status = pack_rows(&l, out);
    if (!status) {
        out->format = l.input.data.format;
        out->rows.n_labels = l.labels.count;
        out->rows.label_name = l.labels.names;
        out->labels_file = l.input.labels.file;
        out->weights_file = l.input.weights.file;
        l.labels = (column_states){0};
        l.input.labels.file = l.input.weights.file = NULL;
    }
    loader_free(&l);
    return status;
}

void loaded_table_free(loaded_table *loaded) {
    shard_free(&loaded->rows);
    schema_free(&loaded->features);
    free(loaded->labels_file);
    free(loaded->weights_file);
    *loaded = (loaded_table){0};
}
