#include "data/deduplicate.h"

#include <string.h>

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

/* Merges equal keys through an open-addressed table. The survivor is drawn in proportion to the
   amounts, as in reservoir sampling: always keeping the first would leave every common pattern on
   rank 0. */
static mfgmix_status merge_locally(keyed_row *entries, size_t count) {
    size_t slots = 16;
    while (slots < 2 * count)
        slots *= 2;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *table = allocate(slots, sizeof *table, &status); /* index + 1 */
    for (size_t i = 0; !status && i < count; i++) {
        keyed_row *entry = &entries[i];
        fetch_ahead(entries, i, count, table, slots);
        if (entry->amount == 0)
            continue;
        size_t slot = first_slot(entry, slots);
        while (table[slot] && (entries[table[slot] - 1].key[0] != entry->key[0] ||
                               entries[table[slot] - 1].key[1] != entry->key[1]))
            slot = (slot + 1) & (slots - 1);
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

static bool travels(const keyed_row *entry, size_t round) {
    return entry->amount != 0 && entry->key[0] % ROUNDS == round;
}

static size_t owner_of(communicator ranks, const keyed_row *entry) {
    return scramble(entry->key[1]) % (size_t)ranks.size;
}

/* Sets the offsets of an all-to-all exchange, and returns its total. */
static size_t lay_out(communicator ranks, const int *counts, int *offsets) {
    size_t total = 0;
    for (int rank = 0; rank < ranks.size; rank++) {
        offsets[rank] = (int)min_size(total, INT32_MAX);
        total += (size_t)counts[rank];
    }
    return total;
}

/* Sends each entry to the rank that owns its key, merges there, and takes the amounts back. They
   return in the order in which they left, so no index need travel. `counts` is scratch for five
   numbers a rank. */
static mfgmix_status merge_at_owners(communicator ranks, keyed_row *entries, size_t count,
                                     size_t round, int *counts) {
    size_t size = (size_t)ranks.size;
    int *sent = counts, *sent_at = counts + size, *got = counts + 2 * size,
        *got_at = counts + 3 * size;
    int *next = counts + 4 * size;
    memset(sent, 0, size * sizeof *sent);
    for (size_t i = 0; i < count; i++)
        if (travels(&entries[i], round))
            sent[owner_of(ranks, &entries[i])]++;
    MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, ranks.comm);
    size_t n_out = lay_out(ranks, sent, sent_at), n_in = lay_out(ranks, got, got_at);

    mfgmix_status status = MFGMIX_OK;
    if (n_in >= INT32_MAX)
        status = bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    keyed_row *out = allocate(n_out, sizeof *out, &status);
    keyed_row *in = allocate(n_in, sizeof *in, &status);
    status = agree(ranks, status);
    if (!status) {
        lay_out(ranks, sent, next);
        for (size_t i = 0; i < count; i++)
            if (travels(&entries[i], round))
                out[next[owner_of(ranks, &entries[i])]++] = entries[i];

        MPI_Datatype type = MPI_DATATYPE_NULL;
        MPI_Type_contiguous(3, MPI_UINT64_T, &type);
        MPI_Type_commit(&type);
        MPI_Alltoallv(out, sent, sent_at, type, in, got, got_at, type, ranks.comm);
        status = agree(ranks, merge_locally(in, n_in));
        MPI_Alltoallv(in, got, got_at, type, out, sent, sent_at, type, ranks.comm);
        MPI_Type_free(&type);

        lay_out(ranks, sent, next);
        for (size_t i = 0; i < count; i++)
            if (travels(&entries[i], round))
                entries[i].amount = out[next[owner_of(ranks, &entries[i])]++].amount;
    }
    free(out);
    free(in);
    return status;
}

mfgmix_status deduplicate(communicator ranks, keyed_row *entries, size_t count) {
    mfgmix_status status = merge_locally(entries, count);
    int *counts = allocate((size_t)ranks.size, 5 * sizeof *counts, &status);
    status = agree(ranks, status);
    for (size_t round = 0; !status && ranks.size > 1 && round < ROUNDS; round++)
        status = merge_at_owners(ranks, entries, count, round, counts);
    free(counts);
    return status;
}
