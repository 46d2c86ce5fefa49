/* Tells titles, a header and data apart. Categorical values recur down a column; names do not. */
#include <string.h>
#include <strings.h>

#include "io/table/dialect.h"
#include "io/table/token.h"

enum { MOST_TITLES = 30, COLUMNS_JUDGED = 200, ENOUGH_ROWS = 20 };

typedef struct {
    size_t recurring, new_numbers, new_words, words_over_numbers, repeated_in_row;
} evidence;

static bool is_value(const char *word) {
    return *word && !is_usual_missing_word(word);
}

static void weigh_cell(const excerpt *sample, size_t index, size_t column, size_t shift,
                       evidence *e) {
    const cell *row = sample->records[index].cells;
    const char *word = row[column].text;
    double value = 0, other = 0;
    bool is_number = read_number(word, 0, &value) != NOT_A_NUMBER;
    size_t numbers = 0, words = 0;
    for (size_t i = index + 1; i < sample->count; i++) {
        const excerpt_record *below = &sample->records[i];
        if (column + shift >= below->count || !is_value(below->cells[column + shift].text))
            continue;
        const char *under = below->cells[column + shift].text;
        bool numeric = read_number(under, 0, &other) != NOT_A_NUMBER;
        if (is_number && numeric ? value == other : !strcasecmp(word, under)) {
            e->recurring++;
            return;
        }
        numbers += numeric;
        words += !numeric;
    }
    e->new_numbers += is_number;
    e->new_words += !is_number;
    e->words_over_numbers += !is_number && numbers > 0 && words == 0;
    bool repeated = false;
    for (size_t before = 0; before < column; before++)
        repeated = repeated || !strcmp(word, row[before].text);
    e->repeated_in_row += repeated;
}

static evidence weigh(const excerpt *sample, size_t index) {
    const excerpt_record *record = &sample->records[index];
    const excerpt_record *last = &sample->records[sample->count - 1];
    size_t shift = record->count + 1 == sample->width && last->cells[last->count - 1].length;
    evidence e = {0};
    for (size_t column = 0; column < min_size(record->count, COLUMNS_JUDGED); column++)
        if (is_value(record->cells[column].text))
            weigh_cell(sample, index, column, shift, &e);
    return e;
}

static bool has_names(evidence e) {
    return e.new_words > 0 && e.new_words + e.new_numbers >= e.recurring &&
           (e.new_words < 8 || 2 * e.repeated_in_row < e.new_words);
}

bool is_all_new_words(const excerpt *sample, size_t index) {
    evidence e = weigh(sample, index);
    return sample->count > index + ENOUGH_ROWS && e.new_words >= 3 && !e.recurring;
}

/* Whether the cells count up from 0 or 1, as the default column names of pandas do. */
static bool counts_columns(const excerpt_record *record) {
    size_t first = record->cells[0].length == 0, used = used_cells(record->cells, record->count);
    uint64_t start = 0, value = 0;
    if (used < first + 2 || !parse_count(record->cells[first].text, &start) || start > 1)
        return false;
    for (size_t i = first; i < used; i++)
        if (!parse_count(record->cells[i].text, &value) || value != start + i - first)
            return false;
    return true;
}

static bool is_header(const excerpt *sample, size_t index, const char *known_column) {
    const excerpt_record *record = &sample->records[index];
    for (size_t i = 0; known_column && i < record->count; i++)
        if (!strcmp(record->cells[i].text, known_column))
            return true;
    evidence e = weigh(sample, index);
    bool many_rows = sample->count > index + ENOUGH_ROWS;
    if (has_names(e) || (e.words_over_numbers && record->filled + 1 >= sample->width))
        return true;
    if (counts_columns(record) && (many_rows || record->filled > 5 || !record->cells[0].length))
        return e.new_numbers > 0;
    /* Names that are numbers, such as years, stand out only above rows whose values do recur. */
    if (!many_rows || e.new_numbers < 3 || e.recurring || e.repeated_in_row)
        return false;
    size_t recurring = 0, fresh = 0;
    for (size_t below = index + 1; below <= index + 5; below++) {
        e = weigh(sample, below);
        recurring += e.recurring;
        fresh += e.new_numbers + e.new_words;
    }
    return recurring > 10 * fresh;
}

/* The header that titles from `index` on lead to, or `index` if there is none. */
static size_t skip_to_header(const excerpt *sample, size_t index, size_t width) {
    const excerpt_record *records = sample->records;
    size_t found = index, end = min_size(sample->count - 1, index + MOST_TITLES);
    for (size_t i = index; i < end; i++) {
        evidence e = weigh(sample, i);
        bool names = has_names(e) || (e.new_numbers && counts_columns(&records[i]));
        bool fits = records[i].filled + 1 >= width && records[i].filled <= width;
        bool is_better = records[found].filled > width || records[i].filled > records[found].filled;
        if (names && fits && is_better)
            found = i;
        if ((!names && records[i].filled > 1) || (names && records[i].filled == width))
            break;
    }
    return found;
}

size_t find_table_start(const excerpt *sample, const source_options *options, bool *header) {
    size_t start = 0, width = 0;
    for (size_t i = 0; i < sample->count; i++)
        if (sample->records[i].count == sample->width)
            width = max_size(width, used_cells(sample->records[i].cells, sample->width));

    if (!options->skip_given && width > 1) {
        /* A lone new word at the left is a title whether or not a header follows. */
        for (; start + 1 < sample->count && start < MOST_TITLES; start++) {
            const excerpt_record *record = &sample->records[start];
            if (record->filled > 1 || !record->cells[0].length || !weigh(sample, start).new_words)
                break;
        }
        if (options->header != NO)
            start = skip_to_header(sample, start, width);
    }
    *header = options->header == GUESS ? is_header(sample, start, options->known_column)
                                       : options->header == YES;
    return start;
}
