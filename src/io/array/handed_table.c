/* A table that the Python or R package has handed over; docs/formats.md has its layout. It is one
   array of numbers, which in a column of text are the codes of its words. */
#include <math.h>
#include <string.h>

#include "io/array/arrays.h"
#include "io/array/hdf5_objects.h"
#include "io/source/words.h"

enum { OF_NUMBERS, OF_WORDS, OF_UNORDERED_WORDS };

typedef struct {
    source numbers;
    char **level_name; /* of all columns, one after the other */
    size_t n_levels;
    range *words; /* per column: its part of those */
    double *kind; /* per column */
    cell *cells;
} table_reader;

static void release(void *reader) {
    table_reader *r = reader;
    source_close(&r->numbers);
    free_strings(r->level_name, r->n_levels);
    free(r->words);
    free(r->kind);
    free(r->cells);
    free(r);
}

static mfgmix_status decode(const source *in, size_t column, cell *value) {
    const table_reader *r = in->reader;
    const double code = value->number;
    if (r->kind[column] == OF_NUMBERS)
        return MFGMIX_OK;
    if (!isnan(code) && !(code >= 0 && code < (double)r->words[column].count))
        return bad_input("%s: column '%s': the code %g has no word", in->path,
                         in->column_name[column], code);
    const char *word = isnan(code) ? "" : r->level_name[r->words[column].first + (size_t)code];
    *value = (cell){.text = word, .length = strlen(word)};
    return MFGMIX_OK;
}

static mfgmix_status seek(source *in, size_t row) {
    table_reader *r = in->reader;
    return r->numbers.seek(&r->numbers, row);
}

static mfgmix_status next(source *in, const cell **row) {
    table_reader *r = in->reader;
    mfgmix_status status = r->numbers.next(&r->numbers, row);
    for (size_t c = 0; !status && *row && c < in->n_columns; c++) {
        r->cells[c] = (*row)[c];
        status = decode(in, c, &r->cells[c]);
    }
    *row = *row && !status ? r->cells : NULL;
    return status;
}

static mfgmix_status next_bytes(source *in, size_t most, const uint8_t **rows, size_t *count) {
    table_reader *r = in->reader;
    return r->numbers.next_bytes(&r->numbers, most, rows, count);
}

static mfgmix_status byte_cell(const source *in, size_t column, uint8_t byte, cell *out) {
    char room[4];
    mfgmix_status status =
        source_code_cell(&((const table_reader *)in->reader)->numbers, column, byte, room, out);
    return status ? status : decode(in, column, out);
}

static mfgmix_status read_clean_words(const h5_file *file, const char *name, size_t count,
                                      char ***words) {
    mfgmix_status status = read_word_list(file, name, count, 0, count, words);
    for (size_t i = 0; !status && i < count; i++) {
        char *stored = (*words)[i];
        (*words)[i] = clean_word(stored, &status);
        free(stored);
    }
    return status;
}

static mfgmix_status describe_columns(const h5_file *file, source *in, table_reader *r) {
    const size_t n = in->n_columns;
    char **labels = NULL;
    mfgmix_status status = read_clean_words(file, "column_name", n, &in->column_name);
    if (!status)
        status = read_number_list(file, "column_kind", n, 0, n, &r->kind);
    if (!status && h5_has_dataset(file, "column_label"))
        status = read_word_list(file, "column_label", n, 0, n, &labels);
    in->declared = allocate(n, sizeof *in->declared, &status);
    for (size_t c = 0; !status && c < n; c++) {
        in->declared[c].label = labels ? copy_string(labels[c], &status) : NULL;
        in->declared[c].is_nominal = r->kind[c] == OF_UNORDERED_WORDS;
    }
    free_strings(labels, n);
    return status;
}

/* In a column of numbers, the levels are value labels. */
static mfgmix_status declare_labels(char *const *names, const double *codes, size_t count,
                                    column_declaration *out) {
    mfgmix_status status = MFGMIX_OK;
    out->value_name = allocate(count, sizeof *out->value_name, &status);
    out->value_code = allocate(count, sizeof *out->value_code, &status);
    for (size_t i = 0; !status && i < count; i++) {
        out->value_code[i] = codes[i];
        out->value_name[out->n_values++] = clean_word(names[i], &status);
    }
    return status;
}

static mfgmix_status read_levels(const h5_file *file, source *in, table_reader *r) {
    double *counts = NULL, *codes = NULL;
    mfgmix_status status = h5_read_strings(file, "level_name", &r->level_name, &r->n_levels);
    if (!status)
        status = read_number_list(file, "level_code", r->n_levels, 0, r->n_levels, &codes);
    if (!status)
        status = read_number_list(file, "n_levels", in->n_columns, 0, in->n_columns, &counts);
    for (size_t c = 0, first = 0; !status && c < in->n_columns; first += r->words[c++].count) {
        if (!(counts[c] >= 0 && counts[c] <= (double)(r->n_levels - first))) {
            status = bad_input("%s: n_levels does not match level_name", in->path);
            break;
        }
        r->words[c] = (range){first, (size_t)counts[c]};
        if (r->kind[c] == OF_NUMBERS && r->words[c].count)
            status = declare_labels(r->level_name + first, codes + first, r->words[c].count,
                                    &in->declared[c]);
    }
    free(counts);
    free(codes);
    return status;
}

mfgmix_status open_handed_table(const h5_file *file, source *in) {
    mfgmix_status status = MFGMIX_OK;
    table_reader *r = allocate(1, sizeof *r, &status);
    if (status)
        return status;
    *in = (source){.path = in->path,
                   .format = "a data frame",
                   .kind = VALUES_DOUBLES,
                   .may_be_missing = true,
                   .decimal = '.',
                   .seek = seek,
                   .next = next,
                   .byte_cell = byte_cell,
                   .release = release,
                   .reader = r};
    r->numbers.path = in->path;
    status = open_hdf5_dataset(&r->numbers,
                               &(source_options){.dataset = "value", .single_column = true});
    if (!status && r->numbers.kind == VALUES_TEXT)
        status = bad_input("%s: dataset 'value' must hold numbers", in->path);
    if (status)
        return status;
    in->n_rows = r->numbers.n_rows;
    in->n_columns = r->numbers.n_columns;
    in->next_bytes = r->numbers.next_bytes ? next_bytes : NULL;
    r->words = allocate(in->n_columns, sizeof *r->words, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    if (!status)
        status = describe_columns(file, in, r);
    return status || !h5_has_dataset(file, "level_name") ? status : read_levels(file, in, r);
}
