#include "io/sparse/matrix.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/stop.h"

mfgmix_status matrix_begin(sparse_matrix *m, size_t n_rows, size_t n_columns) {
    if (n_rows == 0 || n_columns == 0)
        return bad_input("%s: the matrix is empty: it has %zu rows and %zu features", m->path,
                         n_rows, n_columns);
    if (n_columns > MAX_COLUMNS)
        return bad_input("%s: there are %zu features; the limit is %d", m->path, n_columns,
                         MAX_COLUMNS);
    if (n_rows > product(INT32_MAX, (size_t)m->ranks.size))
        return bad_input("%s: has %zu rows, and one rank holds at most %d; use more ranks", m->path,
                         n_rows, INT32_MAX);
    m->n_rows = n_rows;
    m->n_columns = n_columns;
    m->own = partition(n_rows, m->ranks.rank, m->ranks.size);
    /* A row costs its offset here and in the shard, and its facts. */
    mfgmix_status status =
        comm_check_memory(this_rank_alone(), 40 * (double)m->own.count, "this many rows");
    m->first_entry = allocate(m->own.count + 1, sizeof *m->first_entry, &status);
    return failed_at(status, m->path);
}

void matrix_free(sparse_matrix *m) {
    free_strings(m->column_name, m->n_columns);
    source_close(&m->annotations);
    free(m->first_entry);
    free(m->column);
    free(m->value);
    free(m->row);
    *m = (sparse_matrix){0};
}

static mfgmix_status unusual_entry(const value_rules *rules, double number, int32_t *value) {
    bool missing = isnan(number);
    for (size_t i = 0; i < rules->n_missing_codes; i++)
        missing |= number == rules->missing_codes[i];
    if (missing && rules->counts)
        return bad_input("a count is missing, which --family multinomial cannot use; give 0 or "
                         "leave the row out");
    if (missing || rules->binarize) {
        *value = missing ? ENTRY_MISSING : number != 0;
        return MFGMIX_OK;
    }
    if (number != floor(number))
        return bad_input("the value %.7g is not a whole number; give %s, not normalised values (in "
                         ".h5ad, often --dataset layers/counts or raw/X), or give --binarize",
                         number, rules->counts ? "counts" : "codes or counts");
    if (fabs(number) > INT32_MAX)
        return bad_input("the value %g is too large; the limit is %d", number, INT32_MAX);
    if (number < 0 && rules->counts)
        return bad_input("the count %g is negative", number);
    *value = (int32_t)number;
    return MFGMIX_OK;
}

static inline mfgmix_status entry_of(const value_rules *rules, double number, int32_t *value) {
    if (number >= 0 && number <= INT32_MAX && !rules->n_missing_codes) {
        *value = rules->binarize ? number != 0 : (int32_t)number;
        if (rules->binarize || *value == number)
            return MFGMIX_OK;
    }
    return unusual_entry(rules, number, value);
}

/* Advises on the whole pages among the items. To ignore the advice costs only time or memory. */
static void advise(int32_t *items, size_t count, int advice) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE), bytes = count * sizeof *items;
    size_t lead = round_up((uintptr_t)items, page) - (uintptr_t)items;
    if (bytes > lead)
        (void)madvise((char *)items + lead, (bytes - lead) / page * page, advice);
}

/* For an array that is filled at once and never grows. Page faults would take most of the time. */
static int32_t *allocate_entries(size_t count, mfgmix_status *status) {
    int32_t *items = allocate(count, sizeof *items, status);
#ifdef MADV_HUGEPAGE
    if (items && count > 1 << 20)
        advise(items, count, MADV_HUGEPAGE);
#endif
    return items;
}

/* Gives values to a matrix whose first `count` have all been 1. */
static mfgmix_status spell_out_values(sparse_matrix *m, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    m->value = m->n_entries == m->capacity ? allocate_entries(m->capacity, &status)
                                           : allocate(m->capacity, sizeof *m->value, &status);
    for (size_t e = 0; !status && e < count; e++)
        m->value[e] = 1;
    return status;
}

static inline mfgmix_status store_value(sparse_matrix *m, size_t entry, int32_t value) {
    mfgmix_status status = value != 1 && !m->value ? spell_out_values(m, entry) : MFGMIX_OK;
    if (m->value)
        m->value[entry] = value;
    return status;
}

static mfgmix_status grow(sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t wanted = m->capacity + 1, room[3] = {m->capacity, m->capacity, m->capacity};
    m->column = reserve(m->column, &room[0], wanted, sizeof *m->column, &status);
    if (m->value)
        m->value = reserve(m->value, &room[1], wanted, sizeof *m->value, &status);
    if (m->row)
        m->row = reserve(m->row, &room[2], wanted, sizeof *m->row, &status);
    m->capacity = status ? m->capacity : room[0];
    return status;
}

/* While entries are added, first_entry[n + 1] is the length of row n. */
static mfgmix_status spell_out_rows(sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    m->row = allocate(m->capacity, sizeof *m->row, &status);
    for (size_t n = 0, e = 0; !status && n <= m->latest_row; n++)
        for (size_t i = 0; i < m->first_entry[n + 1]; i++)
            m->row[e++] = (uint32_t)n;
    return status;
}

mfgmix_status matrix_put(sparse_matrix *m, size_t row, size_t column, int32_t value) {
    mfgmix_status status = MFGMIX_OK;
    if (value == 0 || !matrix_owns(m, row))
        return status;
    size_t n = row - m->own.first;
    if (m->n_entries == m->capacity)
        status = grow(m);
    if (!status && n < m->latest_row && !m->row)
        status = spell_out_rows(m);
    if (!status)
        status = store_value(m, m->n_entries, value);
    if (status)
        return status;
    if (m->row)
        m->row[m->n_entries] = (uint32_t)n;
    m->column[m->n_entries++] = (int32_t)column;
    m->first_entry[n + 1]++;
    m->latest_row = n;
    return MFGMIX_OK;
}

mfgmix_status matrix_entry(const sparse_matrix *m, double number, int32_t *value) {
    return entry_of(&m->rules, number, value);
}

mfgmix_status matrix_add(sparse_matrix *m, size_t row, size_t column, double number) {
    int32_t value = 0;
    mfgmix_status status = entry_of(&m->rules, number, &value);
    return status ? status : matrix_put(m, row, column, value);
}

mfgmix_status matrix_reserve(sparse_matrix *m, size_t n_entries) {
    mfgmix_status status =
        comm_check_memory(this_rank_alone(), 4 * (double)n_entries, "this many non-zeros");
    m->column = allocate_entries(n_entries, &status);
    m->n_entries = m->capacity = status ? 0 : n_entries;
    return failed_at(status, m->path);
}

mfgmix_status matrix_set_values(sparse_matrix *m, size_t *first, size_t count,
                                const double *numbers) {
    const value_rules rules = m->rules;
    size_t start = *first, ones = 0;
    for (size_t i = 0; !m->value && !rules.n_missing_codes && i < count; i++)
        ones += numbers[i] == 1;
    for (size_t i = 0; ones < count && i < count; i++) {
        int32_t value = 0;
        mfgmix_status status = entry_of(&rules, numbers[i], &value);
        if (!status)
            status = store_value(m, start + i, value);
        if (status) {
            *first = start + i;
            return status;
        }
    }
    return MFGMIX_OK;
}

/* Moves one array of the entries into the order of their rows. */
static int32_t *gather_rows(const sparse_matrix *m, int32_t *items, size_t *next,
                            mfgmix_status *status) {
    int32_t *sorted = allocate_entries(m->n_entries, status);
    if (*status)
        return items;
    memcpy(next, m->first_entry, m->own.count * sizeof *next);
    for (size_t e = 0; e < m->n_entries; e++)
        sorted[next[m->row[e]]++] = items[e];
    free(items);
    *status = check_stop();
    return sorted;
}

static mfgmix_status group_by_row(sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t *next = allocate(m->own.count, sizeof *next, &status);
    m->column = gather_rows(m, m->column, next, &status);
    if (m->value)
        m->value = gather_rows(m, m->value, next, &status);
    m->capacity = m->n_entries;
    free(next);
    free(m->row);
    m->row = NULL;
    return status;
}

typedef struct {
    int32_t column, value;
} pair;

typedef struct {
    pair *pairs;
    size_t capacity;
} row_buffer;

static int compare_pairs(const void *left, const void *right) {
    const pair *a = left, *b = right;
    return (a->column > b->column) - (a->column < b->column);
}

static bool is_tidy(const sparse_matrix *m, size_t first, size_t end) {
    int faults = 0;
    for (size_t e = first + 1; e < end; e++)
        faults |= m->column[e] <= m->column[e - 1];
    for (size_t e = first; m->value && e < end; e++)
        faults |= m->value[e] == 0;
    return !faults && (first == end || m->column[first] >= 0);
}

/* Rewrites the entries from `first` to `end` at *kept, which is no later, and moves that on. */
static mfgmix_status tidy_row(sparse_matrix *m, size_t first, size_t end, row_buffer *buffer,
                              size_t *kept) {
    mfgmix_status status = MFGMIX_OK;
    pair *pairs = buffer->pairs =
        reserve(buffer->pairs, &buffer->capacity, end - first + 1, sizeof *pairs, &status);
    size_t count = 0;
    for (size_t e = first; !status && e < end; e++)
        if (m->column[e] >= 0 && matrix_value(m, e) != 0)
            pairs[count++] = (pair){m->column[e], matrix_value(m, e)};
    if (!status)
        qsort(pairs, count, sizeof *pairs, compare_pairs);
    for (size_t i = 0, j = 0; !status && i < count; i = j) {
        int64_t sum = 0;
        bool missing = false;
        for (; j < count && pairs[j].column == pairs[i].column; j++) {
            missing |= pairs[j].value == ENTRY_MISSING;
            sum += pairs[j].value;
        }
        m->repeats += j - i - 1;
        sum = missing ? ENTRY_MISSING : m->is_presence || m->rules.binarize ? 1 : sum;
        if (!missing && (sum > INT32_MAX || sum < -INT32_MAX))
            return bad_input("the values of a repeated pair add up to more than %d", INT32_MAX);
        if (sum != 1 && !m->value)
            status = spell_out_values(m, m->n_entries);
        if (status || sum == 0)
            continue;
        if (m->value)
            m->value[*kept] = (int32_t)sum;
        m->column[(*kept)++] = pairs[i].column;
    }
    return status;
}

static mfgmix_status tidy_rows(sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    row_buffer buffer = {0};
    size_t kept = 0;
    for (size_t n = 0, first = 0; !status && n < m->own.count; n++) {
        size_t end = m->first_entry[n + 1], count = end - first;
        if (is_tidy(m, first, end)) {
            if (kept < first)
                memmove(m->column + kept, m->column + first, count * sizeof *m->column);
            if (kept < first && m->value)
                memmove(m->value + kept, m->value + first, count * sizeof *m->value);
            kept += count;
        } else if ((status = tidy_row(m, first, end, &buffer, &kept))) {
            set_failure_message("%s: row %zu (from 0): %s", m->path, m->own.first + n,
                                failure_message());
        }
        m->first_entry[n + 1] = kept;
        first = end;
        status = status ? status : check_stop();
    }
    m->n_entries = kept;
    free(buffer.pairs);
    return status;
}

mfgmix_status matrix_finish(sparse_matrix *m) {
    for (size_t n = 0; n < m->own.count; n++)
        m->first_entry[n + 1] += m->first_entry[n];
    mfgmix_status status = m->row ? group_by_row(m) : MFGMIX_OK;
    return status ? status : tidy_rows(m);
}

mfgmix_status matrix_renumber(sparse_matrix *m, const int32_t *new_column) {
    for (size_t e = 0; e < m->n_entries; e++)
        m->column[e] = new_column[m->column[e]];
    return tidy_rows(m);
}

void matrix_discard(sparse_matrix *m, size_t first, size_t end) {
    advise(m->column + first, end - first, MADV_DONTNEED);
    if (m->value)
        advise(m->value + first, end - first, MADV_DONTNEED);
}
