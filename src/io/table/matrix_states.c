#include "io/table/matrix_states.h"

#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/stop.h"
#include "io/states/states.h"

/* Values from 1 to SMALL - 1 are bits of a mask for each feature, whose bit 0 means missing. */
enum { SMALL = 64, MANY_STATES = 32 };

typedef struct {
    int64_t *listed; /* per feature: the rows that have an entry */
    uint64_t *mask;
    uint64_t *other; /* the rest, as keys that sort by feature and then by value */
    size_t n_other, capacity;
} census;

static uint64_t census_key(int32_t feature, int32_t value) {
    return (uint64_t)feature << 32 | ((uint32_t)value ^ 0x80000000U);
}

static int32_t value_in(uint64_t key) {
    return (int32_t)((uint32_t)key ^ 0x80000000U);
}

static int compare_keys(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void drop_repeats(census *c) {
    size_t kept = 0;
    if (c->n_other)
        qsort(c->other, c->n_other, sizeof *c->other, compare_keys);
    for (size_t i = 0; i < c->n_other; i++)
        if (!kept || c->other[i] != c->other[kept - 1])
            c->other[kept++] = c->other[i];
    c->n_other = kept;
}

static mfgmix_status add_other(census *c, uint64_t key) {
    mfgmix_status status = MFGMIX_OK;
    if (c->n_other == c->capacity) {
        drop_repeats(c);
        c->other = reserve(c->other, &c->capacity, 2 * c->n_other + 1024, sizeof key, &status);
    }
    if (!status)
        c->other[c->n_other++] = key;
    return status;
}

static mfgmix_status count_values(const sparse_matrix *m, const shard *wanted, census *c) {
    mfgmix_status status = MFGMIX_OK;
    c->listed = allocate(m->n_columns, sizeof *c->listed, &status);
    c->mask = allocate(m->n_columns, sizeof *c->mask, &status);
    for (size_t i = 0; !status && i < wanted->n_rows; i++) {
        size_t n = (size_t)wanted->facts[i].source_row - m->own.first;
        size_t first = m->first_entry[n], end = m->first_entry[n + 1];
        for (size_t e = first; e < end; e++)
            c->listed[m->column[e]]++;
        for (size_t e = first; m->value && !status && e < end; e++) {
            int32_t value = m->value[e] == ENTRY_MISSING ? 0 : m->value[e];
            if (value >= 0 && value < SMALL)
                c->mask[m->column[e]] |= (uint64_t)1 << value;
            else
                status = add_other(c, census_key(m->column[e], value));
        }
        status = status ? status : check_stop();
    }
    for (size_t d = 0; !status && !m->value && d < m->n_columns; d++)
        c->mask[d] = c->listed[d] ? 2 : 0;
    drop_repeats(c);
    return status;
}

/* One rank's keys at a time, so that no rank holds much more than the union. */
static mfgmix_status merge_censuses(communicator ranks, size_t n_features, census *c) {
    comm_sum_in_place(ranks, c->listed, n_features);
    MPI_Allreduce(MPI_IN_PLACE, c->mask, (int)n_features, MPI_UINT64_T, MPI_BOR, ranks.comm);
    if (ranks.size == 1 || !comm_any(ranks, c->n_other > 0))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    census all = {0};
    for (int rank = 0; !status && rank < ranks.size; rank++) {
        size_t count = c->n_other;
        comm_broadcast(ranks, &count, sizeof count, rank);
        all.other =
            reserve(all.other, &all.capacity, all.n_other + count + 1, sizeof(uint64_t), &status);
        if ((status = agree(ranks, status)))
            break;
        if (rank == ranks.rank && c->other)
            memcpy(all.other + all.n_other, c->other, count * sizeof(uint64_t));
        comm_broadcast(ranks, all.other + all.n_other, count * sizeof(uint64_t), rank);
        all.n_other += count;
        drop_repeats(&all);
    }
    free(c->other);
    c->other = all.other;
    c->n_other = all.n_other;
    return status;
}

static mfgmix_status list_values(const census *c, size_t n_features, size_t n_rows,
                                 matrix_states *s) {
    mfgmix_status status = MFGMIX_OK;
    size_t most = c->n_other + n_features, count = 0, other = 0;
    for (size_t d = 0; d < n_features; d++)
        most += (size_t)__builtin_popcountll(c->mask[d]);
    s->first = allocate(n_features + 1, sizeof *s->first, &status);
    s->values = allocate(most, sizeof *s->values, &status);
    s->may_miss = allocate(n_features, sizeof *s->may_miss, &status);
    s->zeros = allocate(n_features, sizeof *s->zeros, &status);
    for (size_t d = 0; !status && d < n_features; d++) {
        while (other < c->n_other && c->other[other] < census_key((int32_t)d, 0))
            s->values[count++].value = value_in(c->other[other++]);
        if ((size_t)c->listed[d] < n_rows)
            s->values[count++].value = 0;
        for (uint64_t bits = c->mask[d] & ~(uint64_t)1; bits; bits &= bits - 1)
            s->values[count++].value = __builtin_ctzll(bits);
        while (other < c->n_other && c->other[other] >> 32 == d)
            s->values[count++].value = value_in(c->other[other++]);
        s->may_miss[d] = c->mask[d] & 1;
        s->first[d + 1] = count;
    }
    return status;
}

mfgmix_status find_matrix_values(const sparse_matrix *m, const shard *wanted, matrix_states *s) {
    *s = (matrix_states){0};
    census c = {0};
    size_t n_rows = comm_count(m->ranks, wanted->n_rows);
    mfgmix_status status = agree(m->ranks, count_values(m, wanted, &c));
    if (!status)
        status = merge_censuses(m->ranks, m->n_columns, &c);
    if (!status)
        status = list_values(&c, m->n_columns, n_rows, s);
    free(c.listed);
    free(c.mask);
    free(c.other);
    return agree(m->ranks, status);
}

void matrix_states_free(matrix_states *s) {
    free(s->first);
    free(s->values);
    free(s->may_miss);
    free(s->zeros);
    *s = (matrix_states){0};
}

static void note_zeros(const schema *features, matrix_states *s) {
    s->is_identity = true;
    for (size_t d = 0; d < features->n_features; d++) {
        s->is_identity &= !s->may_miss[d];
        for (size_t i = s->first[d]; i < s->first[d + 1]; i++) {
            value_state v = s->values[i];
            s->is_identity &= v.state == v.value && v.state >= 0;
            if (v.value == 0 && v.state != 0)
                s->zeros[s->n_zeros++] = (row_entry){(uint32_t)d, v.state};
        }
    }
}

static mfgmix_status check_state_count(const sparse_matrix *m, size_t d, size_t count,
                                       size_t accepted) {
    static const char advice[] = "if the values are counts, give --family multinomial, or "
                                 "--binarize to keep only their presence";
    if (count <= max_size(accepted, MANY_STATES))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    char *name = m->column_name ? copy_string(m->column_name[d], &status)
                                : format_string(&status, "V%zu", d + 1);
    if (!status && count > MAX_STATES)
        status = bad_input("%s: feature '%s' has %zu distinct values, and the limit is %d; %s",
                           m->path, name, count, MAX_STATES, advice);
    else if (!status)
        notice(NOTICE_WARNING,
               "%s: feature '%s' has %zu distinct values, and each is a state; %s, and otherwise "
               "--max-states %zu",
               m->path, name, count, advice, count);
    free(name);
    return status;
}

mfgmix_status define_matrix_states(const sparse_matrix *m, size_t accepted_states, matrix_states *s,
                                   schema *features) {
    mfgmix_status status = MFGMIX_OK;
    size_t *n_states = allocate(m->n_columns, sizeof *n_states, &status), longest = 0;
    for (size_t d = 0; !status && d < m->n_columns; d++) {
        n_states[d] = s->first[d + 1] - s->first[d];
        longest = n_states[d] > n_states[longest] ? d : longest;
    }
    if (!status && n_states[longest] == 1)
        notice(NOTICE_WARNING, "%s: no feature varies, so there is nothing to fit", m->path);
    if (!status)
        status = check_state_count(m, longest, n_states[longest], accepted_states);
    if (!status)
        status = failed_at(schema_create(m->n_columns, n_states, features), m->path);
    for (size_t d = 0; !status && d < m->n_columns; d++)
        for (size_t i = s->first[d]; i < s->first[d + 1]; i++) {
            s->values[i].state = (int32_t)(i - s->first[d]);
            features->state_name[i] = copy_string(numeral_of(s->values[i].value).digits, &status);
        }
    free(n_states);
    if (!status)
        note_zeros(features, s);
    return status;
}

static int32_t state_named(const schema *model, size_t d, int32_t value) {
    numeral name = numeral_of(value);
    for (size_t i = 0; i < states_of(model, d); i++)
        if (!strcmp(model->state_name[model->first_category[d] + i], name.digits))
            return (int32_t)i;
    return STATE_UNSEEN;
}

mfgmix_status match_matrix_states(const sparse_matrix *m, const schema *model, matrix_states *s) {
    size_t n_features = 0, example = 0;
    int32_t unseen = 0;
    if (model->levels)
        return bad_input("%s: the model was fitted with --levels, which needs a dense array",
                         m->path);
    for (size_t d = 0; d < model->n_features; d++) {
        bool any = false;
        for (size_t i = s->first[d]; i < s->first[d + 1]; i++) {
            value_state *v = &s->values[i];
            v->state = state_named(model, d, v->value);
            if (v->state == STATE_UNSEEN && !n_features) {
                example = d;
                unseen = v->value;
            }
            any |= v->state == STATE_UNSEEN;
        }
        s->may_miss[d] |= any;
        n_features += any;
    }
    if (n_features)
        notice(NOTICE_WARNING,
               "%s: %zu feature%s a value that the model never saw, such as %d in "
               "'%s'; " UNSEEN_ANSWERS,
               m->path, n_features, n_features == 1 ? " has" : "s have", unseen,
               model->feature_name[example]);
    note_zeros(model, s);
    return MFGMIX_OK;
}

static int32_t state_of(const matrix_states *s, size_t d, int32_t value) {
    if (value == ENTRY_MISSING)
        return STATE_MISSING;
    size_t low = s->first[d], high = s->first[d + 1];
    if (value >= 0 && (size_t)value < high - low && s->values[low + (size_t)value].value == value)
        return s->values[low + (size_t)value].state;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        *(s->values[middle].value <= value ? &low : &high) = middle;
    }
    return s->values[low].state;
}

size_t matrix_row_states(const sparse_matrix *m, const matrix_states *s, const schema *features,
                         size_t n, row_entry *entries, row_facts *facts, size_t *missing) {
    size_t e = m->first_entry[n], end = m->first_entry[n + 1], count = 0;
    for (; s->is_identity && e < end; e++)
        entries[count++] = (row_entry){(uint32_t)m->column[e], matrix_value(m, e)};
    for (size_t z = 0; e < end || z < s->n_zeros;) {
        row_entry entry;
        if (e == end || (z < s->n_zeros && s->zeros[z].feature < (uint32_t)m->column[e])) {
            entry = s->zeros[z++];
        } else {
            entry.feature = (uint32_t)m->column[e];
            entry.value = state_of(s, entry.feature, matrix_value(m, e++));
            z += z < s->n_zeros && s->zeros[z].feature == entry.feature;
        }
        if (entry.value == STATE_UNSEEN) {
            entry.value = STATE_MISSING;
            facts->n_unseen++;
        }
        *missing += entry.value == STATE_MISSING;
        if (entry.value > 0 || (entry.value < 0 && states_of(features, entry.feature) > 0))
            entries[count++] = entry;
    }
    return count;
}
