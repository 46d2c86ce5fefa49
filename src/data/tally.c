#include "data/tally.h"

#include <string.h>

#include "base/random.h"

typedef uint64_t key_pair[2];

static void key_codes(const code_layout *layout, key_pair *keys) {
    const random_stream stream = {0, RANDOM_ROW_KEY, 0};
    for (size_t column = 0; column < layout->n_columns; column++) {
        key_pair *codes = keys + layout->first_code[column];
        for (size_t d = layout->first_digit[column]; d < layout->first_digit[column + 1]; d++) {
            const code_digit digit = layout->digits[d];
            for (size_t value = digit.radix; value-- > 0;)
                for (size_t word = 0; word < 2; word++) {
                    uint64_t term = value < digit.n_states
                                        ? random_bits(stream, digit.first_cell + value, word)
                                        : 0;
                    for (size_t code = 0; code < digit.place; code++)
                        codes[value * digit.place + code][word] = codes[code][word] + term;
                }
        }
    }
}

tally_entry *tally_rows(const shard *rows, mfgmix_status *status) {
    const code_layout *layout = &rows->plan.layout;
    key_pair *keys = allocate(layout->first_code[layout->n_columns], sizeof *keys, status);
    tally_entry *entries = allocate(rows->n_rows, sizeof *entries, status);
    if (!*status)
        key_codes(layout, keys);
    for (size_t n = 0; !*status && n < rows->n_rows; n++) {
        const uint8_t *codes = shard_codes(rows, n);
        tally_entry entry = {{0, 0}, 0};
        for (size_t column = 0; column < layout->n_columns; column++)
            for (size_t word = 0; word < 2; word++)
                entry.key[word] += keys[layout->first_code[column] + codes[column]][word];
        entries[n] = entry;
    }
    free(keys);
    return entries;
}

static mfgmix_status merge_locally(tally_entry *entries, size_t count) {
    size_t slots = 16;
    while (slots < 2 * count)
        slots *= 2;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *table = allocate(slots, sizeof *table, &status); /* index + 1 */
    for (size_t i = 0; !status && i < count; i++) {
        tally_entry *entry = &entries[i];
        if (entry->amount == 0)
            continue;
        size_t slot = scramble(entry->key[0]) & (slots - 1);
        while (table[slot] && (entries[table[slot] - 1].key[0] != entry->key[0] ||
                               entries[table[slot] - 1].key[1] != entry->key[1]))
            slot = (slot + 1) & (slots - 1);
        tally_entry *holder = table[slot] ? &entries[table[slot] - 1] : entry;
        int64_t sum = entry->amount + (holder == entry ? 0 : holder->amount);
        bool takes_over = scramble(entry->key[1] + i) % (uint64_t)sum < (uint64_t)entry->amount;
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

static bool travels(const tally_entry *entry, size_t round) {
    return entry->amount != 0 && entry->key[0] % ROUNDS == round;
}

static size_t owner_of(team ranks, const tally_entry *entry) {
    return scramble(entry->key[1]) % (size_t)ranks.size;
}

static size_t lay_out(team ranks, const int *counts, int *offsets) {
    size_t total = 0;
    for (int rank = 0; rank < ranks.size; rank++) {
        offsets[rank] = (int)min_size(total, INT32_MAX);
        total += (size_t)counts[rank];
    }
    return total;
}

/* Sends each entry to the rank that owns its key, merges there, and takes the amounts back. */
static mfgmix_status merge_at_owners(team ranks, tally_entry *entries, size_t count, size_t round,
                                     int *plan) {
    size_t size = (size_t)ranks.size;
    int *sent = plan, *sent_at = plan + size, *got = plan + 2 * size, *got_at = plan + 3 * size;
    int *next = plan + 4 * size;
    memset(sent, 0, size * sizeof *sent);
    for (size_t i = 0; i < count; i++)
        if (travels(&entries[i], round))
            sent[owner_of(ranks, &entries[i])]++;
    MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, ranks.comm);
    size_t n_out = lay_out(ranks, sent, sent_at), n_in = lay_out(ranks, got, got_at);

    mfgmix_status status = MFGMIX_OK;
    if (n_in >= INT32_MAX)
        status = bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    tally_entry *out = allocate(n_out, sizeof *out, &status);
    tally_entry *in = allocate(n_in, sizeof *in, &status);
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

mfgmix_status tally_merge(team ranks, tally_entry *entries, size_t count) {
    mfgmix_status status = merge_locally(entries, count);
    int *plan = allocate((size_t)ranks.size, 5 * sizeof *plan, &status);
    status = agree(ranks, status);
    for (size_t round = 0; !status && ranks.size > 1 && round < ROUNDS; round++)
        status = merge_at_owners(ranks, entries, count, round, plan);
    free(plan);
    return status;
}

mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint) {
    mfgmix_status status = MFGMIX_OK;
    tally_entry *entries = tally_rows(rows, &status);
    uint64_t sum = 0;
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        const row_facts *facts = &rows->facts[n];
        uint64_t place = scramble((uint64_t)facts->source_row) + (uint32_t)facts->label;
        sum += hash_real(entries[n].key[0] + scramble(place), facts->weight);
    }
    free(entries);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, rows->ranks.comm);
    *fingerprint = scramble(sum) ^ schema_fingerprint(rows->features);
    return agree(rows->ranks, status);
}
