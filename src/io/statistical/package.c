#include "io/statistical/package.h"

#include <string.h>

static const package_format STATA = {"Stata", readstat_parse_dta};
static const package_format SPSS = {"SPSS", readstat_parse_sav};
static const package_format SPSS_PORTABLE = {"SPSS portable", readstat_parse_por};
const package_format SAS_DATA = {"SAS", readstat_parse_sas7bdat};
const package_format SAS_CATALOGUE = {"SAS catalogue", readstat_parse_sas7bcat};
const package_format SAS_TRANSPORT = {"SAS transport", readstat_parse_xport};

static bool starts_with(const char *head, size_t size, const char *mark) {
    return size >= strlen(mark) && !memcmp(head, mark, strlen(mark));
}

const package_format *package_format_of(const char *head, size_t size) {
    static const char zeros[12] = {0};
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

static const char *advice_for(readstat_error_t error) {
    switch (error) {
    case READSTAT_ERROR_UNSUPPORTED_CHARSET:
    case READSTAT_ERROR_CONVERT:
    case READSTAT_ERROR_CONVERT_BAD_STRING:
    case READSTAT_ERROR_CONVERT_SHORT_STRING:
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
    if (!error && file->encoding)
        error = readstat_set_file_character_encoding(parser, file->encoding);
    if (!error)
        error = file->format->parse(parser, file->path, context);
    readstat_parser_free(parser);
    if (!*status && error != READSTAT_OK && error != READSTAT_ERROR_USER_ABORT)
        *status = bad_input("%s: the %s file cannot be read (%s); %s", file->path,
                            file->format->name, readstat_error_message(error), advice_for(error));
}
