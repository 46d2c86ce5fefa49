#include "io/source/words.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <utf8proc.h>

#include "base/text.h"

static bool is_ascii(const char *string) {
    unsigned char bits = 0;
    for (size_t i = 0, length = strlen(string); i < length; i++)
        bits |= (unsigned char)string[i];
    return bits < 0x80;
}

size_t next_character(const char *at, int32_t *code) {
    utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)at, -1, code);
    return length > 0 ? (size_t)length : 1;
}

bool is_utf8(const char *string) {
    int32_t code = 0;
    for (const char *at = is_ascii(string) ? "" : string; *at && code >= 0;)
        at += next_character(at, &code);
    return code >= 0;
}

/* Applies utf8proc's `options`, after `change` has had each character, if it is not NULL. */
static char *mapped(const char *string, int options, utf8proc_custom_func change,
                    mfgmix_status *status) {
    if (*status)
        return NULL;
    uint8_t *out = NULL;
    utf8proc_ssize_t length =
        utf8proc_map_custom((const uint8_t *)string, 0, &out,
                            (utf8proc_option_t)(UTF8PROC_NULLTERM | options), change, NULL);
    if (length == UTF8PROC_ERROR_INVALIDUTF8)
        *status = bad_input("'%.60s' is not UTF-8; " NAME_THE_ENCODING, string);
    else if (length < 0)
        *status = failure("%s", utf8proc_errmsg(length));
    return (char *)out;
}

bool looks_like_formula(const char *word) {
    double value = 0;
    word += strspn(word, "'");
    return *word && strchr("=+-@\t\r", *word) && !parse_real(word, &value);
}

enum { ZERO_WIDTH_SPACE = 0x200b };

/* The ordinary character that another stands for. */
static int32_t plain_form(int32_t code, void *unused) {
    (void)unused;
    if (code == 0xa0 || code == 0x202f || code == 0x3000)
        return ' ';
    if (code >= 0xff01 && code <= 0xff5e)
        return code - 0xff01 + '!';
    return code == 0xfeff ? ZERO_WIDTH_SPACE : code == 0x2212 ? '-' : code == '\r' ? '\n' : code;
}

/* Whether the string is printable ASCII with no space at either end. */
static bool is_tidy(const char *string) {
    const char *at = string;
    while (*at >= ' ' && *at <= '~')
        at++;
    return !*at && (at == string || (*string != ' ' && at[-1] != ' '));
}

/* Takes the blanks off both ends and, if the result is to be `plain`, drops invisible spaces. */
static char *tidy(const char *string, bool plain, mfgmix_status *status) {
    if (is_tidy(string))
        return copy_string(string, status);
    char *out = mapped(string, plain ? UTF8PROC_COMPOSE | UTF8PROC_STABLE : 0,
                       plain ? plain_form : NULL, status);
    if (!out)
        return NULL;
    size_t length = 0, kept = 0;
    for (const char *at = out; *at;) {
        int32_t code = 0;
        size_t bytes = next_character(at, &code);
        code = plain_form(code, NULL);
        bool blank = code == ZERO_WIDTH_SPACE || code == ' ' || code == '\t' || code == '\n';
        if ((length || !blank) && !(plain && code == ZERO_WIDTH_SPACE)) {
            memmove(out + length, at, bytes);
            length += bytes;
        }
        kept = blank ? kept : length;
        at += bytes;
    }
    out[kept] = '\0';
    return out;
}

char *trimmed(const char *string, mfgmix_status *status) {
    return tidy(string, false, status);
}

char *plain_word(const char *word, mfgmix_status *status) {
    return tidy(word, true, status);
}

char *clean_word(const char *word, mfgmix_status *status) {
    char *clean = plain_word(word, status);
    if (clean && *clean == '\'' && looks_like_formula(clean))
        memmove(clean, clean + 1, strlen(clean));
    return clean;
}

static int32_t lower_case(int32_t code, void *unused) {
    (void)unused;
    return utf8proc_tolower(code);
}

char *fold_case(const char *string, mfgmix_status *status) {
    return mapped(string, 0, lower_case, status);
}

bool same_word(const char *a, const char *b, bool case_sensitive) {
    if (is_ascii(a) && is_ascii(b))
        return !(case_sensitive ? strcmp(a, b) : strcasecmp(a, b));
    if (!is_utf8(a) || !is_utf8(b))
        return !strcmp(a, b);
    mfgmix_status status = MFGMIX_OK;
    utf8proc_custom_func change = case_sensitive ? NULL : lower_case;
    char *of_a = mapped(a, UTF8PROC_DECOMPOSE, change, &status);
    char *of_b = mapped(b, UTF8PROC_DECOMPOSE, change, &status);
    bool same = of_a && of_b && !strcmp(of_a, of_b);
    free(of_a);
    free(of_b);
    return same;
}

char *skeleton_of(const char *string, mfgmix_status *status) {
    char *bare =
        mapped(string, UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_STRIPMARK | UTF8PROC_LUMP,
               NULL, status);
    if (!bare || !is_ascii(bare)) {
        free(bare);
        return NULL;
    }
    size_t length = 0;
    for (const char *at = bare; *at; at++)
        if (!isspace((unsigned char)*at) && (*at != '.' || at[1]))
            bare[length++] = *at;
    bare[length] = '\0';
    return bare;
}

/* Goes on for as long as the text fits in `most` columns. The console shows a control character,
   or a byte that is no character, in one column. */
static size_t measure(const char *string, size_t most, size_t *width) {
    size_t bytes = 0;
    for (*width = 0; string[bytes];) {
        int32_t code = 0;
        size_t length = next_character(string + bytes, &code);
        size_t columns = code < 0xa0 ? 1 : (size_t)utf8proc_charwidth(code);
        if (*width + columns > most)
            break;
        *width += columns;
        bytes += length;
    }
    return bytes;
}

size_t display_width(const char *string) {
    size_t width = 0;
    (void)measure(string, SIZE_MAX, &width);
    return width;
}

size_t bytes_within(const char *string, size_t width) {
    size_t used = 0;
    return measure(string, width, &used);
}
