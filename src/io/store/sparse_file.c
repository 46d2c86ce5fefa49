#include "io/store/sparse_file.h"

#include "io/sparse/matrix.h"

typedef struct {
    const schema *features;
    int32_t *number; /* per category */
    /* The features whose number is not 0 where a row does not list them. */
    row_entry *unlisted;
    size_t n_unlisted;
    int32_t *indices, *values; /* NULL while the entries are only counted */
    size_t count;
    bool any_missing;
} entry_writer;

static int32_t number_of(const entry_writer *w, row_entry entry) {
    if (traits_of(w->features)->pools_counts)
        return entry.value;
    if (entry.value == STATE_MISSING || states_of(w->features, entry.feature) == 0)
        return ENTRY_MISSING;
    return w->number[w->features->first_category[entry.feature] + (size_t)entry.value];
}

static void write_row(entry_writer *w, const row_entry *entries, size_t count) {
    for (size_t e = 0, u = 0; e < count || u < w->n_unlisted;) {
        bool listed =
            e < count && (u == w->n_unlisted || entries[e].feature <= w->unlisted[u].feature);
        row_entry entry = listed ? entries[e++] : w->unlisted[u];
        u += u < w->n_unlisted && w->unlisted[u].feature == entry.feature;
        int32_t number = number_of(w, entry);
        if (number != 0 && w->indices) {
            w->indices[w->count] = (int32_t)entry.feature;
            w->values[w->count] = number;
        }
        w->count += number != 0;
        w->any_missing |= number == ENTRY_MISSING;
    }
}

static void prepare(document *doc, entry_writer *w) {
    const schema *features = w->features;
    w->number = document_memory(doc, features->n_categories, sizeof *w->number);
    w->unlisted = document_memory(doc, features->n_features, sizeof *w->unlisted);
    for (size_t i = 0; !doc->status && i < features->n_categories; i++)
        w->number[i] = (int32_t)strtol(features->state_name[i], NULL, 10);
    for (uint32_t d = 0; !doc->status && d < features->n_features; d++)
        if (number_of(w, (row_entry){d, 0}) != 0)
            w->unlisted[w->n_unlisted++] = (row_entry){d, 0};
}

/* With `ends`, notes where each row ends among the entries of all ranks. */
static void write_rows(entry_writer *w, size_t n_rows, row_lister list, void *context,
                       int64_t *ends, size_t first_entry) {
    w->count = 0;
    for (size_t n = 0; n < n_rows; n++) {
        size_t count = 0;
        const row_entry *entries = list(context, n, &count);
        write_row(w, entries, count);
        if (ends)
            ends[n] = (int64_t)(first_entry + w->count);
    }
}

void add_entries(document *doc, const schema *features, range own, size_t total, row_lister list,
                 void *context) {
    entry_writer w = {.features = features};
    prepare(doc, &w);
    if (!doc->status)
        write_rows(&w, own.count, list, context, NULL, 0);
    range entries = {comm_count_before(doc->ranks, w.count), w.count};
    document_sharded(doc, "entry", entries, comm_count(doc->ranks, w.count));
    /* The first rank also writes the 0 that the boundaries start with. */
    size_t leading = doc->ranks.rank == 0;
    document_sharded(doc, "row_boundary", (range){own.first + 1 - leading, own.count + leading},
                     total + 1);
    int64_t *boundaries = document_memory(doc, own.count + 1, sizeof *boundaries);
    w.indices = document_memory(doc, w.count, sizeof *w.indices);
    w.values = document_memory(doc, w.count, sizeof *w.values);
    if (!doc->status)
        write_rows(&w, own.count, list, context, boundaries + leading, entries.first);
    document_array(doc, "indptr", OF_INT64, "row_boundary", boundaries);
    document_array(doc, "indices", OF_INT32, "entry", w.indices);
    document_array(doc, "values", OF_INT32, "entry", w.values);
    if (comm_any(doc->ranks, w.any_missing))
        document_fill_value(doc, ENTRY_MISSING);
}
