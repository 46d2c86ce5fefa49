/* svmlight and LIBSVM: a row is a label, then INDEX:VALUE for each entry. A feature is named by its
   index as written, so files that count from 0 and from 1 both keep their meaning in predict. */
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/sparse/annotations.h"
#include "io/sparse/lines.h"
#include "io/sparse/readers.h"

static size_t word_length(const char *at) {
    return strcspn(at, " \t\r\n");
}

/* Counts the pairs on the line at *at, which the end of the text may cut short. -1 if the line is
   something else. */
static int count_pairs(const char **at) {
    const char *word = *at + strspn(*at, " \t");
    int pairs = 0;
    for (bool first = true; *word && !strchr("#\r\n", *word); first = false) {
        size_t length = word_length(word), digits = strspn(word, "0123456789");
        size_t rest = digits && word[digits] == ':' ? length - digits - 1 : 0;
        if (rest && strspn(word + digits + 1, "0123456789+-.eEnaNA") == rest)
            pairs++;
        else if (word[length] && strncmp(word, "qid:", 4) != 0 &&
                 !(first && strspn(word, "0123456789+-.,eE") == length))
            return -1;
        word += length + strspn(word + length, " \t");
    }
    *at = word + strcspn(word, "\n");
    *at += **at != '\0';
    return pairs;
}

bool is_svmlight(const char *head) {
    int most = 0;
    bool labelled = false;
    for (const char *at = head + (strncmp(head, "\xef\xbb\xbf", 3) ? 0 : 3); *at;) {
        bool has_label = !memchr(at, ':', word_length(at));
        int pairs = count_pairs(&at);
        if (pairs < 0)
            break;
        most = pairs > most ? pairs : most;
        labelled |= pairs && has_label;
    }
    /* A column of times of day has one pair a line, and nothing before it. */
    return labelled && most > 0;
}

/* The next line that is a row, without its comment. */
static mfgmix_status next_row(line_reader *lines, char **line) {
    for (;;) {
        mfgmix_status status = lines_next(lines, line);
        if (status || !*line)
            return status;
        char *comment = strchr(*line, '#');
        /* A row with neither labels nor entries is written as one space. */
        bool is_row = !strcmp(*line, " ");
        if (comment)
            *comment = '\0';
        *line = after_blanks(*line);
        if (**line || is_row)
            return MFGMIX_OK;
    }
}

static mfgmix_status count_rows(const char *path, size_t *count) {
    line_reader lines;
    mfgmix_status status = lines_open(path, &lines);
    for (char *line = NULL; !status && !(status = next_row(&lines, &line)) && line;)
        ++*count;
    lines_close(&lines);
    return status;
}

typedef struct {
    size_t highest;
    bool has_zero, has_label, has_fraction;
} index_facts;

static mfgmix_status parse_row(char *at, size_t row, sparse_matrix *m, char **label,
                               index_facts *seen) {
    mfgmix_status status = MFGMIX_OK;
    size_t length = strcspn(at, " \t");
    if (length && !memchr(at, ':', length)) {
        *label = format_string(&status, "%.*s", (int)min_size(length, MAX_CELL_BYTES), at);
        double number = 0;
        seen->has_label = true;
        seen->has_fraction |= !status && parse_real(*label, &number) && number != floor(number);
        at = after_blanks(at + length);
    }
    if (!strncmp(at, "qid:", 4))
        at += strcspn(at, " \t");
    while (!status && *(at = after_blanks(at))) {
        const char *word = at;
        size_t index = 0;
        double value = 0;
        if (!scan_digits(&at, &index) || *at++ != ':' || !scan_number(&at, &value))
            return bad_input("'%.*s' is not INDEX:VALUE, with an index of 0 or more",
                             (int)min_size(word_length(word), 40), word);
        if (index > MAX_COLUMNS)
            return bad_input("the index %zu is out of range; the limit is %d features", index,
                             MAX_COLUMNS);
        seen->highest = max_size(seen->highest, index);
        seen->has_zero |= index == 0;
        status = matrix_add(m, row, index, value);
    }
    return status;
}

static mfgmix_status read_own_rows(sparse_matrix *m, char **labels, index_facts *seen) {
    line_reader lines;
    mfgmix_status status = lines_open(m->path, &lines);
    for (size_t row = 0; !status && row < m->own.first + m->own.count; row++) {
        char *line = NULL;
        status = next_row(&lines, &line);
        if (!status && !line)
            status = failure("%s: the file changed while it was being read", m->path);
        if (!status && row >= m->own.first)
            status =
                failed_in_line(parse_row(line, row, m, &labels[row - m->own.first], seen), &lines);
    }
    lines_close(&lines);
    return status;
}

static mfgmix_status name_features(sparse_matrix *m, size_t lowest, size_t highest) {
    size_t count = highest + 1 - lowest;
    if (count == 0 || count > MAX_COLUMNS)
        return bad_input("%s: there are %zu features; the limit is 1 to %d", m->path, count,
                         MAX_COLUMNS);
    mfgmix_status status = MFGMIX_OK;
    m->n_columns = count;
    m->column_name = allocate(count, sizeof *m->column_name, &status);
    for (size_t d = 0; !status && d < count; d++)
        m->column_name[d] = format_string(&status, "%zu", d + lowest);
    for (size_t e = 0; e < m->n_entries; e++)
        m->column[e] -= (int32_t)lowest;
    notice(NOTICE_NOTE, "%s: read as svmlight, with features %zu to %zu", m->path, lowest, highest);
    return status;
}

mfgmix_status read_svmlight(sparse_matrix *m) {
    size_t n_rows = 0;
    index_facts seen = {0};
    m->format = "svmlight";
    m->is_numbered = true;
    mfgmix_status status = count_rows(m->path, &n_rows);
    if (!status)
        status = matrix_begin(m, n_rows, 1);
    annotation_table *rows = annotations_begin(m, 1, NULL, &status);
    if (!status) {
        m->annotations.column_name[0] = copy_string("label", &status);
        rows->column->word = allocate(m->own.count, sizeof(char *), &status);
    }
    if (!status)
        status = read_own_rows(m, rows->column->word, &seen);
    status = agree(m->ranks, status);
    if (status)
        return status;
    /* Fractions are the targets of a regression, and name no groups. */
    bool names_groups =
        comm_any(m->ranks, seen.has_label) && !comm_any(m->ranks, seen.has_fraction);
    m->annotations.declared->role = names_groups ? COLUMN_LABEL : COLUMN_ASIDE;
    m->annotations.decimal = '.';
    size_t lowest = !comm_any(m->ranks, seen.has_zero);
    return name_features(m, lowest, (size_t)comm_max(m->ranks, (double)seen.highest));
}
