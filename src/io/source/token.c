#include "io/source/token.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static const char DIGITS[] = "0123456789";

/* The mark between the thousands of a word like 12,345 or 1 234 567.8, or 0. Sets *rest to what
   follows them. */
static char thousands_mark(const char *word, const char **rest) {
    word += *word == '-' || *word == '+';
    size_t lead = strspn(word, DIGITS);
    char mark = word[lead];
    if (lead == 0 || lead > 3 || *word == '0' || !mark || !strchr(",. '", mark))
        return 0;
    for (word += lead; *word == mark; word += 4)
        if (strspn(word + 1, DIGITS) != 3)
            return 0;
    *rest = word;
    return !*word || *word == '.' || *word == ',' ? mark : '\0';
}

number_reading read_number(const char *word, char decimal, double *value) {
    size_t digits = 0;
    int64_t whole = 0;
    for (; digits < 15 && word[digits] >= '0' && word[digits] <= '9'; digits++)
        whole = whole * 10 + (word[digits] - '0');
    *value = (double)whole;
    if (digits > 0 && !word[digits])
        return A_NUMBER;

    const char *rest = "";
    char plain[128], group = thousands_mark(word, &rest);
    if (group == decimal || (group == '.' && !decimal && !*rest))
        group = 0;
    bool ambiguous = (group == '.' || group == ',') && !*rest && decimal != '.' && decimal != ',';
    size_t length = 0;
    for (const char *at = word; *at; at++) {
        bool between_digits = at > word && strchr(DIGITS, at[-1]) && strspn(at + 1, DIGITS);
        if (length + 1 == sizeof plain || (*at == ',' && !between_digits))
            return NOT_A_NUMBER;
        if (*at == ',' && decimal == '.' && group != ',')
            return NOT_A_NUMBER;
        if (*at != group)
            plain[length++] = *at == ',' ? '.' : *at;
    }
    plain[length] = '\0';
    if (!parse_real(plain, value))
        return NOT_A_NUMBER;
    /* A long code of digits stays a word: as a double it would merge with its neighbours. */
    if (fabs(*value) >= 0x1p53 && !strpbrk(plain, ".eE"))
        return NOT_A_NUMBER;
    return ambiguous ? AMBIGUOUS_NUMBER : A_NUMBER;
}

bool is_usual_missing_word(const char *word) {
    static const char *const usual[] = {"NA", "N/A", "NaN", "#N/A", "<NA>", "?", "."};
    bool is_number = *word >= '0' && *word <= '9';
    for (size_t i = 0; !is_number && i < sizeof usual / sizeof *usual; i++)
        /* Na and Nan are words: an element, and a name. */
        if (!strcasecmp(word, usual[i]))
            return strcmp(word, "Na") != 0 && strcmp(word, "Nan") != 0;
    return false;
}

bool is_total_word(const char *word) {
    return is_among(word, "total|totals|total:|grand total|subtotal|sum|sums|mean|average|gesamt|"
                          "summe|totale|totaal");
}

mfgmix_status value_list_add(value_list *list, const char *word) {
    mfgmix_status status = MFGMIX_OK;
    size_t n = list->count;
    list->words = reserve(list->words, &list->word_room, n + 1, sizeof *list->words, &status);
    list->numbers = reserve(list->numbers, &list->number_room, n + 1, sizeof(double), &status);
    char *clean = clean_word(word, &status);
    if (status) {
        free(clean);
        return status;
    }
    if (read_number(clean, 0, &list->numbers[n]) != A_NUMBER)
        list->numbers[n] = NAN;
    list->words[list->count++] = clean;
    return MFGMIX_OK;
}

void value_list_free(value_list *list) {
    free_strings(list->words, list->count);
    free(list->numbers);
    *list = (value_list){0};
}

static size_t place_of_number(const value_list *list, double value) {
    size_t i = 0;
    while (i < list->count && list->numbers[i] != value)
        i++;
    return i;
}

static size_t place_of_word(const value_list *list, const char *word, bool case_sensitive) {
    for (size_t i = 0; i < list->count; i++)
        if (!strcmp(word, list->words[i]))
            return i;
    for (size_t i = 0; !case_sensitive && i < list->count; i++)
        if (same_but_for_case(word, list->words[i]))
            return i;
    return list->count;
}

size_t place_in_list(const value_list *list, const token *meaning, bool case_sensitive) {
    size_t place = place_of_word(list, meaning->name, case_sensitive);
    bool is_number = meaning->kind == TOKEN_NUMBER || meaning->kind == TOKEN_LABELLED;
    return place == list->count && is_number ? place_of_number(list, meaning->value) : place;
}

static bool is_missing_number(const cell_rules *rules, double value) {
    const value_list *all = rules->missing, *own = rules->own_missing;
    return isnan(value) || (all && place_of_number(all, value) < all->count) ||
           (own && place_of_number(own, value) < own->count);
}

static bool is_missing_word(const cell_rules *rules, const char *word) {
    const value_list *all = rules->missing, *own = rules->own_missing;
    return !*word || (rules->usual_missing && is_usual_missing_word(word)) ||
           (all && place_of_word(all, word, rules->case_sensitive) < all->count) ||
           (own && place_of_word(own, word, rules->case_sensitive) < own->count);
}

/* Any six digits survive single precision, so there is no need to try fewer. A power of ten up to
   the 22nd is exact, which makes the quotient the very double that the digits would be read as. */
double as_written(double value) {
    if (value == floor(value) || fabs(value) < 1e-14)
        return value;
    double power = 1;
    while (fabs(value) * power < 1e5)
        power *= 10;
    while (fabs(value) * power < 1e8) {
        const double rounded = nearbyint(value * power) / power;
        if ((float)rounded == value)
            return rounded;
        power *= 10;
    }
    return value;
}

/* The file's name for a number. Two numbers under one label are told apart by their codes. */
static char *label_of(const column_declaration *declared, double value, mfgmix_status *status) {
    size_t count = declared && declared->value_code ? declared->n_values : 0, at = 0;
    while (at < count && declared->value_code[at] != value)
        at++;
    if (at == count || !*declared->value_name[at])
        return NULL;
    const char *label = declared->value_name[at];
    double other = 0;
    bool clashes = read_number(label, '.', &other) == A_NUMBER && other != value;
    for (size_t i = 0; clashes && i < count; i++)
        clashes = declared->value_code[i] != other;
    for (size_t i = 0; i < count; i++)
        clashes |= declared->value_code[i] != value && !strcmp(declared->value_name[i], label);
    char *clean = clean_word(label, status);
    if (!clashes || *status)
        return clean;
    char *name = format_string(status, "%s (%s)", clean, numeral_of(value).digits);
    free(clean);
    return name;
}

static mfgmix_status number_token(double value, const cell_rules *rules, token *out) {
    if (is_missing_number(rules, value))
        return MFGMIX_OK;
    if (isinf(value) || (rules->in->kind == VALUES_INTEGERS && fabs(value) >= 0x1p53))
        return bad_input("the value %g cannot be a state; list it in --missing, or recode it",
                         value);
    mfgmix_status status = MFGMIX_OK;
    char *label = label_of(rules->declared, value, &status);
    if (label && (status || is_missing_word(rules, label)))
        free(label);
    else if (label)
        *out = (token){TOKEN_LABELLED, label, NULL, value};
    else
        *out = (token){TOKEN_NUMBER, copy_string(numeral_of(value).digits, &status), NULL, value};
    return status;
}

static bool is_listed(const column_declaration *declared, const char *name, double *place) {
    for (size_t i = 0; declared && !declared->value_code && i < declared->n_values; i++)
        if (!strcmp(declared->value_name[i], name)) {
            *place = (double)i;
            return true;
        }
    return false;
}

static mfgmix_status text_token(const char *spelt, const cell_rules *rules, token *out) {
    mfgmix_status status = MFGMIX_OK;
    char *word = clean_word(spelt, &status);
    if (!status && !*word && rules->blank) {
        free(word);
        word = copy_string(rules->blank, &status);
    }
    if (status || is_missing_word(rules, word)) {
        free(word);
        return status;
    }
    double value = 0, place = 0;
    /* A state has its place in the order whichever way its point is read. */
    char decimal = rules->in->decimal == DECIMAL_IN_DOUBT ? '\0' : rules->in->decimal;
    bool is_number = read_number(word, decimal, &value) == A_NUMBER;
    bool shortest = is_number && !strcmp(word, numeral_of(value).digits);
    if (!(shortest && is_missing_number(rules, value)) &&
        is_listed(rules->declared, spelt, &place)) {
        *out = (token){TOKEN_LISTED, word, NULL, place};
    } else if (!is_number) {
        *out = (token){TOKEN_WORD, word, fold_case(word, &status), 0};
    } else if (shortest ? !rules->declared && !is_missing_number(rules, value) : rules->as_text) {
        *out = (token){TOKEN_NUMBER, word, NULL, value};
    } else {
        free(word);
        status = number_token(value, rules, out);
    }
    return status;
}

mfgmix_status token_of(cell raw, const cell_rules *rules, token *out) {
    *out = (token){0};
    if (raw.text || (rules->blank && is_blank(raw)))
        return text_token(raw.text ? raw.text : "", rules, out);
    double value = rules->in->kind == VALUES_SINGLES ? as_written(raw.number) : raw.number;
    return number_token(value, rules, out);
}

void token_free(token *meaning) {
    free(meaning->name);
    free(meaning->folded);
    *meaning = (token){0};
}

int token_compare(const token *a, const token *b) {
    token_kind of_a = a->kind == TOKEN_LABELLED ? TOKEN_NUMBER : a->kind;
    token_kind of_b = b->kind == TOKEN_LABELLED ? TOKEN_NUMBER : b->kind;
    if (of_a != of_b)
        return of_a < of_b ? -1 : 1;
    int order = of_a == TOKEN_WORD ? strcmp(a->folded, b->folded)
                                   : (a->value > b->value) - (a->value < b->value);
    return order ? order : strcmp(a->name, b->name);
}

mfgmix_status cell_number(cell raw, const cell_rules *rules, double *value) {
    *value = raw.text ? NAN : raw.number;
    number_reading reading = raw.text ? read_number(raw.text, rules->in->decimal, value) : A_NUMBER;
    bool has_labels = rules->declared && rules->declared->value_code;
    if (reading == A_NUMBER && !isnan(*value) && !has_labels) {
        *value = is_missing_number(rules, *value) ? NAN : *value;
        return MFGMIX_OK;
    }
    token meaning;
    cell_rules unlisted = *rules;
    unlisted.declared = has_labels ? rules->declared : NULL;
    mfgmix_status status = token_of(raw, &unlisted, &meaning);
    *value = meaning.name ? meaning.value : NAN;
    if (!status && meaning.name && (meaning.kind == TOKEN_WORD || reading == AMBIGUOUS_NUMBER))
        status = bad_input(reading == AMBIGUOUS_NUMBER
                               ? "'%s' could have a decimal comma or group thousands, and is not a "
                                 "number without --decimal comma or --decimal point"
                               : "'%s' is not a number",
                           meaning.name);
    token_free(&meaning);
    return status;
}
