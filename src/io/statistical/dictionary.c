#include "io/statistical/dictionary.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/token.h"
#include "io/source/watch.h"
#include "io/source/words.h"

/* Variables share sets of labels by name, and a file may give the sets first or last. */
typedef struct {
    char *set, *name;
    double code;
    bool is_unreadable;
} value_label;

typedef struct {
    source *in;
    package_file *file; /* the one that is being parsed */
    mfgmix_status status;
    size_t capacity[4];
    variable_facts *facts;
    text decoded;
    char **set_of; /* per column, or NULL */
    value_label *labels;
    size_t n_labels, label_capacity;
    size_t declared_missing;
    char *weight;        /* the variable that SPSS weights by */
    double latest_first; /* the value of the first variable */
    bool first_rises;
} dictionary;

static int verdict(const dictionary *d) {
    return d->status ? READSTAT_HANDLER_ABORT : READSTAT_HANDLER_OK;
}

double number_in(readstat_value_t value, readstat_variable_t *variable) {
    if (readstat_value_is_missing(value, variable))
        return NAN;
    double number = readstat_double_value(value);
    return readstat_value_type(value) == READSTAT_TYPE_FLOAT ? as_written(number) : number;
}

static int learn_encoding(readstat_metadata_t *metadata, void *context) {
    dictionary *d = context;
    d->status = package_learn_encoding(d->file, metadata);
    return verdict(d);
}

/* A new string. Sets *is_unreadable, if that is given, where a byte had to be replaced. */
static char *word_in(dictionary *d, const char *stored, bool *is_unreadable) {
    d->decoded.length = 0;
    if (!package_decode(d->file, stored ? stored : "", &d->decoded) && is_unreadable)
        *is_unreadable = true;
    d->status = d->status ? d->status : d->decoded.status;
    return d->status ? NULL : clean_word(d->decoded.bytes, &d->status);
}

static int add_variable(int index, readstat_variable_t *variable, const char *set, void *context) {
    dictionary *d = context;
    source *in = d->in;
    size_t n = in->n_columns;
    if ((size_t)index != n || n == MAX_COLUMNS)
        d->status = bad_input("%s: its list of variables is damaged", in->path);
    in->column_name = reserve(in->column_name, &d->capacity[0], n + 1, sizeof(char *), &d->status);
    in->declared = reserve(in->declared, &d->capacity[1], n + 1, sizeof *in->declared, &d->status);
    d->set_of = reserve(d->set_of, &d->capacity[2], n + 1, sizeof(char *), &d->status);
    d->facts = reserve(d->facts, &d->capacity[3], n + 1, sizeof *d->facts, &d->status);
    if (d->status)
        return verdict(d);
    const char *label = readstat_variable_get_label(variable);
    bool numeric = readstat_variable_get_type_class(variable) == READSTAT_TYPE_CLASS_NUMERIC;
    bool is_unreadable = false;
    in->column_name[n] = word_in(d, readstat_variable_get_name(variable), &is_unreadable);
    in->declared[n] = (column_declaration){.label = label ? word_in(d, label, NULL) : NULL};
    variable_facts *facts = &d->facts[n];
    *facts = (variable_facts){.is_text = !numeric};
    if (numeric)
        facts->dates = date_unit_of(d->file->format->maker, readstat_variable_get_format(variable));
    if (is_unreadable)
        facts->fault = "has a name that cannot be decoded; " ENCODING_ADVICE;
    /* ReadStat looks such strings up as if the format were 118, and finds none or the wrong one. */
    if (d->file->format == &STATA_119 && !numeric && !readstat_variable_get_storage_width(variable))
        facts->fault = "is a strL, which cannot be read from Stata's format 119; `recast` it to "
                       "str, `encode` it, or leave it out";
    d->set_of[n] = set && numeric ? copy_string(set, &d->status) : NULL;
    in->n_columns++;
    return verdict(d);
}

/* SAS stores a negative code with all its bits inverted. Most releases of ReadStat invert only the
   sign, and so give -3.9999999999999996 for -1. The reading with fewer digits is the right one. */
static double code_in_catalogue(double code) {
    uint64_t bits = 0;
    double inverted = 0;
    memcpy(&bits, &code, sizeof bits);
    bits ^= UINT64_MAX >> 1;
    memcpy(&inverted, &bits, sizeof bits);
    bool is_shorter = strlen(numeral_of(inverted).digits) < strlen(numeral_of(code).digits);
    return code < 0 && isfinite(inverted) && is_shorter ? inverted : code;
}

/* The name stays as it is stored, because a label may come before the encoding is known. */
static int add_label(const char *set, readstat_value_t value, const char *name, void *context) {
    dictionary *d = context;
    if (!set || !name || readstat_value_type_class(value) != READSTAT_TYPE_CLASS_NUMERIC ||
        isnan(number_in(value, NULL)))
        return READSTAT_HANDLER_OK;
    d->labels =
        reserve(d->labels, &d->label_capacity, d->n_labels + 1, sizeof *d->labels, &d->status);
    if (d->status)
        return verdict(d);
    value_label *label = &d->labels[d->n_labels++];
    *label = (value_label){.code = number_in(value, NULL)};
    if (d->file->format == &SAS_CATALOGUE)
        label->code = code_in_catalogue(label->code);
    label->set = copy_string(set, &d->status);
    label->name = copy_string(name, &d->status);
    return verdict(d);
}

/* One pass over a file, after which the labels that it gave are decoded. */
static void parse(dictionary *d, package_file *file, readstat_callbacks_t handlers) {
    size_t first = d->n_labels;
    d->file = file;
    handlers.metadata = learn_encoding;
    handlers.value_label = add_label;
    package_parse(file, handlers, 0, d, &d->status);
    for (size_t i = first; !d->status && i < d->n_labels; i++) {
        char *stored = d->labels[i].name;
        d->labels[i].name = word_in(d, stored, &d->labels[i].is_unreadable);
        free(stored);
    }
    d->file = NULL;
}

static void forget_labels(dictionary *d) {
    for (; d->n_labels > 0; d->n_labels--) {
        free(d->labels[d->n_labels - 1].set);
        free(d->labels[d->n_labels - 1].name);
    }
}

static int note_weight(readstat_variable_t *variable, void *context) {
    dictionary *d = context;
    if (!d->weight && readstat_variable_get_name(variable))
        d->weight = word_in(d, readstat_variable_get_name(variable), NULL);
    return verdict(d);
}

/* Not every header counts the rows, and a truncated file should fail before any is used. */
static int count_value(int row, readstat_variable_t *variable, readstat_value_t value,
                       void *context) {
    dictionary *d = context;
    d->declared_missing += readstat_value_is_tagged_missing(value) ||
                           readstat_value_is_defined_missing(value, variable);
    if (readstat_variable_get_index(variable) == 0) {
        bool numeric = readstat_value_type_class(value) == READSTAT_TYPE_CLASS_NUMERIC;
        double first = numeric ? number_in(value, variable) : NAN;
        d->first_rises &= first > d->latest_first;
        d->latest_first = first;
    }
    if ((size_t)row >= d->in->n_rows) {
        d->in->n_rows = (size_t)row + 1;
        d->status = check_stop();
    }
    return verdict(d);
}

/* The data are whole without their labels, and the catalogue may be another file's. */
static void take_catalogue(const package_file *data, const char *path, dictionary *d) {
    package_file catalogue = {.path = path, .encoding = data->encoding, .format = &SAS_CATALOGUE};
    d->status = watch_file(path);
    parse(d, &catalogue, (readstat_callbacks_t){0});
    package_close(&catalogue);
    if (!d->status)
        notice(NOTICE_NOTE, "%s: taking value labels from %s", data->path, path);
    if (d->status != MFGMIX_BAD_INPUT)
        return;
    notice(NOTICE_WARNING,
           "%s: has no value labels, because the catalogue %s is damaged or of a kind that cannot "
           "be read; list any codes for no answer in --also-missing",
           data->path, path);
    forget_labels(d);
    d->status = MFGMIX_OK;
}

/* SAS keeps value labels in a file of their own, named for the data or else formats.sas7bcat. */
static void read_catalogue(const package_file *data, dictionary *d) {
    const char *path = data->path, *slash = strrchr(path, '/'), *dot = strrchr(path, '.');
    int folder = slash ? (int)(slash - path) + 1 : 0;
    int stem = dot && dot - path >= folder ? (int)(dot - path) : (int)strlen(path);
    char *names[] = {format_string(&d->status, "%.*s.sas7bcat", stem, path),
                     format_string(&d->status, "%.*sformats.sas7bcat", folder, path)};
    for (size_t i = 0; !d->status && i < 2; i++)
        if (access(names[i], F_OK) == 0) {
            take_catalogue(data, names[i], d);
            break;
        }
    free(names[0]);
    free(names[1]);
}

static int compare_labels(const void *left, const void *right) {
    const value_label *a = left, *b = right;
    int order = strcmp(a->set, b->set);
    if (!order)
        order = (a->code > b->code) - (a->code < b->code);
    return order ? order : strcmp(a->name, b->name);
}

static void declare_values(dictionary *d, size_t c) {
    const char *set = d->set_of[c];
    column_declaration *column = &d->in->declared[c];
    size_t first = 0, end = d->n_labels;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (strcmp(d->labels[middle].set, set) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    while (end < d->n_labels && !strcmp(d->labels[end].set, set))
        end++;
    if (first == end)
        return;
    column->value_name = allocate(end - first, sizeof(char *), &d->status);
    column->value_code = allocate(end - first, sizeof(double), &d->status);
    for (size_t i = first; !d->status && i < end; i++)
        if (*d->labels[i].name && (i == first || d->labels[i].code != d->labels[i - 1].code)) {
            if (d->labels[i].is_unreadable)
                d->facts[c].fault = "has a value label that cannot be decoded; " ENCODING_ADVICE;
            column->value_code[column->n_values] = d->labels[i].code;
            column->value_name[column->n_values++] = copy_string(d->labels[i].name, &d->status);
        }
}

/* Unless it is told not to, pandas saves a frame's index as a first variable of that name. */
static void set_index_aside(const dictionary *d, tristate index_column) {
    source *in = d->in;
    bool likely = d->first_rises && in->n_columns > 1 && !strcmp(in->column_name[0], "index");
    if (index_column == YES || (index_column == GUESS && likely))
        in->declared[0].role = COLUMN_ASIDE;
    if (index_column == GUESS && likely)
        notice(NOTICE_NOTE,
               "%s: the first variable is a row index, and is not fitted (see "
               "--index-column)",
               in->path);
}

static void report(const dictionary *d) {
    if (d->declared_missing)
        notice(NOTICE_NOTE, "%s: %zu cell%s a code that the file declares missing", d->in->path,
               d->declared_missing, d->declared_missing == 1 ? " has" : "s have");
    if (d->weight)
        notice(NOTICE_NOTE,
               "%s: SPSS weights this file by '%s'; mfgmix does so only with --weights %s",
               d->in->path, d->weight, d->weight);
}

mfgmix_status read_dictionary(package_file *file, tristate index_column, source *in,
                              variable_facts **facts) {
    dictionary d = {.in = in, .latest_first = -INFINITY, .first_rises = true};
    parse(&d, file,
          (readstat_callbacks_t){
              .variable = add_variable, .fweight = note_weight, .value = count_value});
    if (!d.status && (in->n_rows == 0 || in->n_columns == 0))
        d.status = bad_input("%s: there are no rows of data", in->path);
    if (file->format == &SAS_DATA)
        read_catalogue(file, &d);
    if (!d.status && d.n_labels)
        qsort(d.labels, d.n_labels, sizeof *d.labels, compare_labels);
    for (size_t c = 0; !d.status && c < in->n_columns; c++) {
        if (d.set_of[c] && file->format == &SAS_DATA)
            drop_width(d.set_of[c]);
        if (d.set_of[c])
            declare_values(&d, c);
    }
    if (!d.status) {
        set_index_aside(&d, index_column);
        report(&d);
    }
    *facts = d.facts;
    forget_labels(&d);
    text_free(&d.decoded);
    free(d.labels);
    free(d.weight);
    free_strings(d.set_of, in->n_columns);
    return d.status;
}
