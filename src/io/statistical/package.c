#include "io/statistical/package.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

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
    file->is_utf8 = !strncasecmp(name, "UTF", 3);
    return MFGMIX_OK;
}

/* GNU libiconv, unlike glibc, calls a letter of UTF-8 incomplete without looking at its bytes. */
static bool could_be_cut(const package_file *file, const char *rest, size_t size) {
    for (size_t i = 1; file->is_utf8 && i < size; i++)
        if (((unsigned char)rest[i] & 0xc0) != 0x80)
            return false;
    return true;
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
        if (cause == EINVAL && !could_be_cut(file, from, left))
            cause = EILSEQ;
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

static readstat_error_t parse_format(readstat_parser_t *parser, const package_file *file,
                                     void *context) {
    if (file->format->maker == BY_STATA)
        return readstat_parse_dta(parser, file->path, context);
    if (file->format == &SPSS)
        return readstat_parse_sav(parser, file->path, context);
    if (file->format == &SPSS_PORTABLE)
        return readstat_parse_por(parser, file->path, context);
    if (file->format == &SAS_DATA)
        return readstat_parse_sas7bdat(parser, file->path, context);
    if (file->format == &SAS_CATALOGUE)
        return readstat_parse_sas7bcat(parser, file->path, context);
    return readstat_parse_xport(parser, file->path, context);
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
        error = parse_format(parser, file, context);
    readstat_parser_free(parser);
    if (!*status && error != READSTAT_OK && error != READSTAT_ERROR_USER_ABORT)
        *status = bad_input("%s: the %s file cannot be read (%s); %s", file->path,
                            file->format->name, readstat_error_message(error), advice_for(error));
}
