/* ReadStat pushes a whole file through callbacks, and a source is pulled from. So the rows are
   taken a block at a time, each by a pass of its own that skips to the block and ends after it. */
#include "io/statistical/statistical.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/stream.h"
#include "io/statistical/dictionary.h"

enum { BLOCK_CELLS = 1 << 23, HEAD_BYTES = 256 };

/* A number, or where a word starts among the block's words. */
typedef union {
    double number;
    size_t offset;
} held_cell;

typedef struct {
    package_file file;
    mfgmix_status status;
    size_t *used, n_used; /* the columns that are held */
    size_t *slot;         /* per column: its place among those, or SIZE_MAX */
    bool *is_text;        /* per column */
    size_t n_columns, row, block_rows;
    size_t first_held, held, arrived;
    held_cell *block;
    text words;
    cell *cells;
} package_reader;

bool is_statistical(const char *head, size_t size) {
    return package_format_of(head, size) != NULL;
}

static void release(void *reader) {
    package_reader *r = reader;
    free(r->used);
    free(r->slot);
    free(r->is_text);
    free(r->block);
    text_free(&r->words);
    free(r->cells);
    free(r);
}

static int choose_variable(int index, readstat_variable_t *variable, const char *labels,
                           void *context) {
    (void)labels;
    package_reader *r = context;
    if ((size_t)index >= r->n_columns || r->slot[index] == SIZE_MAX)
        return READSTAT_HANDLER_SKIP_VARIABLE;
    r->is_text[index] = readstat_variable_get_type_class(variable) == READSTAT_TYPE_CLASS_STRING;
    return READSTAT_HANDLER_OK;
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
    if (r->is_text[column]) {
        const char *word =
            readstat_value_is_missing(value, variable) ? NULL : readstat_string_value(value);
        held->offset = r->words.length;
        text_append(&r->words, word ? word : "", word ? strlen(word) + 1 : 1);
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
        const char *word = r->is_text[r->used[i]] ? r->words.bytes + held[i].offset : NULL;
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
    size_t size = bytes.file_size;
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
    /* Nothing else shows that one is cut short, since its header does not count the rows. */
    if (file->format == &SAS_TRANSPORT && size % 80)
        return bad_input("%s: a SAS transport file is made of 80-byte records, but this has %zu "
                         "bytes; it is truncated, or was copied as text",
                         file->path, size);
    return MFGMIX_OK;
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
    r->file = (package_file){in->path, options->encoding, NULL};
    status = identify(&r->file);
    if (status)
        return status;
    in->format = r->file.format->name;
    status = read_dictionary(&r->file, options->index_column, in);
    r->n_columns = in->n_columns;
    r->used = allocate(in->n_columns, sizeof *r->used, &status);
    r->slot = allocate(in->n_columns, sizeof *r->slot, &status);
    r->is_text = allocate(in->n_columns, sizeof *r->is_text, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    return status;
}
