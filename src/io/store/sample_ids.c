#include "io/store/sample_ids.h"

#include <string.h>

#include "base/text.h"

enum { PIECE_BYTES = 1 << 30 };

/* Gives rank 0 the bytes of all ranks, in their order. */
static void gather_bytes(communicator ranks, const text *own, char *all) {
    uint64_t length = own->length;
    if (ranks.rank > 0) {
        MPI_Send(&length, 1, MPI_UINT64_T, 0, 0, ranks.comm);
        for (size_t done = 0; done < length; done += PIECE_BYTES)
            MPI_Send(own->bytes + done, (int)min_size(PIECE_BYTES, length - done), MPI_CHAR, 0, 0,
                     ranks.comm);
        return;
    }
    memcpy(all, text_string(own), length);
    for (int rank = 1; rank < ranks.size; rank++) {
        all += length;
        MPI_Recv(&length, 1, MPI_UINT64_T, rank, 0, ranks.comm, MPI_STATUS_IGNORE);
        for (size_t done = 0; done < length; done += PIECE_BYTES)
            MPI_Recv(all + done, (int)min_size(PIECE_BYTES, length - done), MPI_CHAR, rank, 0,
                     ranks.comm, MPI_STATUS_IGNORE);
    }
}

void add_sample_ids(document *doc, const shard *rows) {
    const side_data *side = &rows->side;
    if (side->n_ids == 0)
        return;
    text own = {0};
    for (size_t i = 0; i < rows->n_rows * side->n_ids; i++)
        text_append(&own, side->id[i], strlen(side->id[i]) + 1);
    size_t bytes = comm_count(doc->ranks, own.length);
    size_t count = doc->ranks.rank == 0 ? product(rows->total_rows, side->n_ids) : 0;
    char *all = document_memory(doc, count ? bytes : 1, 1);
    const char **ids = document_memory(doc, count + 1, sizeof *ids);
    doc->status = agree(doc->ranks, doc->status ? doc->status : own.status);
    if (!doc->status)
        gather_bytes(doc->ranks, &own, all);
    text_free(&own);
    for (size_t i = 0; !doc->status && i < count; all += strlen(all) + 1)
        ids[i++] = all;
    document_dimension(doc, "id", side->n_ids);
    document_array(doc, "id_name", OF_TEXT, "id", (const void *)side->id_name);
    document_array(doc, "sample_id", OF_TEXT, side->n_ids > 1 ? "sample id" : "sample",
                   (const void *)ids);
}
