#include "io/source/transposed.h"

#include <string.h>

#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/words.h"

enum { BLOCK_CELLS = 1 << 23 };

typedef struct {
    source original;
    size_t row, first_held, held, block_rows;
    cell *block; /* [row held][column] */
    text words;
} transposed_reader;

static void release(void *reader) {
    transposed_reader *r = reader;
    source_close(&r->original);
    free(r->block);
    text_free(&r->words);
    free(r);
}

static mfgmix_status seek(source *in, size_t row) {
    ((transposed_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next_original(source *original, const cell **row) {
    mfgmix_status status = check_stop();
    if (!status)
        status = original->next(original, row);
    if (!status && !*row)
        return failure("%s: the file changed while it was being read", original->path);
    return status;
}

static mfgmix_status load_block(const source *in, transposed_reader *r) {
    r->first_held = r->row;
    r->held = min_size(r->block_rows, in->n_rows - r->row);
    r->words.length = 0;
    mfgmix_status status = r->original.seek(&r->original, 0);
    for (size_t column = 0; !status && column < in->n_columns; column++) {
        const cell *cells = NULL;
        status = next_original(&r->original, &cells);
        for (size_t i = 0; !status && i < r->held; i++) {
            cell value = r->block[i * in->n_columns + column] = cells[r->first_held + i];
            if (!value.text != (in->kind != VALUES_TEXT))
                return bad_input("%s: mixes columns of text and of numbers, so it cannot be "
                                 "transposed",
                                 in->path);
            if (value.text)
                text_append(&r->words, value.text, value.length + 1);
            status = r->words.status;
        }
    }
    /* The words have stopped moving, and lie in the order in which they were read. */
    const char *word = r->words.bytes;
    for (size_t column = 0; !status && word && column < in->n_columns; column++)
        for (size_t i = 0; i < r->held; i++) {
            cell *value = &r->block[i * in->n_columns + column];
            value->text = word;
            word += value->length + 1;
        }
    return status;
}

static mfgmix_status next(source *in, const cell **row) {
    transposed_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = r->row - r->first_held < r->held ? MFGMIX_OK : load_block(in, r);
    if (status)
        return status;
    in->row_name = r->original.column_name ? r->original.column_name[r->row] : NULL;
    *row = r->block + (r->row++ - r->first_held) * in->n_columns;
    return MFGMIX_OK;
}

static mfgmix_status take_names(source *in, source *original) {
    mfgmix_status status = MFGMIX_OK;
    in->column_name = allocate(in->n_columns, sizeof(char *), &status);
    if (!status)
        status = original->seek(original, 0);
    for (size_t column = 0; !status && column < in->n_columns; column++) {
        const cell *cells = NULL;
        status = next_original(original, &cells);
        if (!status)
            in->column_name[column] =
                clean_word(original->row_name ? original->row_name : "", &status);
    }
    return status;
}

static mfgmix_status check_can_turn(source *original) {
    for (size_t column = 0; original->declared && column < original->n_columns; column++)
        if (original->declared[column].role != COLUMN_FEATURE ||
            original->declared[column].value_code)
            return bad_input("%s: this %s file says that its columns are variables, so --transpose "
                             "does not apply",
                             original->path, original->format);
    mfgmix_status status = original->n_rows == UNKNOWN_ROWS ? original->count(original) : MFGMIX_OK;
    if (!status && (original->n_rows == 0 || original->n_rows > MAX_COLUMNS))
        return bad_input("%s: has %zu rows, which --transpose makes columns; the limit is 1 to %d",
                         original->path, original->n_rows, MAX_COLUMNS);
    return status;
}

mfgmix_status transpose_source(source *in) {
    mfgmix_status status = check_can_turn(in);
    transposed_reader *r = allocate(1, sizeof *r, &status);
    if (status)
        return status;
    source *original = &r->original;
    *original = *in;
    *in = (source){.path = original->path,
                   .format = original->format,
                   .kind = original->kind,
                   .n_columns = original->n_rows,
                   .n_rows = original->n_columns,
                   .is_transposed = true,
                   .may_be_missing = original->may_be_missing,
                   .decimal = original->decimal,
                   .levels = original->levels,
                   .scale = original->scale,
                   .seek = seek,
                   .next = next,
                   .release = release,
                   .reader = r};
    r->block_rows = min_size(max_size(BLOCK_CELLS / in->n_columns, 1), in->n_rows);
    r->block = allocate(r->block_rows, in->n_columns * sizeof(cell), &status);
    if (original->column_name)
        in->row_title = copy_string("id", &status);
    notice(NOTICE_NOTE, "%s: transposed, to %zu rows of %zu columns", in->path, in->n_rows,
           in->n_columns);
    return !status && original->row_title ? take_names(in, original) : status;
}
