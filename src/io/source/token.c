#include "io/source/token.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static const char DIGITS[] = "0123456789";

/* Whether the word is like 12,345 or 1,234,567.8, with `mark` between the thousands. */
static bool groups_thousands(const char *word, char mark) {
    word += *word == '-' || *word == '+';
    size_t lead = strspn(word, DIGITS);
    if (lead == 0 || lead > 3 || *word == '0' || word[lead] != mark)
        return false;
    for (word += lead; *word == mark; word += 4)
        if (strspn(word + 1, DIGITS) != 3)
            return false;
    return !*word || *word == '.' || *word == ',';
}

number_reading read_number(const char *word, char decimal, double *value) {
    size_t digits = 0;
    int64_t whole = 0;
    for (; digits < 15 && word[digits] >= '0' && word[digits] <= '9'; digits++)
        whole = whole * 10 + (word[digits] - '0');
    *value = (double)whole;
    if (digits > 0 && !word[digits])
        return A_NUMBER;

    char plain[128], group = decimal == ',' ? '.' : ',';
    bool grouped = groups_thousands(word, group);
    size_t length = 0;
    for (const char *at = word; *at; at++) {
        bool between_digits = at > word && strchr(DIGITS, at[-1]) && strspn(at + 1, DIGITS);
        if (length + 1 == sizeof plain || (*at == ',' && !between_digits))
            return NOT_A_NUMBER;
        if (*at == ',' && decimal == '.' && !grouped)
            return NOT_A_NUMBER;
        if (!(grouped && *at == group))
            plain[length++] = *at == ',' ? '.' : *at;
    }
    plain[length] = '\0';
    if (!parse_real(plain, value))
        return NOT_A_NUMBER;
    /* A long code of digits stays a word: as a double it would merge with its neighbours. */
    if (fabs(*value) >= 0x1p53 && !strpbrk(plain, ".eE"))
        return NOT_A_NUMBER;
    return grouped && !decimal ? AMBIGUOUS_NUMBER : A_NUMBER;
}

static bool is_among(const char *word, const char *const *words, size_t count, bool exactly) {
    for (size_t i = 0; i < count; i++)
        if (!(exactly ? strcmp : strcasecmp)(word, words[i]))
            return true;
    return false;
}

bool is_usual_missing_word(const char *word) {
    static const char *const usual[] = {"NA", "N/A", "NaN", "#N/A", "<NA>", "?", "."};
    /* Na and Nan are words: an element, and a name. */
    return is_among(word, usual, sizeof usual / sizeof *usual, false) && strcmp(word, "Na") != 0 &&
           strcmp(word, "Nan") != 0;
}

mfgmix_status missing_values_create(const char *list, bool case_sensitive,
                                    missing_values *missing) {
    *missing = (missing_values){.case_sensitive = case_sensitive};
    mfgmix_status status = MFGMIX_OK;
    if (list)
        missing->words = split_list(list, &missing->n_words, &status);
    missing->numbers = allocate(missing->n_words, sizeof(double), &status);
    for (size_t i = 0; !status && i < missing->n_words; i++)
        if (read_number(missing->words[i], 0, &missing->numbers[missing->n_numbers]) == A_NUMBER)
            missing->n_numbers++;
    return status;
}

void missing_values_free(missing_values *missing) {
    free_strings(missing->words, missing->n_words);
    free(missing->numbers);
    *missing = (missing_values){0};
}

bool is_missing_number(const missing_values *missing, double value) {
    bool listed = isnan(value);
    for (size_t i = 0; i < missing->n_numbers; i++)
        listed |= value == missing->numbers[i];
    return listed;
}

bool is_missing_word(const missing_values *missing, const char *word) {
    if (!missing->words)
        return !*word || is_usual_missing_word(word);
    return !*word || is_among(word, (const char *const *)missing->words, missing->n_words,
                              missing->case_sensitive);
}

double as_written(double value) {
    char digits[32];
    for (int precision = 1; value != floor(value) && precision < 9; precision++) {
        (void)snprintf(digits, sizeof digits, "%.*g", precision, value);
        if (strtof(digits, NULL) == value)
            return strtod(digits, NULL);
    }
    return value;
}

mfgmix_status token_of(cell raw, const source *in, const missing_values *missing, token *out) {
    *out = (token){0};
    mfgmix_status status = MFGMIX_OK;
    if (raw.text) {
        char *word = clean_word(raw.text, &status);
        bool absent = status || is_missing_word(missing, word);
        if (!absent && read_number(word, in->decimal, &out->value) != A_NUMBER) {
            out->name = word;
            out->folded = fold_case(word, &status);
            return status;
        }
        free(word);
        if (absent)
            return status;
    } else {
        out->value = in->kind == VALUES_SINGLES ? as_written(raw.number) : raw.number;
    }
    if (is_missing_number(missing, out->value))
        return MFGMIX_OK;
    if (isinf(out->value) || (in->kind == VALUES_INTEGERS && fabs(out->value) >= 0x1p53))
        return bad_input("the value %g cannot be a state; list it in --missing, or recode it",
                         out->value);
    out->name = copy_string(numeral_of(out->value).digits, &status);
    return status;
}

void token_free(token *meaning) {
    free(meaning->name);
    free(meaning->folded);
    *meaning = (token){0};
}

int token_compare(const token *a, const token *b) {
    if (!a->folded != !b->folded)
        return a->folded ? 1 : -1;
    if (!a->folded)
        return (a->value > b->value) - (a->value < b->value);
    int order = strcmp(a->folded, b->folded);
    return order ? order : strcmp(a->name, b->name);
}
