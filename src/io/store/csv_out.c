#include "io/store/csv_out.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/sendfile.h>
#include <unistd.h>
#include <zlib.h>

#define STB_SPRINTF_IMPLEMENTATION
#define STB_SPRINTF_STATIC
#define STB_SPRINTF_NOUNALIGNED
#include <stb/stb_sprintf.h>

#include "data/joins.h"
#include "io/source/words.h"

enum { BATCH_BYTES = 1 << 20 };

void csv_real(text *out, double value) {
    numeral n;
    if (isfinite(value))
        text_append(out, n.digits, (size_t)stbsp_sprintf(n.digits, ",%.17g", value));
    else
        text_print(out, ",%g", value);
}

void csv_count(text *out, size_t count) {
    numeral n;
    text_append(out, n.digits, (size_t)stbsp_sprintf(n.digits, "%zu", count));
}

void csv_cell(text *out, const char *word) {
    bool guarded = looks_like_formula(word), quoted = guarded || strpbrk(word, ",;|\"\t\r\n");
    if (quoted)
        text_append(out, "\"'", 1 + (size_t)guarded);
    for (size_t length = 0; *word; word += length) {
        length = *word == '"' ? 1 : strcspn(word, "\"");
        text_append(out, word, length);
        if (*word == '"')
            text_append(out, word, 1);
    }
    if (quoted)
        text_append(out, "\"", 1);
}

void csv_id_names(text *out, const side_data *side) {
    for (size_t i = 0; i < side->n_ids; i++) {
        csv_cell(out, side->id_name[i]);
        text_append(out, ",", 1);
    }
}

void csv_ids(text *out, const side_data *side, size_t row) {
    for (size_t i = 0; i < side->n_ids; i++) {
        csv_cell(out, side->id[row * side->n_ids + i]);
        text_append(out, ",", 1);
    }
}

void csv_feature_names(text *out, const schema *features) {
    const schema items = items_of(features);
    for (size_t d = 0; d < count_all_features(&items); d++) {
        text_append(out, ",", d > 0);
        csv_cell(out, any_feature_name(&items, d));
    }
}

void csv_class_columns(text *out, const char *prefix, const class_names *classes,
                       size_t components) {
    for (size_t k = 0; k < components; k++) {
        char *name = format_string(&out->status, "%s%s", prefix, class_name(classes, k));
        text_append(out, ",", 1);
        csv_cell(out, name ? name : "");
        free(name);
    }
}

void state_cells_create(const schema *features, state_cells *cells, mfgmix_status *status) {
    *cells = (state_cells){.features = features};
    cells->start = allocate(features->n_categories + 1, sizeof *cells->start, status);
    for (size_t i = 0; !*status && i < features->n_categories; i++) {
        csv_cell(&cells->all, features->state_name[i]);
        text_append(&cells->all, ",", 1);
        cells->start[i + 1] = cells->all.length;
        *status = cells->all.status;
    }
}

void state_cells_free(state_cells *cells) {
    text_free(&cells->all);
    free(cells->start);
}

void csv_features(text *out, const state_cells *cells, row_cells row) {
    const schema *features = cells->features;
    const state_index *states = row.states;
    const size_t before = out->length, n_items = features->n_features - features->n_made;
    for (size_t d = 0; d < n_items; d++) {
        if (states[d] == STATE_MISSING) {
            text_append(out, ",", 1);
            continue;
        }
        const size_t *start = cells->start + features->first_category[d] + states[d];
        text_append(out, cells->all.bytes + start[0], start[1] - start[0]);
    }
    for (size_t j = 0; j < features->numeric.count; j++)
        text_print(out, "%s,", isnan(row.numbers[j]) ? "" : numeral_of(row.numbers[j]).digits);
    out->length -= !out->status;
    if (out->length == before + n_items + features->numeric.count - 1)
        csv_cell(out, "NA");
}

static mfgmix_status system_failure(void) {
    return failure("%s", strerror(errno));
}

/* The first rank writes the file itself. Each other has a nameless file beside it, which the system
   removes however the run ends. */
static mfgmix_status open_part(const locked_output *c, int *part) {
    if (c->ranks.rank == 0) {
        *part = open(c->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        return *part < 0 ? system_failure() : MFGMIX_OK;
    }
    mfgmix_status status = MFGMIX_OK;
    char *name = format_string(&status, "%s.mfgmix-XXXXXX", c->folder);
    if (!status && ((*part = mkostemp(name, O_CLOEXEC)) < 0 || unlink(name) != 0))
        status = system_failure();
    free(name);
    return status;
}

/* Gzipped parts may be joined as they are, since a gzip file is any number of members. */
static mfgmix_status write_part(const locked_output *c, int part, const text *header, size_t n_rows,
                                line_maker make, void *context) {
    const char *ending = strrchr(c->path, '.');
    gzFile file = gzdopen(dup(part), ending && !strcmp(ending, ".gz") ? "wb3" : "wbT");
    text batch = {.status = file ? MFGMIX_OK : system_failure()};
    if (c->ranks.rank == 0)
        text_print(&batch, "%s\n", text_string(header));
    for (size_t row = 0; !batch.status && (row < n_rows || batch.length); batch.length = 0) {
        for (; !batch.status && row < n_rows && batch.length < BATCH_BYTES; row++) {
            make(context, row, &batch);
            text_append(&batch, "\n", 1);
        }
        if (!batch.status && gzfwrite(batch.bytes, 1, batch.length, file) != batch.length)
            batch.status = system_failure();
    }
    mfgmix_status status = batch.status;
    text_free(&batch);
    return file && gzclose(file) != Z_OK && !status ? system_failure() : status;
}

static mfgmix_status append_part(const locked_output *c, int part) {
    int file = open(c->temporary, O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return system_failure();
    ssize_t sent = lseek(file, 0, SEEK_END) < 0 ? -1 : 1;
    for (off_t done = 0; sent > 0;)
        sent = sendfile(file, part, &done, 1 << 30);
    /* The first rank syncs the file at the end, but that reaches only the cache of its own node. */
    mfgmix_status status = sent < 0 || fsync(file) != 0 ? system_failure() : MFGMIX_OK;
    return close(file) != 0 && !status ? system_failure() : status;
}

mfgmix_status csv_save(locked_output *c, const text *header, size_t n_rows, line_maker make,
                       void *context) {
    int part = -1;
    mfgmix_status status = agree(c->ranks, header->status ? header->status : open_part(c, &part));
    if (!status)
        status = write_part(c, part, header, n_rows, make, context);
    /* Ranks take turns, because not every shared file system lets two nodes write one block. */
    for (int rank = 1; rank < c->ranks.size && !(status = agree(c->ranks, status)); rank++)
        if (rank == c->ranks.rank)
            status = append_part(c, part);
    if (part >= 0)
        (void)close(part);
    return output_commit(c, status, NULL);
}
