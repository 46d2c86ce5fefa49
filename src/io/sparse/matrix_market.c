/* Matrix Market: a banner, a line of sizes, then one entry a line. Entries may come in any order,
   so every rank reads them all and keeps those of its rows. */
#include <string.h>
#include <strings.h>

#include "io/sparse/lines.h"
#include "io/sparse/readers.h"

typedef struct {
    bool is_array, is_pattern, transpose;
    int mirror; /* 1 or -1 if an entry stands for its reflection too, times this */
    size_t n_rows, n_columns, n_entries;
    size_t row, column; /* of an array's next value */
} market;

bool is_matrix_market(const char *head) {
    head += strncmp(head, "\xef\xbb\xbf", 3) ? 0 : 3;
    return !strncasecmp(head, "%%MatrixMarket", 14) || !strncasecmp(head, "%MatrixMarket", 13);
}

static mfgmix_status parse_banner(char *line, market *file) {
    char *word[5];
    if (!is_matrix_market(line) || split_fields(line, true, word, 5) != 5 ||
        strcasecmp(word[1], "matrix") != 0)
        return bad_input("this is not like '%%%%MatrixMarket matrix coordinate integer general'");
    file->is_array = !strcasecmp(word[2], "array");
    file->is_pattern = !strcasecmp(word[3], "pattern");
    file->mirror = !strcasecmp(word[4], "symmetric") - !strcasecmp(word[4], "skew-symmetric");
    bool is_number = !strcasecmp(word[3], "integer") || !strcasecmp(word[3], "unsigned-integer") ||
                     !strcasecmp(word[3], "real") || !strcasecmp(word[3], "double");
    if ((!file->is_array && strcasecmp(word[2], "coordinate") != 0) ||
        !(is_number || (file->is_pattern && !file->is_array)) ||
        (!file->mirror && strcasecmp(word[4], "general") != 0))
        return bad_input("a matrix that is '%.20s %.20s %.20s' cannot be read; save it as "
                         "'coordinate integer general'",
                         word[2], word[3], word[4]);
    return MFGMIX_OK;
}

static inline bool scan_size(char **at, size_t *value) {
    *at = after_blanks(*at);
    return scan_digits(at, value) && (!**at || is_space(**at));
}

static mfgmix_status parse_sizes(char *at, market *file) {
    if (!scan_size(&at, &file->n_rows) || !scan_size(&at, &file->n_columns) ||
        (!file->is_array && !scan_size(&at, &file->n_entries)) || *after_blanks(at))
        return bad_input("the numbers of rows%s are expected here",
                         file->is_array ? " and columns" : ", columns and entries");
    size_t n = file->n_rows;
    if (file->mirror && n != file->n_columns)
        return bad_input("a symmetric matrix cannot be %zu by %zu", n, file->n_columns);
    if (file->is_array)
        file->n_entries = !file->mirror      ? product(n, file->n_columns)
                          : file->mirror > 0 ? product(n, n + 1) / 2
                                             : product(n, n - 1) / 2;
    file->row = file->mirror < 0;
    return MFGMIX_OK;
}

static mfgmix_status parse_entry(char *line, market *file, sparse_matrix *m) {
    char *at = line;
    size_t row = file->row + 1, column = file->column + 1;
    double value = 1;
    bool read = file->is_array || (scan_size(&at, &row) && scan_size(&at, &column));
    at = after_blanks(at);
    if (!read || (!file->is_pattern && !scan_number(&at, &value)) || *after_blanks(at))
        return bad_input("'%.60s' is not %s", line,
                         file->is_array     ? "one value"
                         : file->is_pattern ? "a row and a column"
                                            : "a row, a column and a value");
    if (--row >= file->n_rows || --column >= file->n_columns)
        return bad_input("the entry '%.60s' is out of range: rows run from 1 to %zu, and columns "
                         "from 1 to %zu",
                         line, file->n_rows, file->n_columns);
    if (file->is_array && ++file->row == file->n_rows) {
        file->column++;
        file->row = file->mirror ? file->column + (file->mirror < 0) : 0;
    }
    size_t sample = file->transpose ? column : row, feature = file->transpose ? row : column;
    mfgmix_status status = matrix_add(m, sample, feature, value);
    if (!status && file->mirror && row != column)
        status = matrix_add(m, feature, sample, file->mirror * value);
    return status;
}

static mfgmix_status next_data_line(line_reader *lines, char **line) {
    for (;;) {
        mfgmix_status status = lines_next(lines, line);
        if (status || !*line)
            return status;
        *line = after_blanks(*line);
        if (**line && **line != '%')
            return MFGMIX_OK;
    }
}

static mfgmix_status read_header(line_reader *lines, market *file) {
    char *line = NULL;
    mfgmix_status status = lines_next(lines, &line);
    if (!status && line)
        status = failed_in_line(parse_banner(line, file), lines);
    if (!status)
        status = next_data_line(lines, &line);
    if (!status && !line)
        return bad_input("%s: the file ends before the sizes of the matrix", lines->path);
    return status ? status : failed_in_line(parse_sizes(line, file), lines);
}

static mfgmix_status read_entries(line_reader *lines, market *file, sparse_matrix *m) {
    for (size_t count = 0;; count++) {
        char *line = NULL;
        mfgmix_status status = next_data_line(lines, &line);
        if (status || (!line && count == file->n_entries))
            return status;
        if (!line)
            return bad_input("%s: the header promises %zu entries, but the file ends at line %zu "
                             "after %zu; it may be truncated",
                             lines->path, file->n_entries, lines->line, count);
        status = count < file->n_entries ? parse_entry(line, file, m)
                                         : bad_input("the header promises %zu entries, but there "
                                                     "are more",
                                                     file->n_entries);
        if (status)
            return failed_in_line(status, lines);
    }
}

mfgmix_status read_matrix_market(const char *path, bool transpose, sparse_matrix *m) {
    market file = {.transpose = transpose};
    line_reader lines;
    mfgmix_status status = lines_open(path, &lines);
    if (!status)
        status = read_header(&lines, &file);
    m->format = "Matrix Market";
    m->lists_columns = true;
    m->is_presence = file.is_pattern && !m->rules.counts;
    if (!status)
        status = transpose ? matrix_begin(m, file.n_columns, file.n_rows)
                           : matrix_begin(m, file.n_rows, file.n_columns);
    if (!status)
        status = read_entries(&lines, &file, m);
    lines_close(&lines);
    return status;
}
