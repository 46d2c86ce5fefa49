/* ReadStat pushes a whole file through callbacks, and a source is pulled from. So the rows are
   taken a block at a time, each by a pass of its own that skips to the block and ends after it. */
#include "io/statistical/statistical.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/source/dates.h"
#include "io/source/stop.h"
#include "io/source/stream.h"
#include "io/statistical/blind_spots.h"
#include "io/statistical/dictionary.h"

enum { BLOCK_CELLS = 1 << 23, HEAD_BYTES = 256 };

/* A number, or where a word starts among the block's words. */
typedef union {
    double number;
    size_t offset;
} held_cell;

typedef struct {
    package_file file;
    char *const *column_name; /* these two are the source's */
    const column_declaration *declared;
    mfgmix_status status;
    size_t *used, n_used;  /* the columns that are held */
    size_t *slot;          /* per column: its place among those, or SIZE_MAX */
    variable_facts *facts; /* per column */
    size_t n_columns, row, block_rows;
    size_t first_held, held, arrived;
    held_cell *block;
    text words;
    cell *cells;
} package_reader;

static void release(void *reader) {
    package_reader *r = reader;
    free(r->used);
    free(r->slot);
    free(r->facts);
    package_close(&r->file);
    free(r->block);
    text_free(&r->words);
    free(r->cells);
    free(r);
}

static int choose_variable(int index, readstat_variable_t *variable, const char *labels,
                           void *context) {
    (void)variable, (void)labels;
    const package_reader *r = context;
    return (size_t)index >= r->n_columns || r->slot[index] == SIZE_MAX
               ? READSTAT_HANDLER_SKIP_VARIABLE
               : READSTAT_HANDLER_OK;
}

static bool gives_words(const variable_facts *facts) {
    return facts->is_text || holds_dates(facts->dates);
}

/* A date becomes the text that a CSV would have, so it means the same from every format. A value
   that has a label, or is no possible date, is a code and stays a number. */
static numeral spell_date(const package_reader *r, size_t column, double value) {
    const column_declaration *labels = &r->declared[column];
    bool is_code = false;
    for (size_t i = 0; i < labels->n_values; i++)
        is_code |= labels->value_code[i] == value;
    numeral word = {""};
    if (!isnan(value) && (is_code || !write_date(date_in(r->facts[column].dates, value), &word)))
        word = numeral_of(value);
    return word;
}

static int hold_value(int row, readstat_variable_t *variable, readstat_value_t value,
                      void *context) {
    package_reader *r = context;
    size_t column = (size_t)readstat_variable_get_index(variable);
    if ((size_t)row >= r->held)
        return READSTAT_HANDLER_ABORT;
    if (column >= r->n_columns || r->slot[column] == SIZE_MAX)
        return READSTAT_HANDLER_OK;
    held_cell *held = &r->block[(size_t)row * r->n_used + r->slot[column]];
    const variable_facts *facts = &r->facts[column];
    held->offset = r->words.length;
    if (facts->is_text) {
        const char *word =
            readstat_value_is_missing(value, variable) ? NULL : readstat_string_value(value);
        if (!package_decode(&r->file, word ? word : "", &r->words) && !r->words.status)
            r->words.status = bad_input("%s: row %zu (from 0), column '%s': the text '%.60s' "
                                        "cannot be decoded; " ENCODING_ADVICE,
                                        r->file.path, r->first_held + (size_t)row,
                                        r->column_name[column], r->words.bytes + held->offset);
    } else if (holds_dates(facts->dates)) {
        numeral word = spell_date(r, column, number_in(value, variable));
        text_append(&r->words, word.digits, strlen(word.digits) + 1);
    } else {
        held->number = number_in(value, variable);
    }
    r->arrived++;
    r->status = r->words.status ? r->words.status : r->slot[column] ? MFGMIX_OK : check_stop();
    return r->status ? READSTAT_HANDLER_ABORT : READSTAT_HANDLER_OK;
}

/* A survey has thousands of variables, of which a fit uses a few. */
static mfgmix_status plan_blocks(const source *in, package_reader *r) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t c = 0; c < in->n_columns; c++) {
        bool used = !in->column_used || in->column_used[c];
        if (used && r->facts[c].fault)
            return bad_input("%s: column '%s' %s", in->path, r->column_name[c], r->facts[c].fault);
        r->slot[c] = used ? r->n_used : SIZE_MAX;
        r->cells[c] = (cell){.number = NAN};
        if (used)
            r->used[r->n_used++] = c;
    }
    r->block_rows = min_size(BLOCK_CELLS / max_size(r->n_used, 1), in->n_rows);
    r->block = allocate(r->block_rows, r->n_used * sizeof *r->block + 1, &status);
    return status;
}

static mfgmix_status load_block(const source *in, package_reader *r) {
    r->status = r->block ? MFGMIX_OK : plan_blocks(in, r);
    r->first_held = r->row;
    r->held = min_size(r->block_rows, in->n_rows - r->row);
    r->arrived = r->words.length = 0;
    package_parse(&r->file,
                  (readstat_callbacks_t){.variable = choose_variable, .value = hold_value}, r->row,
                  r, &r->status);
    if (!r->status && r->arrived != r->held * r->n_used)
        r->status = bad_input("%s: rows %zu to %zu (from 0) cannot be read whole; the file is "
                              "damaged, or changed while it was being read",
                              in->path, r->row, r->row + r->held - 1);
    r->held = r->status ? 0 : r->held;
    return r->status;
}

static mfgmix_status seek(source *in, size_t row) {
    ((package_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next(source *in, const cell **row) {
    package_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = r->row - r->first_held < r->held ? MFGMIX_OK : load_block(in, r);
    if (status)
        return status;
    const held_cell *held = r->block + (r->row++ - r->first_held) * r->n_used;
    for (size_t i = 0; i < r->n_used; i++) {
        const char *word =
            gives_words(&r->facts[r->used[i]]) ? r->words.bytes + held[i].offset : NULL;
        r->cells[r->used[i]] =
            word ? (cell){.text = word, .length = strlen(word)} : (cell){.number = held[i].number};
    }
    *row = r->cells;
    return MFGMIX_OK;
}

static mfgmix_status identify(package_file *file) {
    char head[HEAD_BYTES];
    size_t got = 0;
    stream bytes;
    mfgmix_status status = stream_open(file->path, &bytes);
    if (!status)
        status = stream_read(&bytes, head, sizeof head, &got);
    bool compressed = bytes.compressed;
    stream_close(&bytes);
    file->format = package_format_of(head, got);
    if (status || !file->format)
        return status ? status
                      : failure("%s: the file changed while it was being read", file->path);
    if (compressed)
        return bad_input("%s: is a gzipped %s file; unpack it with gunzip", file->path,
                         file->format->name);
    if (file->format == &SAS_CATALOGUE)
        return bad_input("%s: is a SAS catalogue of formats; give the .sas7bdat file beside it",
                         file->path);
    return check_blind_spots(file);
}

mfgmix_status open_statistical(source *in, const source_options *options) {
    mfgmix_status status = MFGMIX_OK;
    package_reader *r = allocate(1, sizeof *r, &status);
    if (status)
        return status;
    *in = (source){.path = in->path,
                   .kind = VALUES_DOUBLES,
                   .may_be_missing = true,
                   .seek = seek,
                   .next = next,
                   .release = release,
                   .reader = r};
    r->file = (package_file){.path = in->path, .encoding = options->encoding};
    status = identify(&r->file);
    if (status)
        return status;
    in->format = r->file.format->name;
    status = read_dictionary(&r->file, options->index_column, in, &r->facts);
    r->column_name = in->column_name;
    r->declared = in->declared;
    r->n_columns = in->n_columns;
    r->used = allocate(in->n_columns, sizeof *r->used, &status);
    r->slot = allocate(in->n_columns, sizeof *r->slot, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    return status;
}
