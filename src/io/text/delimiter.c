#include <string.h>
#include <strings.h>

#include "io/source/token.h"
#include "io/text/dialect.h"

enum { RECORDS_TRIED = 60 };

const char *delimiter_name(char delimiter) {
    static const char marks[] = ",;\t |";
    static const char *const names[] = {"commas", "semicolons", "tabs", "spaces", "bars"};
    if (delimiter == NO_DELIMITER)
        return "nothing";
    const char *at = strchr(marks, delimiter);
    return at && delimiter ? names[at - marks] : "the given character";
}

/* The delimiter that Excel's first line "sep=;" names, or 0. */
static mfgmix_status read_sep_line(const char *path, const char *encoding, char *delimiter) {
    decoder in;
    const char *at = "";
    size_t length = 0;
    mfgmix_status status = decoder_open(path, encoding, &in);
    if (!status)
        status = decoder_read(&in, &at, &length);
    size_t quote = length > 0 && *at == '"';
    *delimiter = 0;
    if (!status && length > 5 + 2 * quote && !strncasecmp(at + quote, "sep=", 4) &&
        (strchr("\r\n", at[5 + 2 * quote]) || at[5 + 2 * quote] == at[4 + quote]))
        *delimiter = at[4 + quote];
    decoder_close(&in);
    return status;
}

/* What one candidate makes of the first records. */
typedef struct {
    char mark;
    double share; /* of the records that have its commonest number of cells; 0 if it splits none */
    size_t width;
    bool splits_first; /* record */
    /* Of the last record: */
    bool all_numbers, has_loose_comma, ends_in_comma;
} trial;

static trial judge(const excerpt *sample, char mark) {
    trial t = {.mark = mark, .width = sample->width, .all_numbers = true};
    for (size_t i = 0; i < sample->count; i++)
        if (sample->width > 1 && used_cells(sample->records[i].cells, sample->records[i].count) > 1)
            t.share = (double)sample->at_width / (double)sample->count;
    if (t.share == 0)
        return t;
    t.splits_first = sample->records[0].count > 1;
    const excerpt_record *last = &sample->records[sample->count - 1];
    for (const cell *c = last->cells; c < last->cells + last->count; c++) {
        double value = 0;
        bool is_number = read_number(c->text, 0, &value) != NOT_A_NUMBER;
        t.all_numbers &= is_number || is_usual_missing_word(c->text);
        t.has_loose_comma |= !is_number && strchr(c->text, ',');
        t.ends_in_comma |= c->length && c->text[c->length - 1] == ',';
    }
    return t;
}

static bool beats(trial other, trial best) {
    if (other.mark == ' ' && best.share >= 0.3)
        return best.mark == ',' && other.share >= best.share && other.all_numbers;
    /* A name above phrases is one column, and not a title above several. */
    if (other.mark == ' ' && !other.splits_first && !other.all_numbers)
        return false;
    if (other.mark == ',' && other.share == best.share && other.share > 0)
        return best.ends_in_comma || (best.has_loose_comma && other.width > best.width);
    return other.share > best.share;
}

/* The delimiter is the one that gives the most records the same number of cells. Earlier
   candidates win ties, since commas may be decimal marks and spaces may be part of words. */
mfgmix_status detect_delimiter(const char *path, const source_options *options, dialect *form) {
    char declared = 0;
    mfgmix_status status = read_sep_line(path, options->encoding, &declared);
    form->skip = options->skip_given ? options->skip_rows : declared != 0;
    form->delimiter = options->delimiter ? options->delimiter : declared;
    if (status || form->delimiter)
        return status;

    trial best = {.mark = options->single_column ? '\t' : ','};
    for (const char *mark = options->single_column ? "\t;," : "\t;,| "; *mark; mark++) {
        excerpt sample;
        status = excerpt_read(path, options->encoding, *mark, form->skip, RECORDS_TRIED, &sample);
        trial t = judge(&sample, *mark);
        excerpt_free(&sample);
        if (status == MFGMIX_FAILURE)
            return status;
        /* Quotes that only parse under another delimiter count against this one. */
        t.share *= status ? 0.75 : 1;
        bool is_decimal = *mark == ',' && options->single_column &&
                          (!t.splits_first || (options->decimal == ',' && t.all_numbers));
        if (!is_decimal && beats(t, best))
            best = t;
    }
    form->delimiter = best.mark;
    return MFGMIX_OK;
}
