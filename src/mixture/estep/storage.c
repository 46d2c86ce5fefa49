#include "mixture/estep/storage.h"

#include "mixture/estep/numeric_scorer.h"

/* The ranks across the grid work on one block each at a time, so their number divides that of the
   blocks. Together these blocks have at most MOST_SCORES. */
static size_t common_length(const storage *s, size_t count) {
    enum { MOST_SCORES = 1 << 20 };
    const communicator across = ranks_across(s->rows->features);
    size_t length = s->methods->block_length(s->rows, s->capacity, s->data != NULL);
    length = min_size(length, numeric_block_length(s->rows->features));
    length = (size_t)-comm_max(across, -(double)length);
    const size_t at_once = s->data ? (size_t)across.size : 1;
    length = min_size(length, MOST_SCORES / padded_components(s->capacity) / at_once + 1);
    const size_t turns = count / (length * at_once) + 1;
    return round_up(count / (turns * at_once) + 1, PANEL);
}

mfgmix_status storage_create(const kernel *chosen, const shard *rows, const patterns *data,
                             size_t capacity, storage *s) {
    *s = (storage){.methods = storage_of(rows),
                   .kernel = chosen,
                   .rows = rows,
                   .data = data,
                   .capacity = capacity};
    s->block = common_length(s, data ? data->count : rows->n_rows);
    return s->methods->create(s);
}

void storage_free(storage *s) {
    if (s->state)
        s->methods->free(s);
    free(s->state);
    *s = (storage){0};
}
