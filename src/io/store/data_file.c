#include "io/store/data_file.h"

#include <string.h>

#include "io/store/csv_out.h"
#include "io/store/parts.h"

/* Rows come from the shard if there is one, and from the model otherwise. */
typedef struct {
    const schema *features;
    const shard *rows;
    const model *m;
    random_stream stream;
    size_t first_row;
    state_index *states;
    bool wide; /* two bytes a cell */
} row_supply;

static size_t supply_row(const row_supply *supply, size_t row) {
    if (!supply->rows)
        return model_draw(supply->m, supply->stream, supply->first_row + row, supply->states);
    shard_states(supply->rows, row, supply->states);
    return 0;
}

/* STATE_MISSING becomes the largest value of either type, which is the _FillValue. */
static void fill_data(void *context, size_t row, void *out) {
    const row_supply *supply = context;
    supply_row(supply, row);
    for (size_t d = 0; d < supply->features->n_features; d++)
        if (supply->wide)
            ((uint16_t *)out)[d] = (uint16_t)supply->states[d];
        else
            ((uint8_t *)out)[d] = (uint8_t)supply->states[d];
}

static void fill_label(void *context, size_t row, void *out) {
    const row_supply *supply = context;
    *(int32_t *)out = supply->rows ? supply->rows->facts[row].label
                                   : (int32_t)model_draw(supply->m, supply->stream,
                                                         supply->first_row + row, NULL);
}

static void fill_weight(void *context, size_t row, void *out) {
    *(double *)out = ((const row_supply *)context)->rows->facts[row].weight;
}

static void add_data(document *doc, row_supply *supply, bool has_missing) {
    const schema *features = supply->features;
    supply->wide = features->max_states + has_missing > UINT8_MAX + 1;
    supply->states = document_memory(doc, features->n_features, sizeof *supply->states);
    add_schema(doc, features);
    document_rows(doc, "data", supply->wide ? OF_UINT16 : OF_UINT8, "sample feature", fill_data,
                  supply);
    if (has_missing)
        document_fill_value(doc, supply->wide ? UINT16_MAX : UINT8_MAX);
}

mfgmix_status save_converted(locked_output *c, const shard *rows, bool has_missing) {
    row_supply supply = {.features = rows->features, .rows = rows};
    bool unlabelled = false;
    for (size_t n = 0; n < rows->n_rows; n++)
        unlabelled |= rows->facts[n].label == LABEL_MISSING;
    unlabelled = comm_any(rows->ranks, unlabelled);

    document doc;
    document_begin(rows->ranks, FORMAT_DATA, &doc);
    add_samples(&doc, rows);
    add_data(&doc, &supply, has_missing);
    if (rows->n_labels) {
        add_label_names(&doc, rows);
        document_rows(&doc, "labels", OF_INT32, "sample", fill_label, &supply);
        if (unlabelled)
            document_fill_value(&doc, LABEL_MISSING);
    }
    if (rows->weighted)
        document_rows(&doc, "weights", OF_REAL, "sample", fill_weight, &supply);
    return output_save(c, &doc, NULL);
}

static void make_sample_line(void *context, size_t row, text *out) {
    const row_supply *supply = context;
    size_t component = supply_row(supply, row);
    csv_states(out, supply->features, supply->states);
    text_print(out, ",%zu", component);
}

static mfgmix_status save_sample_csv(locked_output *c, row_supply *supply, size_t n_rows) {
    const schema *features = supply->features;
    bool taken = false;
    for (size_t d = 0; d < features->n_features; d++)
        taken |= !strcmp(features->feature_name[d], "component");
    text header = {0};
    supply->states = allocate(features->n_features, sizeof *supply->states, &header.status);
    csv_feature_names(&header, features);
    text_print(&header, taken ? ",true_component" : ",component");
    mfgmix_status status = csv_save(c, &header, n_rows, make_sample_line, supply);
    text_free(&header);
    free(supply->states);
    return status;
}

mfgmix_status save_sample(locked_output *c, bool as_csv, const model *m, size_t n_rows,
                          uint64_t seed) {
    range own = partition(n_rows, c->ranks.rank, c->ranks.size);
    row_supply supply = {.features = m->features,
                         .m = m,
                         .stream = {seed, RANDOM_SAMPLE, 0},
                         .first_row = own.first};
    if (as_csv)
        return save_sample_csv(c, &supply, own.count);

    bool has_missing = false;
    for (size_t d = 0; d < m->features->n_features; d++)
        has_missing |= states_of(m->features, d) == 0;
    document doc;
    document_begin(c->ranks, FORMAT_DATA, &doc);
    document_samples(&doc, own, n_rows);
    add_data(&doc, &supply, has_missing);
    document_rows(&doc, "labels", OF_INT32, "sample", fill_label, &supply);
    document_dimension(&doc, "label", m->components);
    const char **names = document_new_array(&doc, "label_name", OF_TEXT, "label");
    numeral *numbers = document_memory(&doc, m->components, sizeof *numbers);
    for (size_t k = 0; !doc.status && k < m->components; k++) {
        numbers[k] = numeral_of((double)k);
        names[k] = numbers[k].digits;
    }
    return output_save(c, &doc, NULL);
}
