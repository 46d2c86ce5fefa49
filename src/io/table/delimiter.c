#include <string.h>
#include <strings.h>

#include "io/table/dialect.h"
#include "io/table/token.h"

enum { RECORDS_TRIED = 60 };

const char *delimiter_name(char delimiter) {
    static const char marks[] = ",;\t |";
    static const char *const names[] = {"commas", "semicolons", "tabs", "spaces", "bars"};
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

static bool ends_in_numbers(const excerpt *sample) {
    const excerpt_record *last = &sample->records[sample->count - 1];
    double value = 0;
    for (size_t i = 0; i < last->count; i++)
        if (read_number(last->cells[i].text, 0, &value) == NOT_A_NUMBER)
            return false;
    return true;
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

    form->delimiter = ',';
    double best = 0;
    for (const char *mark = options->single_column ? "\t;," : "\t;,| "; *mark; mark++) {
        excerpt sample;
        status = excerpt_read(path, options->encoding, *mark, form->skip, RECORDS_TRIED, &sample);
        double share = sample.width > 1 ? (double)sample.at_width / (double)sample.count : 0;
        /* Quotes that only parse under another delimiter count against this one. */
        share *= status ? 0.75 : 1;
        bool wins = share > best;
        if (*mark == ' ' && best >= 0.3)
            wins = form->delimiter == ',' && share >= best && ends_in_numbers(&sample);
        if (wins) {
            best = share;
            form->delimiter = *mark;
        }
        excerpt_free(&sample);
        if (status == MFGMIX_FAILURE)
            return status;
    }
    return MFGMIX_OK;
}
