#include "io/store/csv_out.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <zlib.h>

#include "io/source/words.h"

enum { BATCH_BYTES = 1 << 20, PIECE_BYTES = 1 << 16 };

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
    for (size_t d = 0; d < features->n_features; d++) {
        text_append(out, ",", d > 0);
        csv_cell(out, features->feature_name[d]);
    }
}

void csv_states(text *out, const schema *features, const state_index *states) {
    size_t before = out->length;
    for (size_t d = 0; d < features->n_features; d++) {
        text_append(out, ",", d > 0);
        if (states[d] != STATE_MISSING)
            csv_cell(out, features->state_name[features->first_category[d] + (size_t)states[d]]);
    }
    if (out->length == before + features->n_features - 1)
        csv_cell(out, "NA");
}

/* Where text goes: into the file on rank 0, and to rank 0 from the others. */
typedef struct {
    communicator ranks;
    gzFile file;
    mfgmix_status status;
} outlet;

static void emit(outlet *to, const char *bytes, size_t length) {
    for (size_t done = 0; to->ranks.rank != 0 && done < length; done += PIECE_BYTES)
        MPI_Ssend(bytes + done, (int)min_size(PIECE_BYTES, length - done), MPI_CHAR, 0, 0,
                  to->ranks.comm);
    if (to->ranks.rank == 0 && !to->status && gzfwrite(bytes, 1, length, to->file) != length)
        to->status = failure("%s", strerror(errno));
}

/* Passes on what one rank sends, up to its empty message. */
static void relay(outlet *to, int rank) {
    char piece[PIECE_BYTES];
    for (int length = 1; length > 0;) {
        MPI_Status got;
        MPI_Recv(piece, PIECE_BYTES, MPI_CHAR, rank, 0, to->ranks.comm, &got);
        MPI_Get_count(&got, MPI_CHAR, &length);
        emit(to, piece, (size_t)length);
    }
}

static void emit_rows(outlet *to, size_t n_rows, line_maker make, void *context) {
    text batch = {0};
    for (size_t row = 0; !to->status && row < n_rows; row++) {
        make(context, row, &batch);
        text_append(&batch, "\n", 1);
        to->status = batch.status;
        if (!to->status && (batch.length >= BATCH_BYTES || row + 1 == n_rows)) {
            emit(to, batch.bytes, batch.length);
            batch.length = 0;
        }
    }
    text_free(&batch);
}

mfgmix_status csv_save(locked_output *c, const text *header, size_t n_rows, line_maker make,
                       void *context) {
    outlet to = {c->ranks, NULL, header->status};
    bool is_root = c->ranks.rank == 0;
    if (is_root && !to.status) {
        const char *ending = strrchr(c->path, '.');
        to.file = gzopen(c->temporary, ending && !strcmp(ending, ".gz") ? "wbx3" : "wbxT");
        to.status = to.file ? MFGMIX_OK : failure("%s", strerror(errno));
        emit(&to, text_string(header), header->length);
        emit(&to, "\n", 1);
    }
    to.status = agree(c->ranks, to.status);
    if (!to.status) {
        emit_rows(&to, n_rows, make, context);
        if (!is_root)
            MPI_Ssend("", 0, MPI_CHAR, 0, 0, c->ranks.comm);
        for (int rank = 1; is_root && rank < c->ranks.size; rank++)
            relay(&to, rank);
    }
    if (to.file && gzclose(to.file) != Z_OK && !to.status)
        to.status = failure("%s", strerror(errno));
    return output_commit(c, to.status, NULL);
}
