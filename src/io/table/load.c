#include "io/table/load.h"

#include "base/bounds.h"
#include "io/hdf5/checksum.h"
#include "io/table/checks.h"
#include "io/table/loader.h"
#include "io/table/numeric_columns.h"
#include "io/table/side_columns.h"
#include "io/table/weights.h"

static mfgmix_status choose_levels(loader *l) {
    const table_request *request = l->request;
    const source *in = &l->input->data;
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

mfgmix_status loader_create(communicator ranks, const table_request *request, table *t, loader *l) {
    *l = (loader){.ranks = ranks,
                  .request = request,
                  .input = t,
                  .codes.n_features = t->n_features,
                  .findings = {.path = t->data.path,
                               .accepted_states = request->max_states,
                               .n_features = t->n_features,
                               .weighted = t->weights.in != NULL,
                               .as_is = request->as_is,
                               .only_shows = request->only_shows}};
    return agree(ranks, side_readers_create(l));
}

void loader_free(loader *l) {
    for (size_t d = 0; l->words && d < l->input->n_features; d++)
        vocabulary_free(&l->words[d]);
    free(l->words);
    free(l->rules);
    free(l->least);
    free(l->most);
    free(l->may_miss);
    code_table_free(&l->codes);
    vocabulary_free(&l->label_words);
    free_strings(l->labels.names, l->labels.count);
    side_readers_free(l);
    review_free(&l->findings);
}

mfgmix_status check_shape(const table_request *request, size_t n_features) {
    if (request->height && product(request->height, request->width) != n_features)
        return bad_input("--shape %zux%zu does not match the %zu features of %s", request->height,
                         request->width, n_features, request->path);
    return MFGMIX_OK;
}

/* Counts and intensities are checked for missing codes only where they may be a study's answers. */
static bool may_hold_codes(const loader *l) {
    const table *t = l->input;
    return t->data.column_name && !t->data.is_converted && t->n_features > 0 &&
           t->n_features <= WIDE_TABLE && !l->request->model;
}

mfgmix_status prepare_features(loader *l) {
    size_t n = l->input->n_features;
    mfgmix_status status = choose_levels(l);
    l->input->gives_codes = true;
    l->keeps_numbers = l->levels > 0;
    if (l->levels) {
        l->rules = allocate(n, sizeof *l->rules, &status);
        l->least = allocate(n, sizeof *l->least, &status);
        l->most = allocate(n, sizeof *l->most, &status);
    }
    if (!l->levels || may_hold_codes(l))
        l->words = allocate(n, sizeof *l->words, &status);
    for (size_t d = 0; !status && l->rules && d < n; d++) {
        l->rules[d] = feature_rules(l->input, l->input->feature_column[d]);
        l->least[d] = INT16_MAX;
    }
    l->may_miss = allocate(n, sizeof *l->may_miss, &status);
    if (!status)
        status = check_shape(l->request, n);
    status = agree(l->ranks, status);
    /* Each state has a name, and a place in several tables. */
    double cells = (double)n * (double)l->levels;
    return status ? status
                  : comm_check_memory(l->ranks, 100 * cells, "a table of this many states");
}

static void describe_image(const loader *l, schema *features) {
    const table *t = l->input;
    const source *in = &t->data;
    bool whole = t->n_features == in->height * in->width && !l->request->columns &&
                 !features->numeric.count && t->n_features;
    features->height = l->request->height ? l->request->height : whole ? in->height : 0;
    features->width = l->request->height ? l->request->width : whole ? in->width : 0;
    features->levels = t->n_features ? l->levels : 0;
    features->scale = !l->levels ? SCALE_AUTO : in->levels ? in->scale : l->scale;
    features->named = in->column_name != NULL;
}

/* Moves the names of the states into the schema. */
static mfgmix_status name_feature(const table *t, size_t d, column_states *states,
                                  schema *features) {
    size_t at = t->feature_column[d];
    const char *label = t->data.declared ? t->data.declared[at].label : NULL;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; i < states->count; i++)
        features->state_name[features->first_category[d] + i] = states->names[i];
    features->ordered[d] = states->ordered || states->count < 3;
    states->count = 0;
    features->feature_name[d] = copy_string(t->column_name[at], &status);
    if (label && *label)
        features->feature_label[d] = clean_word(label, &status);
    return status;
}

/* The schema has only its numeric features so far. */
static mfgmix_status define_schema(loader *l, schema *features) {
    const table *t = l->input;
    numeric_features numeric = features->numeric;
    features->numeric = (numeric_features){0};
    mfgmix_status status = MFGMIX_OK;
    column_states *columns = allocate(t->n_features, sizeof *columns, &status);
    size_t *n_states = allocate(t->n_features, sizeof *n_states, &status);
    for (size_t d = 0; !status && d < t->n_features; d++) {
        n_states[d] = l->levels;
        if (l->levels)
            continue;
        column c = feature_column(l, d);
        status = define_states(&l->findings, &c, &columns[d]);
        if (status && (is_full(c.words) || columns[d].count > MAX_STATES))
            status = refuse_many_states(l, d);
        l->may_miss[d] |= columns[d].any_missing;
        n_states[d] = columns[d].count;
        if (!status && n_states[d] == 0 && may_remark(&l->findings))
            notice(NOTICE_WARNING, "%s: column '%s' is wholly missing, and adds nothing to the fit",
                   t->data.path, c.name);
    }
    if (!status)
        status = failed_at(schema_create_mixed(t->n_features, n_states, &numeric, features),
                           t->data.path);
    numeric_free(&numeric);
    for (size_t d = 0; columns && d < t->n_features; d++) {
        if (!status)
            status = name_feature(t, d, &columns[d], features);
        free_strings(columns[d].names, columns[d].count);
    }
    free(columns);
    free(n_states);
    describe_image(l, features);
    return status ? status : schema_name_the_rest(features);
}

mfgmix_status settle_states(loader *l, schema *features) {
    const schema *model = l->request->model;
    mfgmix_status status = MFGMIX_OK;
    if (l->levels)
        status = settle_scale(l->ranks, &l->input->data, l->intensities, l->levels,
                              model ? model->scale : SCALE_AUTO, &l->scale);
    if (!status && !model)
        status = define_schema(l, features);
    for (size_t d = 0; !status && model && !l->levels && d < model->n_features; d++) {
        column c = feature_column(l, d);
        status = match_states(&l->findings, &c, model, d, &l->may_miss[d]);
    }
    summarise_remarks(&l->findings);
    /* Any rank may have scanned the rows that this one packs. */
    comm_any_in_place(l->ranks, l->may_miss, l->input->n_features);
    return agree(l->ranks, status);
}

static mfgmix_status file_changed(const loader *l) {
    return failure("%s: the file changed while it was being read", l->input->data.path);
}

/* STATE_UNNOTED for a cell that the first pass would have noted. */
static inline state_index state_of(const loader *l, size_t d, cell raw) {
    if (!l->levels) {
        const spelling *known = vocabulary_find(&l->words[d], raw);
        return known ? (state_index)known->state : STATE_UNNOTED;
    }
    double value = NAN;
    if (read_intensity(raw, &l->rules[d], &value))
        return STATE_UNNOTED;
    return isnan(value) ? STATE_MISSING : level_of(value, l->scale, l->levels);
}

static mfgmix_status settle_codes(loader *l) {
    const table *t = l->input;
    code_table *codes = &l->codes;
    mfgmix_status status = begin_code_states(codes);
    for (size_t d = 0; !status && d < t->n_features; d++)
        for (size_t code = 0; !status && code < codes->n_codes; code++) {
            size_t place = code_place(codes, code, d);
            char room[4];
            cell raw;
            if (!codes->counts[place])
                continue;
            status = source_code_cell(&t->data, t->feature_column[d], (cell_code)code, room, &raw);
            /* A row with an unseen answer is left to the path that counts those. */
            if (!status && state_of(l, d, raw) != STATE_UNSEEN)
                codes->states[place] = state_of(l, d, raw);
        }
    return status ? status : end_code_states(codes);
}

static mfgmix_status read_states(loader *l, const table_row *row, state_index *restrict states,
                                 row_facts *facts, size_t *missing) {
    const table *t = l->input;
    const size_t n = t->n_features;
    if (row->codes && has_plain_bytes(l)) {
        const uint32_t levels = (uint32_t)l->levels;
        const cell_code *restrict bytes = row->codes;
        int16_t *restrict least = l->least, *restrict most = l->most;
        for (size_t d = 0; d < n; d++) {
            const int16_t byte = (int16_t)bytes[d];
            states[d] = (state_index)(bytes[d] * levels >> 8);
            least[d] = byte < least[d] ? byte : least[d];
            most[d] = byte > most[d] ? byte : most[d];
        }
        return MFGMIX_OK;
    }
    if (row->codes && states_of_codes(&l->codes, row->codes, states, missing))
        return MFGMIX_OK;
    /* A row of text that came as cells in one pass may come as codes in the other. */
    for (size_t d = 0; d < n; d++) {
        char room[4];
        cell raw = {0};
        if (row->cells)
            raw = row->cells[t->feature_column[d]];
        else if (!row->codes ||
                 source_code_cell(&t->data, t->feature_column[d], row->codes[d], room, &raw))
            return file_changed(l);
        states[d] = state_of(l, d, raw);
        if (states[d] == STATE_UNNOTED)
            return file_changed(l);
        if (states[d] == STATE_UNSEEN) {
            states[d] = STATE_MISSING;
            facts->n_unseen++;
        }
        *missing += states[d] == STATE_MISSING;
    }
    return MFGMIX_OK;
}

/* The second pass. With NULL for `states`, it takes all but the features, and stores no cells. */
static mfgmix_status take_rows(loader *l, state_index *states, loaded_table *out) {
    table *t = l->input;
    shard *rows = &out->rows;
    range part = partition(t->data.n_rows, l->ranks.rank, l->ranks.size);
    size_t most = min_size(part.count, (size_t)l->kept_rows);
    mfgmix_status status = begin_side_data(l, part.count, &rows->side);
    rows->facts = reserve(rows->facts, &rows->capacity, most + 1, sizeof *rows->facts, &status);
    if (!status)
        status = shard_reserve_numbers(rows, t->n_numeric, most);
    if (!status && part.count)
        status = table_seek(t, part.first, states != NULL);
    for (size_t n = 0; !status && n < part.count; n++) {
        table_row row;
        row_facts facts;
        bool found = false, wanted = false;
        status = table_next(t, states != NULL, &row, &found);
        if (!status)
            status = found ? judge_row(l, &facts, &wanted) : file_changed(l);
        if (!status && !wanted)
            store_left_out(l, &facts, part.count, &rows->side);
        if (status || !wanted)
            continue;
        if (rows->n_rows == most)
            return file_changed(l);
        if (states)
            status = read_states(l, &row, states, &facts, &out->missing_cells);
        else
            rows->facts[rows->n_rows++] = facts;
        if (!status && states)
            status = shard_append(rows, states, facts);
        if (!status && t->n_ids + t->n_sides)
            status = store_side_values(l, rows->n_rows - 1, &rows->side);
        if (!status && t->n_numeric)
            status = read_numbers(l, rows->numbers + (rows->n_rows - 1) * t->n_numeric,
                                  &out->missing_cells);
    }
    end_side_data(part.count, rows->n_rows, &rows->side);
    return status;
}

static mfgmix_status pack_rows(loader *l, loaded_table *out) {
    const table *t = l->input;
    const schema *features = l->request->model ? l->request->model : &out->features;
    mfgmix_status status =
        shard_create(l->ranks, features, l->may_miss, (size_t)l->kept_rows, &out->rows);
    state_index *states = allocate(t->n_features, sizeof *states, &status);
    if (!status)
        status = settle_codes(l);
    if (!status)
        status = take_rows(l, states, out);
    free(states);
    out->missing_cells = comm_count(l->ranks, out->missing_cells);
    status = agree(l->ranks, status);
    if (!status)
        status = settle_weights(l->request, t, &l->findings, &out->rows);
    status = shard_finish(&out->rows, status);
    if (l->levels) {
        comm_reduce(l->ranks, l->least, t->n_features, MPI_INT16_T, MPI_MIN);
        comm_reduce(l->ranks, l->most, t->n_features, MPI_INT16_T, MPI_MAX);
    }
    return check_input(l, &out->rows, status, &l->findings);
}

static void hand_over(loader *l, loaded_table *out) {
    table *t = l->input;
    out->format = t->data.format;
    out->rows.n_labels = l->labels.count;
    out->rows.label_name = l->labels.names;
    l->labels = (column_states){0};
    /* The sources borrow these paths, which now live as long as the result. */
    out->labels_file = t->labels.file;
    out->weights_file = t->weights.file;
    t->labels.file = t->weights.file = NULL;
    for (size_t i = 0; i < N_VALUE_OPTIONS; i++) {
        out->spelt_out[i] = t->options.spelt_out[i];
        t->options.spelt_out[i] = (text){0};
    }
}

static mfgmix_status load_open_table(communicator ranks, const table_request *request, table *t,
                                     loaded_table *out) {
    *out = (loaded_table){0};
    loader l;
    mfgmix_status status = loader_create(ranks, request, t, &l);
    if (!status && !request->model)
        status = agree(ranks, name_numeric_features(t, &out->features.numeric));
    if (!status)
        status = prepare_features(&l);
    if (!status)
        status = first_scan(&l, true);
    if (!status)
        status = settle_states(&l, &out->features);
    if (!status)
        status = pack_rows(&l, out);
    if (!status)
        hand_over(&l, out);
    loader_free(&l);
    return status;
}

mfgmix_status load_table(communicator ranks, const table_request *request, loaded_table *out) {
    *out = (loaded_table){0};
    table t = {0};
    bool has_trailer = false;
    mfgmix_status status =
        request->opened ? MFGMIX_OK : verify_trailer(ranks, request->path, &has_trailer);
    if (!status)
        status = table_open(ranks, request, &t);
    if (!status)
        status = load_open_table(ranks, request, &t, out);
    table_close(&t);
    return status;
}

mfgmix_status load_annotations(communicator ranks, const table_request *request, table *t,
                               loaded_table *out) {
    loader l;
    out->rows = (shard){.ranks = ranks};
    mfgmix_status status = loader_create(ranks, request, t, &l);
    l.keeps_numbers = true;
    if (!status && !request->model)
        status = name_numeric_features(t, &out->features.numeric);
    if (may_hold_codes(&l))
        l.words = allocate(t->n_features, sizeof *l.words, &status);
    if (!(status = agree(ranks, status)))
        status = first_scan(&l, l.words != NULL);
    if (!status) {
        summarise_remarks(&l.findings);
        status = agree(ranks, take_rows(&l, NULL, out));
        if (!status)
            status = settle_weights(request, t, &l.findings, &out->rows);
        status = check_input(&l, &out->rows, status, &l.findings);
    }
    if (!status)
        hand_over(&l, out);
    loader_free(&l);
    return status;
}

void loaded_table_free(loaded_table *loaded) {
    people_free(&loaded->people);
    shard_free(&loaded->rows);
    schema_free(&loaded->features);
    free(loaded->labels_file);
    free(loaded->weights_file);
    for (size_t i = 0; i < N_VALUE_OPTIONS; i++)
        text_free(&loaded->spelt_out[i]);
    *loaded = (loaded_table){0};
}
