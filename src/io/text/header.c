#include "io/text/header.h"

#include <string.h>

#include "io/source/token.h"

enum { MOST_TITLES = 30, COLUMNS_JUDGED = 200, ENOUGH_ROWS = 8 };

/* How many cells of a record are of each kind, judged by the rows below it. */
typedef struct {
    size_t recurring, new_numbers, new_words;
    size_t echoes;          /* recurring words, but rare, and the only ones among numbers */
    size_t ticks;           /* recurring words that are the only ones above and among blanks */
    size_t repeated_in_row; /* new, but the same as an earlier cell */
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
    size_t matches = 0, numbers = 0, words = 0, below_it = sample->count - index - 1;
    for (size_t i = index + 1; i < sample->count; i++) {
        const excerpt_record *below = &sample->records[i];
        if (column + shift >= below->count || !is_value(below->cells[column + shift].text))
            continue;
        const char *under = below->cells[column + shift].text;
        bool numeric = read_number(under, 0, &other) != NOT_A_NUMBER;
        matches += is_number && numeric ? value == other : same_but_for_case(word, under);
        numbers += numeric;
        words += !numeric;
    }
    bool repeated = false;
    for (size_t before = 0; before < column; before++)
        repeated = repeated || !strcmp(word, row[before].text);
    e->recurring += matches > 0;
    e->ticks +=
        matches > 0 && !is_number && !repeated && !numbers && words == matches && words < below_it;
    e->echoes += matches > 0 && !is_number && words == matches && 4 * matches <= numbers;
    e->new_numbers += !matches && is_number;
    e->new_words += !matches && !is_number;
    e->repeated_in_row += repeated && (!matches || !is_number);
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

/* Whether the rows after `index` are many and repeat their values, so that a new value is rare. */
static bool values_recur_below(const excerpt *sample, size_t index) {
    size_t recurring = 0, fresh = 0;
    for (size_t below = index + 1; sample->count > index + ENOUGH_ROWS && below <= index + 3;
         below++) {
        evidence e = weigh(sample, below);
        recurring += e.recurring;
        fresh += e.new_numbers + e.new_words;
    }
    return recurring > 4 * fresh;
}

/* Whether the record is a header with no name over a column of row numbers or row names. */
static bool heads_an_index(const excerpt *sample, size_t index) {
    const excerpt_record *record = &sample->records[index];
    size_t below = sample->count - index - 1;
    uint64_t number = 0;
    if (record->cells[0].length || record->filled + 1 != used_cells(record->cells, record->count) ||
        below < 3 || distinct_first_cells(sample, index + 1) < below)
        return false;
    return below >= ENOUGH_ROWS || parse_count(sample->records[index + 1].cells[0].text, &number);
}

/* The number of cells, if they count up from 0 or 1 as default column names do, or else 0. */
static size_t counted_columns(const excerpt_record *record) {
    size_t first = record->cells[0].length == 0, used = used_cells(record->cells, record->count);
    uint64_t start = 0, value = 0;
    if (!parse_count(record->cells[first].text, &start) || start > 1)
        return 0;
    for (size_t i = first; i < used; i++)
        if (!parse_count(record->cells[i].text, &value) || value != start + i - first)
            return 0;
    return used - first;
}

static bool holds_only_states(const excerpt_record *record, const schema *model) {
    size_t known = 0;
    for (size_t d = 0; d < min_size(record->count, model->n_features); d++)
        for (size_t at = model->first_category[d]; at < model->first_category[d + 1]; at++)
            known += same_word(record->cells[d].text, model->state_name[at], true);
    for (size_t i = 0; i < record->count; i++)
        known += record->cells[i].length && !is_value(record->cells[i].text);
    return known >= record->filled;
}

static bool has_cell(const excerpt_record *record, const char *word) {
    for (size_t i = 0; word && i < record->count; i++)
        if (same_word(record->cells[i].text, word, true))
            return true;
    return false;
}

/* Sets `header`, and `doubtful` where the evidence points both ways. */
static void judge_first_row(const excerpt *sample, const source_options *options, table_top *top) {
    const excerpt_record *record = &sample->records[top->index];
    top->header = heads_an_index(sample, top->index) || has_cell(record, options->known_column);
    if (top->header || (options->model && holds_only_states(record, options->model)))
        return;

    evidence e = weigh(sample, top->index);
    /* A tick box may be exported as its own name, under that name. */
    if (e.ticks && e.ticks == e.recurring && !e.new_numbers && !e.repeated_in_row &&
        record->filled == record->count && e.ticks + e.new_words > 1 && e.new_words != 1) {
        top->header = true;
        top->doubtful |= e.new_words == 0;
        return;
    }
    size_t counted = counted_columns(record);
    bool categorical = values_recur_below(sample, top->index);
    if (counted >= 2) {
        bool from_zero = record->cells[0].text[0] != '1';
        top->header = counted > (from_zero ? 3 : 4) || (e.new_numbers > 0 && categorical);
        top->doubtful = e.new_numbers < 2 && counted < 8 && (top->header || counted > 2);
    } else if (e.new_words) {
        top->header = has_names(e);
        top->doubtful |= e.recurring > 0 && (top->header || !e.repeated_in_row);
    } else {
        /* Names that are numbers, such as years, or that return where two files were joined. */
        bool all_new = categorical && e.new_numbers > 1 && !e.recurring;
        top->header =
            !e.repeated_in_row && (all_new || (e.echoes > 1 && e.echoes == record->filled));
    }
}

/* The header that titles from `index` on lead to, or `index` if there is none. */
static size_t skip_to_header(const excerpt *sample, size_t index, size_t width) {
    const excerpt_record *records = sample->records;
    size_t found = index, end = min_size(sample->count - 1, index + MOST_TITLES);
    for (size_t i = index; i < end; i++) {
        evidence e = weigh(sample, i);
        bool names = has_names(e) || (e.new_numbers > 1 && counted_columns(&records[i]) > 2);
        bool fits = records[i].filled + 1 >= width && records[i].filled <= width;
        bool is_better = records[found].filled > width || records[i].filled > records[found].filled;
        if (heads_an_index(sample, i))
            return i;
        if (names && fits && is_better)
            found = i;
        if ((!names && records[i].filled > 1) || (names && records[i].filled == width))
            break;
    }
    return found;
}

/* A second row of names follows a title that happens to have a cell for each column, or the short
   names above a questionnaire's wording. */
static bool names_follow(const excerpt *sample, size_t index) {
    evidence e = index + 1 < sample->count ? weigh(sample, index + 1) : (evidence){0};
    return e.new_words >= 3 && !e.recurring && !e.repeated_in_row &&
           values_recur_below(sample, index + 1);
}

static bool is_lone_title(const excerpt *sample, size_t index) {
    const excerpt_record *record = &sample->records[index];
    return record->filled == 1 && record->cells[0].length && weigh(sample, index).new_words;
}

static size_t count_phrases(const excerpt_record *record) {
    size_t phrases = 0;
    for (size_t i = 0; i < record->count; i++)
        phrases += strchr(record->cells[i].text, ' ') != NULL;
    return phrases;
}

/* Of two rows of names, whether the first holds the names and the second describes them. */
static bool names_come_first(const excerpt *sample, size_t index, const char *known_column) {
    const excerpt_record *first = &sample->records[index], *second = first + 1;
    if (has_cell(first, known_column) || has_cell(second, known_column))
        return has_cell(first, known_column);
    return first->filled >= second->filled && 2 * count_phrases(first) < count_phrases(second);
}

/* Whether a record has words that recur nowhere, in columns where those below it do. */
static bool is_unlike_data(const excerpt *sample, size_t index) {
    if (sample->count < index + ENOUGH_ROWS)
        return false;
    evidence e = weigh(sample, index), next = weigh(sample, index + 1);
    return !e.recurring && next.recurring > 1 &&
           e.new_words > next.new_words + next.new_numbers + 1;
}

static bool has_an_answer(const excerpt_record *record, const schema *model) {
    size_t values = 0;
    double number = 0;
    for (size_t i = 0; i < min_size(record->count, COLUMNS_JUDGED); i++) {
        const char *word = record->cells[i].text;
        values += is_value(word);
        if (read_number(word, 0, &number) != NOT_A_NUMBER)
            return true;
        for (size_t category = 0; *word && category < model->n_categories; category++)
            if (same_but_for_case(word, model->state_name[category]))
                return true;
    }
    return 2 * values < min_size(model->n_features, COLUMNS_JUDGED);
}

/* New data need not have all the header rows that a model's own file had. */
static size_t inherited_header_rows(const excerpt *sample, size_t index,
                                    const source_options *options) {
    size_t rows = 1;
    while (rows < options->header_rows && index + rows < sample->count &&
           !(options->model && has_an_answer(&sample->records[index + rows], options->model)))
        rows++;
    return rows;
}

/* Where rows are features, their values repeat along them, and the names of samples do not. */
static bool repeats_a_cell(const excerpt_record *record) {
    for (size_t i = 0; i < min_size(record->count, COLUMNS_JUDGED); i++)
        for (size_t j = 0; j < i; j++)
            if (record->cells[i].length && !strcmp(record->cells[i].text, record->cells[j].text))
                return true;
    return false;
}

static void judge_header(const excerpt *sample, const source_options *options, bool may_skip,
                         size_t width, table_top *top) {
    bool rows_given = options->header_rows && !options->header_rows_inherited;
    if (may_skip)
        top->index = skip_to_header(sample, top->index, width);
    bool may_follow = may_skip && !rows_given && top->index + 1 < sample->count;
    top->doubtful = may_follow && names_follow(sample, top->index);
    bool describes = may_follow && count_phrases(&sample->records[top->index + 1]) > 2 &&
                     !weigh(sample, top->index).recurring && is_unlike_data(sample, top->index + 1);
    if ((top->doubtful || describes) &&
        names_come_first(sample, top->index, options->known_column)) {
        top->header = top->doubtful = true;
        top->header_rows = 2;
    } else {
        top->index += top->doubtful;
    }
    if (!top->header)
        judge_first_row(sample, options, top);
    top->more_names =
        top->header && !rows_given && is_unlike_data(sample, top->index + top->header_rows);
}

static bool holds_import_ids(const excerpt *sample, size_t index) {
    for (size_t i = 0; index < sample->count && i < min_size(sample->records[index].count, 2);
         i++) {
        const char *word = sample->records[index].cells[i].text;
        if (!strncmp(word, "{\"ImportId\"", 11) || !strncmp(word, "{'ImportId'", 11))
            return true;
    }
    return false;
}

/* Qualtrics's own columns are named in the first row and spelt out in the second. */
static bool is_qualtrics(const excerpt_record *first, const excerpt_record *second) {
    for (size_t i = 0; i < min_size(first->count, second->count); i++)
        if (is_among(first->cells[i].text, "StartDate|EndDate|RecordedDate|ResponseId|V1") &&
            is_among(second->cells[i].text,
                     "Start Date|End Date|Recorded Date|Response ID|ResponseID"))
            return true;
    return false;
}

/* In SurveyMonkey, the second row says what kind of answer a question takes, and is empty under the
 * ids. */
static bool is_survey_monkey(const excerpt *sample, size_t index) {
    const excerpt_record *first = &sample->records[index], *second = first + 1;
    bool has_ids = is_among(first->cells[0].text, "Respondent ID|RespondentID|respondent_id");
    size_t kinds = 0;
    for (size_t i = 0; i < min_size(second->count, 1000); i++) {
        const char *word = second->cells[i].text;
        if (!is_among(word, "Response|Open-Ended Response"))
            continue;
        if (count_in_column(sample, index + 2, i, word))
            return false;
        kinds++;
    }
    if (!has_ids || second->cells[0].length)
        return kinds > 1 && sample->count > index + 5;
    return kinds > 0 || first->filled < second->count;
}

/* Whether the records from `index` on are the header of a known survey tool, which it then sets. */
static bool is_export_header(const excerpt *sample, size_t index, table_top *top) {
    if (index + 1 >= sample->count)
        return false;
    size_t rows = holds_import_ids(sample, index + 2) ? 3 : 2;
    if (rows == 3 || holds_import_ids(sample, index + 1) ||
        is_qualtrics(&sample->records[index], &sample->records[index + 1]))
        top->exporter = "Qualtrics";
    else if (is_survey_monkey(sample, index))
        top->exporter = "SurveyMonkey";
    else
        return false;
    top->header = true;
    top->header_rows = rows;
    return true;
}

table_top find_table_top(const excerpt *sample, const source_options *options) {
    table_top top = {.header = options->header == YES, .header_rows = 1};
    size_t width = 0;
    for (size_t i = 0; i < sample->count; i++)
        if (sample->records[i].count == sample->width)
            width = max_size(width, used_cells(sample->records[i].cells, sample->width));

    bool may_skip = !options->skip_given && width > 1;
    while (may_skip && top.index < min_size(sample->count - 1, MOST_TITLES) &&
           is_lone_title(sample, top.index))
        top.index++;
    bool rows_given = options->header_rows && !options->header_rows_inherited;
    if (options->header != NO && !rows_given && is_export_header(sample, top.index, &top))
        return top;
    if (options->header_rows > 1 && options->header != NO) {
        top.header_rows =
            rows_given ? options->header_rows : inherited_header_rows(sample, top.index, options);
        top.header |= top.header_rows > 1;
    }
    if (options->transpose && options->header == GUESS)
        top.header |= !repeats_a_cell(&sample->records[top.index]);
    else if (options->header != NO && top.header_rows == 1)
        judge_header(sample, options, may_skip, width, &top);
    /* Without a header, what was skipped as a title may have been a row. */
    top.doubtful |= top.index > 0 && !top.header;
    return top;
}
