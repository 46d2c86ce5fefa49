#include "io/source/words.h"

#include <ctype.h>
#include <locale.h>
#include <string.h>
#include <wctype.h>

#include "base/text.h"

bool open_converter(const char *encoding, iconv_t *converter) {
    *converter = iconv_open("UTF-8", encoding);
    return (intptr_t)*converter != -1;
}

/* The length of the valid character at `at`, or 0. */
static size_t next_character(const char *at, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)at;
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    if (*code < 0xc0 || *code >= 0xf8)
        return 0;
    size_t length = *code < 0xe0 ? 2 : *code < 0xf0 ? 3 : 4;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool valid = *code >= least[length] && *code <= 0x10ffff && (*code < 0xd800 || *code > 0xdfff);
    return valid ? length : 0;
}

static void append_character(text *out, uint32_t code) {
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    unsigned char bytes[4];
    for (size_t i = length - 1; i > 0; i--, code >>= 6)
        bytes[i] = (unsigned char)(0x80 | (code & 0x3f));
    bytes[0] = (unsigned char)(length == 1 ? code : 0xf00U >> length | code);
    text_append(out, bytes, length);
}

bool is_utf8(const char *string) {
    uint32_t code = 0;
    for (size_t length = 1; *string && length; string += length)
        length = next_character(string, &code);
    return !*string;
}

char *as_utf8(const char *string, mfgmix_status *status) {
    if (*status || is_utf8(string))
        return copy_string(string, status);
    iconv_t converter;
    if (!open_converter("WINDOWS-1252", &converter)) {
        *status = bad_input("the text is not UTF-8, and this system cannot read Windows-1252");
        return NULL;
    }
    text out = {0};
    for (; *string; string++) {
        char byte = *string, bytes[4], *from = &byte, *to = bytes;
        size_t left = 1, room = sizeof bytes;
        /* Windows reads the five unassigned bytes as the control codes of the same number. */
        if (iconv(converter, &from, &left, &to, &room) == (size_t)-1)
            append_character(&out, (unsigned char)byte);
        else
            text_append(&out, bytes, sizeof bytes - room);
    }
    (void)iconv_close(converter);
    *status = out.status;
    return out.bytes;
}

/* Such languages have a few accented letters among plain ones, and no symbols inside a word. */
bool looks_western(const char *string) {
    size_t letters = 0, others = 0, run = 0;
    for (const unsigned char *at = (const unsigned char *)string; *at; at++) {
        bool high = *at >= 0x80 && *at != 0xa0;
        bool is_symbol =
            high && *at < 0xc0 && !strchr("\x85\x8c\x91\x92\x96\x97\x9c\xad\xb4\xb7", *at);
        run = high ? run + 1 : 0;
        letters += !high && isalpha(*at);
        others += *at >= 0xc0 || (high && run > 1);
        if (run > 2 ||
            (is_symbol && at > (const unsigned char *)string && isalpha(at[-1]) && isalpha(at[1])))
            return false;
    }
    return others < 2 || others <= 2 * letters;
}

bool looks_like_formula(const char *word) {
    double value = 0;
    word += strspn(word, "'");
    return *word && strchr("=+-@\t\r", *word) && !parse_real(word, &value);
}

/* The ordinary character that another stands for, or 0 for one that shows nothing. */
static uint32_t plain_form(uint32_t code) {
    if (code == 0xa0 || code == 0x202f || code == 0x3000)
        return ' ';
    if (code == 0x200b || code == 0xfeff)
        return 0;
    if (code >= 0xff01 && code <= 0xff5e)
        return code - 0xff01 + '!';
    return code == 0x2212 ? '-' : code == '\r' ? '\n' : code;
}

/* Whether the string is printable ASCII with no space at either end. */
static bool is_tidy(const char *string) {
    const char *at = string;
    while (*at >= ' ' && *at <= '~')
        at++;
    return !*at && (at == string || (*string != ' ' && at[-1] != ' '));
}

static char *tidy(const char *string, bool plain, mfgmix_status *status) {
    if (is_tidy(string))
        return copy_string(string, status);
    char *valid = as_utf8(string, status);
    text out = {.status = *status};
    size_t kept = 0;
    for (const char *at = valid; at && *at;) {
        uint32_t code = 0;
        at += max_size(next_character(at, &code), 1);
        uint32_t form = plain_form(code);
        bool blank = !form || form == ' ' || form == '\t' || form == '\n';
        if ((out.length || !blank) && (form || !plain))
            append_character(&out, plain ? form : code);
        kept = blank ? kept : out.length;
    }
    out.length = kept;
    text_append(&out, "", 0);
    free(valid);
    *status = out.status;
    return out.bytes;
}

char *trimmed(const char *string, mfgmix_status *status) {
    return tidy(string, false, status);
}

char *clean_word(const char *word, mfgmix_status *status) {
    char *clean = tidy(word, true, status);
    if (!*status && *clean == '\'' && looks_like_formula(clean))
        memmove(clean, clean + 1, strlen(clean));
    return clean;
}

/* The program's own locale stays "C". This one is NULL on a system that lacks it. */
static locale_t unicode_locale(void) {
    static _Thread_local locale_t unicode;
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    return unicode;
}

static uint32_t lower_case(uint32_t code) {
    if (code < 0x80)
        return code >= 'A' && code <= 'Z' ? code + ('a' - 'A') : code;
    return unicode_locale() ? towlower_l(code, unicode_locale()) : code;
}

static bool same_letters(const char *a, const char *b) {
    while (*a && *b) {
        uint32_t of_a = 0, of_b = 0;
        a += max_size(next_character(a, &of_a), 1);
        b += max_size(next_character(b, &of_b), 1);
        if (of_a != of_b && lower_case(of_a) != lower_case(of_b))
            return false;
    }
    return !*a && !*b;
}

char *fold_case(const char *string, mfgmix_status *status) {
    text out = {.status = *status};
    text_append(&out, "", 0);
    while (*string) {
        uint32_t code = 0;
        string += max_size(next_character(string, &code), 1);
        append_character(&out, lower_case(code));
    }
    *status = out.status;
    return out.bytes;
}

/* The transliteration has a ? for each character that has none. */
static bool transliterate(const char *string, char *out, size_t room) {
    iconv_t converter = iconv_open("ASCII//TRANSLIT", "UTF-8");
    if ((intptr_t)converter == -1)
        return false;
    locale_t before = uselocale(unicode_locale());
    char *from = (char *)string;
    size_t left = strlen(string);
    bool done = iconv(converter, &from, &left, &out, &room) != (size_t)-1;
    (void)uselocale(before);
    (void)iconv_close(converter);
    return done;
}

char *skeleton_of(const char *string, mfgmix_status *status) {
    size_t room = 4 * strlen(string), length = 0;
    char *ascii = allocate(room + 1, 1, status);
    bool is_ascii = true;
    for (const char *at = string; *at; at++)
        is_ascii = is_ascii && (unsigned char)*at < 0x80;
    if (!ascii || (!is_ascii && (!transliterate(string, ascii, room) || strchr(ascii, '?')))) {
        free(ascii);
        return NULL;
    }
    for (const char *at = is_ascii ? string : ascii; *at; at++)
        if (!isspace((unsigned char)*at) && (*at != '.' || at[1]))
            ascii[length++] = *at;
    ascii[length] = '\0';
    return ascii;
}

static size_t count_accents(const char *string, bool combining) {
    size_t count = 0;
    while (*string) {
        uint32_t code = 0;
        string += max_size(next_character(string, &code), 1);
        count += combining ? code >= 0x300 && code < 0x370
                           : code >= 0xc0 && (code < 0x300 || code >= 0x370);
    }
    return count;
}

bool same_but_for_case(const char *a, const char *b) {
    if (same_letters(a, b))
        return true;
    /* macOS writes an accent as a character of its own, after its letter. */
    if (!strpbrk(a, "\xcc\xcd") == !strpbrk(b, "\xcc\xcd"))
        return false;
    bool a_is_split = count_accents(a, true) > 0;
    if (!count_accents(a_is_split ? a : b, true) || !count_accents(a_is_split ? b : a, false))
        return false;
    mfgmix_status status = MFGMIX_OK;
    char *of_a = skeleton_of(a, &status), *of_b = skeleton_of(b, &status);
    bool same = of_a && of_b && same_letters(of_a, of_b);
    free(of_a);
    free(of_b);
    return same;
}
