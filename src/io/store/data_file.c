#include "io/store/data_file.h"

#include <math.h>
#include <string.h>

#include "data/joins.h"
#include "io/hdf5/read.h"
#include "io/store/chain_file.h"
#include "io/store/csv_out.h"
#include "io/store/parts.h"
#include "io/store/sparse_file.h"
#include "mixture/family/numeric_model.h"
#include "mixture/family/row_sampler.h"

/* Rows come from the shard if there is one, and from the model otherwise. */
typedef struct {
    const schema *features; /* as items */
    const shard *rows;
    size_t n_stored; /* its rows that have cells; the others come last */
    const model *m;
    const class_names *classes;
    random_stream stream;
    size_t first_row;
    state_index *states;
    double *numbers;
    state_cells cells;
    bool wide;           /* two bytes a cell */
    row_entry *entries;  /* of a shard's row */
    row_sampler sampler; /* of counts */
    int64_t row_total;
    size_t next_row, latest_class; /* with waves, where a person has one row for each in turn */
} row_supply;

/* Returns the number of a row that is to be drawn. With waves, the model is a copy, whose alpha
   becomes the shares that follow the person's class at the wave before. */
static uint64_t prepare_draw(row_supply *supply, size_t row) {
    const model *m = supply->m;
    const wave_design *waves = &m->features->waves;
    const size_t number = supply->first_row + row, n = m->components;
    if (!waves->count || supply->next_row == number + 1)
        return number;
    for (size_t at = supply->next_row == number ? number : number - number % waves->count;
         at <= number; at++) {
        const size_t wave = at % waves->count,
                     origin = origins_of_stage(stage_of(waves, wave), n).first +
                              (wave ? supply->latest_class : 0);
        memcpy(model_alpha(m), model_shares(m) + origin * n, n * sizeof(double));
        supply->latest_class = model_draw(m, supply->stream, at, NULL);
    }
    supply->next_row = number + 1;
    return number;
}

/* The states that a row needs room for. */
static size_t count_drawn(const row_supply *supply) {
    return (supply->m ? supply->m->features : supply->features)->n_features;
}

static void supply_numbers(row_supply *supply, size_t row, double *numbers) {
    const uint64_t number = supply->rows ? 0 : prepare_draw(supply, row);
    if (!supply->rows)
        draw_numbers(supply->m, model_draw(supply->m, supply->stream, number, NULL), supply->stream,
                     number, numbers);
    for (size_t j = 0; supply->rows && j < supply->features->numeric.count; j++)
        numbers[j] = row < supply->n_stored ? shard_numbers(supply->rows, row)[j] : NAN;
}

static size_t supply_row(row_supply *supply, size_t row) {
    if (!supply->rows)
        return model_draw(supply->m, supply->stream, prepare_draw(supply, row), supply->states);
    if (row < supply->n_stored)
        shard_states(supply->rows, row, supply->states);
    for (size_t d = 0; row >= supply->n_stored && d < supply->features->n_features; d++)
        supply->states[d] = STATE_MISSING;
    return 0;
}

static size_t draw_counts(row_supply *supply, size_t row) {
    return row_sampler_draw(&supply->sampler, supply->stream, prepare_draw(supply, row),
                            supply->row_total);
}

static const row_entry *list_row(void *context, size_t row, size_t *count) {
    row_supply *supply = context;
    if (supply->rows) {
        *count = row < supply->n_stored ? shard_entries(supply->rows, row, supply->entries) : 0;
        return supply->entries;
    }
    draw_counts(supply, row);
    *count = supply->sampler.n_entries;
    return supply->sampler.entries;
}

/* STATE_MISSING becomes the largest value of either type, which is the _FillValue. */
static void fill_data(void *context, size_t row, void *out) {
    row_supply *supply = context;
    supply_row(supply, row);
    for (size_t d = 0; d < supply->features->n_features; d++)
        if (supply->wide)
            ((uint16_t *)out)[d] = (uint16_t)supply->states[d];
        else
            ((uint8_t *)out)[d] = (uint8_t)supply->states[d];
}

static void fill_label(void *context, size_t row, void *out) {
    row_supply *supply = context;
    *(int32_t *)out = supply->rows ? supply->rows->facts[row].label
                                   : (int32_t)model_draw(supply->m, supply->stream,
                                                         prepare_draw(supply, row), NULL);
}

static void fill_weight(void *context, size_t row, void *out) {
    *(double *)out = ((const row_supply *)context)->rows->facts[row].weight;
}

static void add_data(document *doc, row_supply *supply, bool has_missing) {
    const schema *features = supply->features;
    supply->wide = features->max_states + has_missing > UINT8_MAX + 1;
    supply->states = document_memory(doc, count_drawn(supply), sizeof *supply->states);
    add_schema(doc, features);
    document_rows(doc, "data", supply->wide ? OF_UINT16 : OF_UINT8, "sample feature", fill_data,
                  supply);
    if (has_missing)
        document_fill_value(doc, supply->wide ? UINT16_MAX : UINT8_MAX);
}

/* A column that serves in two roles is stored once. */
static bool is_repeat(const side_data *side, size_t c) {
    for (size_t earlier = 0; earlier < c; earlier++)
        if (!strcmp(side->column[earlier].name, side->column[c].name))
            return true;
    for (size_t id = 0; id < side->n_ids; id++)
        if (!strcmp(side->id_name[id], side->column[c].name))
            return true;
    return false;
}

static void fill_side_values(void *context, size_t row, void *out) {
    row_supply *supply = context;
    double *value = out;
    for (size_t c = 0; supply->rows && c < supply->rows->side.n_columns; c++)
        if (!is_repeat(&supply->rows->side, c))
            *value++ = supply->rows->side.column[c].value[row];
    const size_t n_waves = supply->rows ? 0 : supply->features->waves.count;
    if (n_waves) {
        const size_t person = (supply->first_row + row) / n_waves + 1;
        *value++ = (double)person;
        *value++ = (double)((supply->first_row + row) % n_waves);
    }
    supply_numbers(supply, row, value);
}

/* The numeric features are stored as the last side columns, and marked with their kind plus 1. */
static void mark_numeric_features(document *doc, const numeric_features *numeric, size_t first,
                                  char **names) {
    uint8_t *kind = document_new_array(doc, "side_feature", OF_UINT8, "side_column");
    char **labels = document_new_array(doc, "side_label", OF_TEXT, "side_column");
    for (size_t j = 0; !doc->status && j < numeric->count; j++) {
        names[first + j] = numeric->name[j];
        labels[first + j] = numeric->label[j];
        kind[first + j] = (uint8_t)(1 + numeric_kind_of(numeric, j));
    }
}

static void add_side_columns(document *doc, const side_data *side, row_supply *supply) {
    const numeric_features *numeric = &supply->features->numeric;
    size_t count = 0, most_levels = 0;
    for (size_t c = 0; c < side->n_columns; c++) {
        count += !is_repeat(side, c);
        most_levels = max_size(most_levels, side->column[c].n_levels);
    }
    if (count + numeric->count == 0)
        return;
    document_dimension(doc, "side_column", count + numeric->count);
    char **names = document_new_array(doc, "side_name", OF_TEXT, "side_column"), **levels = NULL;
    document_rows(doc, "side_value", OF_REAL, "sample side_column", fill_side_values, supply);
    if (most_levels) {
        document_dimension(doc, "side_level", most_levels);
        levels = document_new_array(doc, "side_level_name", OF_TEXT, "side_column side_level");
    }
    for (size_t c = 0, at = 0; !doc->status && c < side->n_columns; c++) {
        const side_column *column = &side->column[c];
        if (is_repeat(side, c))
            continue;
        names[at] = column->name;
        for (size_t i = 0; levels && i < column->n_levels; i++)
            levels[at * most_levels + i] = column->level_name[i];
        at++;
    }
    if (numeric->count)
        mark_numeric_features(doc, numeric, count, names);
}

/* The names of the columns in that role, one on each line. */
static void add_role(document *doc, const side_data *side, side_role role, const char *attribute) {
    text names = {0};
    for (size_t c = 0; c < side->n_columns; c++)
        if (side->column[c].role == role)
            text_print(&names, "%s%s", names.length ? "\n" : "", side->column[c].name);
    if (names.length)
        document_text(doc, attribute, text_string(&names));
    doc->status = doc->status ? doc->status : names.status;
    text_free(&names);
}

void list_stored_waves(const char *path, text *list) {
    h5_file file = {0};
    const bool is_data =
        h5_is_hdf5(path) && !h5_open(path, &file) && h5_has_format(&file, FORMAT_DATA);
    for (size_t i = 0; is_data && i < 2; i++) {
        char *name = h5_text(&file, i ? "wave_column" : "person_column");
        if (name)
            append_item(list, name);
        free(name);
    }
    h5_close(&file);
}

static void add_sparse_data(document *doc, row_supply *supply, range own, size_t total) {
    supply->entries = document_memory(doc, supply->features->n_features, sizeof *supply->entries);
    add_schema(doc, supply->features);
    add_entries(doc, supply->features, own, total, list_row, supply);
}

/* A copy in the document's memory, with zeroed room for `more` items. */
static void *lengthened(document *doc, const void *items, size_t count, size_t more, size_t size) {
    void *copy = document_memory(doc, count + more, size);
    return copy && count ? memcpy(copy, items, count * size) : copy;
}

/* Collective. Rows of weight 0 are not loaded, but their clusters were sampled and count in the
   standard errors. This gives a view of the shard in which they follow all other rows, with nothing
   but their cluster and stratum. */
static shard with_weightless_rows(document *doc, const shard *rows) {
    const communicator ranks = rows->ranks;
    const side_data *side = &rows->side;
    const size_t n = rows->n_rows, total = comm_count(ranks, side->n_left_out);
    if (total == 0)
        return *rows;
    const range held = {comm_count_before(ranks, side->n_left_out), side->n_left_out};
    const size_t more = ranks.rank == ranks.size - 1 ? total : 0;
    shard view = *rows;
    view.facts = lengthened(doc, rows->facts, n, more, sizeof *view.facts);
    view.totals = document_memory(doc, n + more, sizeof *view.totals);
    view.side.id = lengthened(doc, side->id, n * side->n_ids, more * side->n_ids, sizeof(char *));
    view.side.column = lengthened(doc, side->column, side->n_columns, 0, sizeof *side->column);
    for (size_t c = 0; !doc->status && c < side->n_columns; c++)
        view.side.column[c].value = lengthened(doc, side->column[c].value, n, more, sizeof(double));
    doc->status = agree(ranks, doc->status);
    if (doc->status || !view.facts)
        return *rows;
    for (size_t i = 0; i < n; i++)
        view.totals[i] = shard_row_total(rows, i);
    for (size_t i = n; i < n + more; i++) {
        view.facts[i] = (row_facts){.source_row = -1, .label = LABEL_MISSING};
        for (size_t id = 0; id < side->n_ids; id++)
            view.side.id[i * side->n_ids + id] = "";
        for (size_t c = 0; c < side->n_columns; c++)
            view.side.column[c].value[i] = NAN;
    }
    for (size_t c = 0; c < side->n_columns; c++)
        if (is_of_design(side->column[c].role))
            comm_fetch(ranks, held, side->column[c].value + n, (range){0, more},
                       view.side.column[c].value + n);
    view.n_rows += more;
    view.total_rows += total;
    view.weighted = true;
    return view;
}

mfgmix_status save_converted(locked_output *c, const shard *loaded, bool has_missing,
                             bool as_entries) {
    document doc;
    document_begin(loaded->ranks, FORMAT_DATA, &doc);
    const shard all = with_weightless_rows(&doc, loaded), *rows = &all;
    row_supply supply = {.features = rows->features, .rows = rows, .n_stored = loaded->n_rows};
    bool unlabelled = false;
    for (size_t n = 0; n < rows->n_rows; n++)
        unlabelled |= rows->facts[n].label == LABEL_MISSING;
    unlabelled = comm_any(rows->ranks, unlabelled);

    add_samples(&doc, rows);
    if (as_entries)
        add_sparse_data(&doc, &supply, (range){rows->first_row, rows->n_rows}, rows->total_rows);
    else
        add_data(&doc, &supply, has_missing || rows->total_rows > loaded->total_rows);
    add_side_columns(&doc, &rows->side, &supply);
    add_role(&doc, &rows->side, AS_CLUSTER, "cluster");
    add_role(&doc, &rows->side, AS_STRATUM, "strata");
    /* Names that merely came sorted must not pass for an order in time. */
    const side_column *wave = side_find(&rows->side, AS_WAVE);
    if (wave)
        add_waves(&doc, &(wave_design){.count = wave->is_ordered ? wave->n_levels : 0,
                                       .name = wave->level_name,
                                       .person_column = rows->side.id_name[rows->side.person],
                                       .wave_column = wave->name});
    if (rows->n_labels) {
        add_label_names(&doc, rows);
        document_rows(&doc, "labels", OF_INT32, "sample", fill_label, &supply);
        if (unlabelled)
            document_fill_value(&doc, LABEL_MISSING);
    }
    if (rows->weighted || rows->weight_kind != WEIGHTS_UNSTATED)
        document_rows(&doc, "weights", OF_REAL, "sample", fill_weight, &supply);
    if (rows->weight_kind != WEIGHTS_UNSTATED)
        document_text(&doc, "weight_kind",
                      rows->weight_kind == WEIGHTS_SAMPLING ? "sampling" : "frequency");
    return output_save(c, &doc, NULL);
}

static void begin_sample_line(const row_supply *supply, size_t row, text *out) {
    const wave_design *waves = &supply->features->waves;
    if (!waves->count)
        return;
    csv_count(out, (supply->first_row + row) / waves->count + 1);
    text_append(out, ",", 1);
    csv_cell(out, waves->name[(supply->first_row + row) % waves->count]);
    text_append(out, ",", 1);
}

static void make_line_of_counts(void *context, size_t row, text *out) {
    row_supply *supply = context;
    begin_sample_line(supply, row, out);
    const row_sampler *drawn = &supply->sampler;
    size_t component = draw_counts(supply, row);
    for (size_t d = 0, e = 0; d < supply->features->n_features; d++)
        if (e < drawn->n_entries && drawn->entries[e].feature == d) {
            csv_count(out, (size_t)drawn->entries[e++].value);
            text_append(out, ",", 1);
        } else {
            text_append(out, "0,", 2);
        }
    csv_cell(out, class_name(supply->classes, component));
}

static void make_sample_line(void *context, size_t row, text *out) {
    row_supply *supply = context;
    begin_sample_line(supply, row, out);
    size_t component = supply_row(supply, row);
    supply_numbers(supply, row, supply->numbers);
    csv_features(out, &supply->cells, (row_cells){supply->states, supply->numbers});
    text_append(out, ",", 1);
    csv_cell(out, class_name(supply->classes, component));
}

static mfgmix_status save_sample_csv(locked_output *c, row_supply *supply, size_t n_rows) {
    const schema *features = supply->features;
    bool taken = false;
    for (size_t d = 0; d < count_all_features(features); d++)
        taken |= !strcmp(any_feature_name(features, d), "component");
    text header = {0};
    supply->states = allocate(count_drawn(supply), sizeof *supply->states, &header.status);
    supply->numbers = allocate(features->numeric.count, sizeof(double), &header.status);
    state_cells_create(features, &supply->cells, &header.status);
    char *names[] = {features->waves.person_column, features->waves.wave_column};
    csv_id_names(&header, &(side_data){.n_ids = has_waves(features) ? 2 : 0, .id_name = names});
    csv_feature_names(&header, features);
    text_print(&header, taken ? ",true_component" : ",component");
    mfgmix_status status = csv_save(
        c, &header, n_rows,
        traits_of(features)->pools_counts ? make_line_of_counts : make_sample_line, supply);
    text_free(&header);
    free(supply->states);
    free(supply->numbers);
    state_cells_free(&supply->cells);
    return status;
}

static mfgmix_status save_drawn_rows(locked_output *c, bool as_csv, row_supply *supply,
                                     size_t n_rows) {
    const model *m = supply->m;
    range own = partition(n_rows, c->ranks.rank, c->ranks.size);
    supply->first_row = own.first;
    if (as_csv)
        return save_sample_csv(c, supply, own.count);

    bool has_missing = false;
    for (size_t d = 0; d < m->features->n_features; d++)
        has_missing |= states_of(m->features, d) == 0;
    document doc;
    document_begin(c->ranks, FORMAT_DATA, &doc);
    document_samples(&doc, own, n_rows);
    if (traits_of(m->features)->pools_counts)
        add_sparse_data(&doc, supply, own, n_rows);
    else
        add_data(&doc, supply, has_missing);
    const wave_design *waves = &m->features->waves;
    side_column places[] = {
        {.name = waves->person_column},
        {.name = waves->wave_column, .n_levels = waves->count, .level_name = waves->name}};
    add_side_columns(&doc, &(side_data){.n_columns = waves->count ? 2 : 0, .column = places},
                     supply);
    if (waves->count)
        add_waves(&doc, waves);
    document_rows(&doc, "labels", OF_INT32, "sample", fill_label, supply);
    document_dimension(&doc, "label", m->components);
    const char **names = document_new_array(&doc, "label_name", OF_TEXT, "label");
    numeral *numbers = document_memory(&doc, m->components, sizeof *numbers);
    for (size_t k = 0; !doc.status && k < m->components; k++)
        names[k] = class_name_in(supply->classes, k, &numbers[k]);
    return output_save(c, &doc, NULL);
}

mfgmix_status save_sample(locked_output *c, const model *m, const sample_request *request) {
    const schema items = items_of(m->features);
    model copy;
    row_supply supply = {.features = &items,
                         .m = &copy,
                         .classes = &request->classes,
                         .stream = {request->seed, RANDOM_SAMPLE, 0},
                         .row_total = (int64_t)request->row_total};
    mfgmix_status status = model_create(m->features, m->components, &copy);
    if (!status)
        model_cut(&copy, m);
    if (!status && traits_of(m->features)->pools_counts)
        status = row_sampler_create(&copy, &supply.sampler);
    if (!(status = agree(c->ranks, status)))
        status = save_drawn_rows(c, request->as_csv, &supply, request->n_rows);
    model_free(&copy);
    row_sampler_free(&supply.sampler);
    return status;
}
