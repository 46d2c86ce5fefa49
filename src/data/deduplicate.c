#include "data/deduplicate.h"

#include "base/random.h"

static size_t first_slot(const keyed_row *entry, size_t slots) {
    return scramble(entry->key[0]) & (slots - 1);
}

/* The table and the entries that it names are read at random, so each is fetched in its turn. */
static inline __attribute__((always_inline)) void
fetch_ahead(const keyed_row *entries, size_t i, size_t count, const uint32_t *table, size_t slots) {
    enum { ENTRIES_AHEAD = 16, SLOTS_AHEAD = 32 };
    if (i + SLOTS_AHEAD >= count)
        return;
    __builtin_prefetch(table + first_slot(entries + i + SLOTS_AHEAD, slots));
    const uint32_t held = table[first_slot(entries + i + ENTRIES_AHEAD, slots)];
    __builtin_prefetch(entries + held - (held > 0));
}

/* An open-addressed table, whose slots hold the index of an entry plus 1. */
static uint32_t *new_table(size_t count, size_t *slots, mfgmix_status *status) {
    for (*slots = 16; *slots < 2 * count;)
        *slots *= 2;
    return allocate(*slots, sizeof(uint32_t), status);
}

/* The slot that has the key of entry i, or the empty one that would. */
static inline size_t find_slot(const keyed_row *entries, size_t i, const uint32_t *table,
                               size_t slots) {
    size_t slot = first_slot(entries + i, slots);
    while (table[slot] && (entries[table[slot] - 1].key[0] != entries[i].key[0] ||
                           entries[table[slot] - 1].key[1] != entries[i].key[1]))
        slot = (slot + 1) & (slots - 1);
    return slot;
}

mfgmix_status number_keys(const keyed_row *entries, size_t count, uint32_t *number,
                          size_t *n_distinct) {
    size_t slots = *n_distinct = 0;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *table = new_table(count, &slots, &status);
    for (size_t i = 0; !status && i < count; i++) {
        uint32_t *held = table + find_slot(entries, i, table, slots);
        number[i] = *held ? number[*held - 1] : (uint32_t)(*n_distinct)++;
        *held = *held ? *held : (uint32_t)i + 1;
    }
    free(table);
    return status;
}

/* Merges equal keys. The survivor is drawn in proportion to the
   amounts, as in reservoir sampling: always keeping the first would leave every common pattern on
   rank 0. */
static mfgmix_status merge_locally(keyed_row *entries, size_t count) {
    size_t slots = 0;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *table = new_table(count, &slots, &status);
    for (size_t i = 0; !status && i < count; i++) {
        keyed_row *entry = &entries[i];
        fetch_ahead(entries, i, count, table, slots);
        if (entry->amount == 0)
            continue;
        const size_t slot = find_slot(entries, i, table, slots);
        keyed_row *holder = table[slot] ? &entries[table[slot] - 1] : entry;
        int64_t sum = entry->amount + (holder == entry ? 0 : holder->amount);
        bool takes_over = holder == entry ||
                          scramble(entry->key[1] + i) % (uint64_t)sum < (uint64_t)entry->amount;
        holder->amount = entry->amount = 0;
        (takes_over ? entry : holder)->amount = sum;
        if (takes_over)
            table[slot] = (uint32_t)i + 1;
    }
    free(table);
    return status;
}

/* Keys travel in several rounds, so that the buffers stay small beside the rows. */
enum { ROUNDS = 8 };

/* An entry's round and owner as one number. */
static size_t route_of(communicator ranks, const keyed_row *entry) {
    const size_t size = (size_t)ranks.size;
    return entry->key[0] % ROUNDS * size + ((scramble(entry->key[1]) >> 32) * size >> 32);
}

/* Lists the entries that have an amount in the order of their routes, and counts each route's. */
static uint32_t *sort_by_route(communicator ranks, const keyed_row *entries, size_t count,
                               int *sent, mfgmix_status *status) {
    const size_t n_routes = ROUNDS * (size_t)ranks.size;
    uint32_t *order = allocate(count, sizeof *order, status);
    size_t *next = allocate(n_routes, sizeof *next, status);
    for (size_t i = 0; !*status && i < count; i++)
        sent[route_of(ranks, &entries[i])] += entries[i].amount != 0;
    for (size_t route = 1; !*status && route < n_routes; route++)
        next[route] = next[route - 1] + (size_t)sent[route - 1];
    for (size_t i = 0; !*status && i < count; i++)
        if (entries[i].amount != 0)
            order[next[route_of(ranks, &entries[i])]++] = (uint32_t)i;
    free(next);
    return order;
}

/* Sends the next entries of `order` to the ranks that own their keys, merges there, and takes the
   amounts back. They return in the order in which they left, so no index need travel. `counts` is
   scratch for three numbers a rank. */
static mfgmix_status merge_at_owners(communicator ranks, keyed_row *entries, const uint32_t **order,
                                     const int *sent, int *counts) {
    size_t size = (size_t)ranks.size;
    int *sent_at = counts, *got = counts + size, *got_at = counts + 2 * size;
    MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, ranks.comm);
    size_t n_out = comm_lay_out(ranks, sent, sent_at), n_in = comm_lay_out(ranks, got, got_at);

    mfgmix_status status = MFGMIX_OK;
    if (n_in >= INT32_MAX)
        status = bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    keyed_row *out = allocate(n_out, sizeof *out, &status);
    keyed_row *in = allocate(n_in, sizeof *in, &status);
    status = agree(ranks, status);
    if (!status) {
        for (size_t i = 0; i < n_out; i++)
            out[i] = entries[(*order)[i]];

        MPI_Datatype type = MPI_DATATYPE_NULL;
        MPI_Type_contiguous(3, MPI_UINT64_T, &type);
        MPI_Type_commit(&type);
        MPI_Alltoallv(out, sent, sent_at, type, in, got, got_at, type, ranks.comm);
        status = agree(ranks, merge_locally(in, n_in));
        MPI_Alltoallv(in, got, got_at, type, out, sent, sent_at, type, ranks.comm);
        MPI_Type_free(&type);

        for (size_t i = 0; i < n_out; i++)
            entries[(*order)[i]].amount = out[i].amount;
        *order += n_out;
    }
    free(out);
    free(in);
    return status;
}

mfgmix_status deduplicate(communicator ranks, keyed_row *entries, size_t count) {
    mfgmix_status status = merge_locally(entries, count);
    const size_t size = (size_t)ranks.size;
    if (size == 1)
        return status;
    int *counts = allocate(size, (ROUNDS + 3) * sizeof *counts, &status);
    uint32_t *order = sort_by_route(ranks, entries, count, counts, &status);
    status = agree(ranks, status);
    const uint32_t *next = order;
    for (size_t round = 0; !status && round < ROUNDS; round++)
        status =
            merge_at_owners(ranks, entries, &next, counts + round * size, counts + ROUNDS * size);
    free(order);
    free(counts);
    return status;
}
