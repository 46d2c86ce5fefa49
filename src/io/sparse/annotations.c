#include "io/sparse/annotations.h"

#include <assert.h>
#include <math.h>
#include <string.h>

void annotation_free(annotation *column, size_t n_rows) {
    free(column->number);
    free_strings(column->word, n_rows);
    free(column->fault);
    *column = (annotation){0};
}

static void release(void *reader) {
    annotation_table *t = reader;
    for (size_t c = 0; t->column && c < t->n_columns; c++)
        annotation_free(&t->column[c], t->own.count);
    free_strings(t->row_name, t->own.count);
    free(t->column);
    free(t->group);
    free(t->cells);
    free(t);
}

static mfgmix_status seek(source *in, size_t row) {
    annotation_table *t = in->reader;
    assert(row >= t->own.first || t->own.count == 0);
    t->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next(source *in, const cell **row) {
    annotation_table *t = in->reader;
    size_t n = t->row++ - t->own.first;
    *row = n < t->own.count ? t->cells : NULL;
    for (size_t c = 0; *row && c < t->n_columns; c++) {
        const annotation *column = &t->column[c];
        const char *word = column->word && column->word[n] ? column->word[n] : "";
        t->cells[c] = column->word ? (cell){.text = word, .length = strlen(word)}
                                   : (cell){.number = column->number ? column->number[n] : NAN};
    }
    if (*row && t->row_name)
        in->row_name = t->row_name[n] ? t->row_name[n] : "";
    return MFGMIX_OK;
}

annotation_table *annotations_begin(sparse_matrix *m, size_t n_columns, const char *row_title,
                                    mfgmix_status *status) {
    annotation_table *t = allocate(1, sizeof *t, status);
    if (*status)
        return NULL;
    source *in = &m->annotations;
    *in = (source){.path = m->path,
                   .format = m->format,
                   .kind = VALUES_DOUBLES,
                   .n_columns = n_columns,
                   .n_rows = m->n_rows,
                   .may_be_missing = true,
                   .seek = seek,
                   .next = next,
                   .release = release,
                   .reader = t};
    *t = (annotation_table){.own = m->own, .n_columns = n_columns};
    t->column = allocate(n_columns, sizeof *t->column, status);
    t->cells = allocate(n_columns + 1, sizeof *t->cells, status);
    in->column_name = allocate(n_columns, sizeof *in->column_name, status);
    in->declared = allocate(n_columns, sizeof *in->declared, status);
    if (row_title) {
        in->row_title = copy_string(row_title, status);
        t->row_name = allocate(m->own.count, sizeof *t->row_name, status);
    }
    return *status ? NULL : t;
}

mfgmix_status annotations_fetch(source *in) {
    annotation_table *t = in->reader;
    mfgmix_status status = MFGMIX_OK;
    for (size_t c = 0; !status && in->release == release && c < t->n_columns; c++) {
        if (!in->column_used[c])
            continue;
        if (t->column[c].fault)
            return bad_input("%s: %s", in->path, t->column[c].fault);
        if (t->fetch)
            status = t->fetch(in, c, t->group, t->own, &t->column[c]);
    }
    return status;
}
