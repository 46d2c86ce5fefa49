#include "io/statistical/package.h"

#include <errno.h>
#include <string.h>

static const package_format STATA = {"Stata", BY_STATA, readstat_parse_dta};
const package_format STATA_119 = {"Stata", BY_STATA, readstat_parse_dta};
const package_format SPSS = {"SPSS", BY_SPSS, readstat_parse_sav};
static const package_format SPSS_PORTABLE = {"SPSS portable", BY_SPSS, readstat_parse_por};
const package_format SAS_DATA = {"SAS", BY_SAS, readstat_parse_sas7bdat};
const package_format SAS_CATALOGUE = {"SAS catalogue", BY_SAS, readstat_parse_sas7bcat};
const package_format SAS_TRANSPORT = {"SAS transport", BY_SAS, readstat_parse_xport};

static bool starts_with(const char *head, size_t size, const char *mark) {
    return size >= strlen(mark) && !memcmp(head, mark, strlen(mark));
}

const package_format *package_format_of(const char *head, size_t size) {
    static const char zeros[12] = {0};
    if (starts_with(head, size, "<stata_dta><header><release>119"))
        return &STATA_119;
    /* Before Stata 13: the release, the byte order, and a file type of 1. */
    if (starts_with(head, size, "<stata_dta>") || (size > 3 && head[0] >= 102 && head[0] <= 115 &&
                                                   (head[1] == 1 || head[1] == 2) && head[2] == 1))
        return &STATA;
    if (starts_with(head, size, "$FL2") || starts_with(head, size, "$FL3"))
        return &SPSS;
    if (memmem(head, min_size(size, 256), " SPSS PORT FILE", 15))
        return &SPSS_PORTABLE;
    if (starts_with(head, size, "HEADER RECORD*******LIB"))
        return &SAS_TRANSPORT;
    if (size < 16 || memcmp(head, zeros, sizeof zeros) != 0 ||
        memcmp(head + 12, "\xc2\xea\x81", 3) != 0)
        return NULL;
    return head[15] == 0x63 ? &SAS_CATALOGUE : &SAS_DATA;
}

void package_close(package_file *file) {
    if (file->converter)
        (void)iconv_close(file->converter);
}

mfgmix_status package_learn_encoding(package_file *file, const readstat_metadata_t *metadata) {
    const char *name = file->encoding ? file->encoding : metadata->file_encoding;
    if (!name && file->format == &STATA && metadata->file_format_version < 118)
        name = "WINDOWS-1252";
    /* A portable file has a table of its characters, which ReadStat always applies. */
    if (!name || file->format == &SPSS_PORTABLE)
        name = "UTF-8";
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return bad_input("%s: the encoding '%s' is unknown; give --encoding with a name that "
                         "iconv -l lists",
                         file->path, name);
    file->converter = converter;
    return MFGMIX_OK;
}

bool package_decode(const package_file *file, const char *stored, text *out) {
    bool is_sound = true;
    char *from = (char *)stored, piece[256];
    size_t left = strlen(stored);
    for (bool is_done = false; !is_done;) {
        char *to = piece;
        size_t room = sizeof piece;
        /* A last call without input gives out a letter that iconv may have held back. */
        is_done = left == 0;
        size_t outcome = iconv(file->converter, is_done ? NULL : &from, &left, &to, &room);
        int cause = outcome == (size_t)-1 ? errno : 0;
        text_append(out, piece, sizeof piece - room);
        if (cause == EINVAL) /* A field of fixed width has cut the last letter short. */
            left = 0;
        if (cause == EILSEQ && left > 0) {
            text_append(out, "?", 1);
            from++, left--;
        }
        is_sound &= cause != EILSEQ;
    }
    text_append(out, "", 1);
    return is_sound;
}

void drop_width(char *format) {
    for (size_t end = strlen(format); end > 0 && strchr("0123456789.", format[end - 1]); end--)
        format[end - 1] = '\0';
}

static const char *advice_for(readstat_error_t error) {
    switch (error) {
    case READSTAT_ERROR_UNSUPPORTED_CHARSET:
        return "give the encoding of its text with --encoding";
    case READSTAT_ERROR_UNSUPPORTED_COMPRESSION:
    case READSTAT_ERROR_UNSUPPORTED_FILE_FORMAT_VERSION:
        return "save it again in another version, or as CSV";
    default:
        return "it may be damaged or truncated";
    }
}

void package_parse(const package_file *file, readstat_callbacks_t handlers, size_t first_row,
                   void *context, mfgmix_status *status) {
    readstat_parser_t *parser = *status ? NULL : readstat_parser_init();
    if (!parser) {
        *status = *status ? *status : failure("%s: out of memory", file->path);
        return;
    }
    parser->handlers = handlers;
    readstat_error_t error = readstat_set_row_offset(parser, (long)first_row);
    if (!error)
        error = readstat_set_handler_character_encoding(parser, NULL);
    /* Without a limit, ReadStat finds no rows in a plain file that does not count them. */
    if (!error && file->format == &SPSS)
        error = readstat_set_row_limit(parser, INT32_MAX);
    if (!error && file->encoding)
        error = readstat_set_file_character_encoding(parser, file->encoding);
    if (!error)
        error = file->format->parse(parser, file->path, context);
    readstat_parser_free(parser);
    if (!*status && error != READSTAT_OK && error != READSTAT_ERROR_USER_ABORT)
        *status = bad_input("%s: the %s file cannot be read (%s); %s", file->path,
                            file->format->name, readstat_error_message(error), advice_for(error));
}
