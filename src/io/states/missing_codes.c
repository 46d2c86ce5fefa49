#include "io/states/missing_codes.h"

#include <ctype.h>

static const double CODES[] = {
    -999999, -99999, -9999, -9998, -8888, -999,  -998,  -997,   -888,   -777,    -99,     -98,
    -97,     -96,    -95,   -88,   -77,   -66,   -55,   -9,     -8,     -7,      -6,      -5,
    -4,      -3,     -2,    -1,    7,     8,     9,     66,     77,     88,      96,      97,
    98,      99,     255,   666,   777,   888,   996,   997,    998,    999,     7777,    8888,
    9997,    9998,   9999,  77777, 88888, 99998, 99999, 999998, 999999, 9999998, 9999999, 99999999};
enum { N_USUAL = sizeof CODES / sizeof *CODES, WIDE_TABLE = 100 };
_Static_assert((int)N_USUAL <= (int)MOST_CODES, "raise MOST_CODES");

static size_t code_index(double value) {
    size_t low = 0, high = N_USUAL;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (CODES[middle] < value)
            low = middle + 1;
        else
            high = middle;
    }
    return low < N_USUAL && CODES[low] == value ? low : N_USUAL;
}

/* One number in all its spellings. */
typedef struct {
    double value;
    size_t cells;
} value_count;

static bool is_code(value_count t) {
    return code_index(t.value) < N_USUAL;
}

/* How many of the lowest values are codes below a scale that starts at 0 or above. A scale that
   runs through 0, or is as wide below it as above, has none. */
static size_t codes_below(const value_count *values, size_t n) {
    size_t negative = 0;
    while (negative < n && values[negative].value < 0 && is_code(values[negative]))
        negative++;
    if (negative == 0 || negative == n)
        return 0;
    size_t far = 0;
    while (far < negative && values[far].value <= -55)
        far++;
    double least = values[0].value, next = values[negative].value, most = values[n - 1].value;
    if (next < 0 || (far && far < negative && -values[far].value <= most && next == 0))
        return values[far].value > least / 2 && n - far > 1 ? far : 0;
    bool unbroken = least == -(double)negative;
    if (far || !unbroken)
        return far || (n - negative > 1 && (negative > 1 || least == -9 || -least > most + 1) &&
                       -least != most)
                   ? negative
                   : 0;
    return next >= 1 && n - negative > negative && next <= 1 ? negative : 0;
}

/* Whether the values are consecutive whole numbers that do not tail off into the codes above them,
   as counts would. */
static bool is_scale(const value_count *values, size_t n, size_t cells, size_t code_cells) {
    size_t last = values[n - 1].cells;
    return n > 1 && values[0].value <= 1 &&
           values[n - 1].value - values[0].value == (double)(n - 1) &&
           (last >= max_size(3, cells / 50) || code_cells >= max_size(3, 2 * last));
}

/* How many of the highest values are codes that stand well clear of the rest. */
static size_t codes_above(const value_count *values, size_t n, size_t cells) {
    size_t found = 0, code_cells = 0;
    for (size_t rest = n; rest-- > 1 && values[rest].value > 0 && is_code(values[rest]);) {
        double code = values[rest].value, top = values[rest - 1].value;
        code_cells += values[rest].cells;
        bool scale = is_scale(values, rest, cells, code_cells);
        bool stands_clear = code < 10     ? scale && code >= top + 2 && values[n - 1].value >= 8
                            : code == 255 ? scale
                                          : (code >= 2.5 * top && (scale || code_cells > 1)) ||
                                                (code >= top + 8 && code < 100 && rest > 20 &&
                                                 code_cells > max_size(2, values[rest - 1].cells));
        if (stands_clear && (rest > 1 || code > 100))
            found = n - rest;
    }
    return found;
}

/* Stata writes .a to .z, SAS also ._, Mplus *, and spreadsheets their errors. */
static bool is_missing_word(const char *word, bool among_numbers) {
    if (is_usual_missing_word(word) || is_among(word, "null|#null!|n.a.|\\n") ||
        (word[0] == '.' && (isalpha((unsigned char)word[1]) || word[1] == '_') && !word[2]))
        return true;
    return among_numbers &&
           (word[0] == '#' || !word[strspn(word, "*-.?")] ||
            is_among(word, "none|missing|unknown|refused|dk|don't know|nr|nil|\u2013|\u2014"));
}

static mfgmix_status add_suspect(review *r, const column *c, const char *name, size_t cells) {
    size_t i = 0;
    while (i < r->n_suspects && strcmp(r->suspects[i].name, name) != 0)
        i++;
    if (i == MOST_SUSPECTS)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    suspect *s = &r->suspects[i];
    if (i == r->n_suspects)
        *s = (suspect){.name = copy_string(name, &status), .first_column = c->name};
    if (status)
        return status;
    r->n_suspects = max_size(r->n_suspects, i + 1);
    s->columns++;
    s->cells += cells;
    s->needs_column |= c->use == USE_LABELS;
    char *item = format_string(&status, "%s=%s", c->name, name);
    if (!status && s->items.length < LONGEST_OPTION)
        append_item(&s->items, item);
    free(item);
    return status ? status : s->items.status;
}

static mfgmix_status note_numbers(review *r, const column *c, readings *all) {
    mfgmix_status status = MFGMIX_OK;
    value_count *values = allocate(all->numbers, sizeof *values, &status);
    size_t n = 0;
    for (size_t i = 0; !status && i < all->numbers; i++) {
        n += !n || values[n - 1].value != all->items[i].meaning.value;
        values[n - 1].value = all->items[i].meaning.value;
        values[n - 1].cells += all->items[i].entry->count;
    }
    size_t first = n ? codes_below(values, n) : 0;
    size_t end = n ? n - codes_above(values + first, n - first, all->cells) : 0;
    for (size_t j = 0, i = 0; !status && j < n; j++) {
        bool is_suspect = j < first || j >= end;
        for (; i < all->numbers && all->items[i].meaning.value == values[j].value; i++)
            all->items[i].is_suspect = is_suspect;
        if (is_suspect)
            status = add_suspect(r, c, numeral_of(values[j].value).digits, values[j].cells);
        else if (c->use != USE_LABELS && is_code(values[j]))
            r->innocent[code_index(values[j].value)]++;
    }
    free(values);
    return status;
}

mfgmix_status note_missing_codes(review *r, const column *c, readings *all) {
    bool is_image = c->rules.in->kind == VALUES_BYTES && r->n_features > WIDE_TABLE;
    mfgmix_status status = is_image || c->rules.as_text ? MFGMIX_OK : note_numbers(r, c, all);
    /* A list in place of the usual words that leaves out nothing else means to keep them. */
    bool keeps_words = !c->rules.usual_missing && !c->rules.missing && !c->rules.own_missing;
    for (size_t i = all->count - all->words; !status && !keeps_words && i < all->count; i++) {
        reading *item = &all->items[i];
        bool among_words = all->words > 2 && item->meaning.name[0] == '*' && !item->meaning.name[1];
        item->is_suspect = is_missing_word(item->meaning.name, all->numbers > 1) ||
                           (among_words && 4 * item->entry->count < all->cells &&
                            all->items[all->count - 1].meaning.name[0] != '*');
        if (item->is_suspect)
            status = add_suspect(r, c, item->meaning.name, item->entry->count);
    }
    return status;
}

static size_t innocent_columns(const review *r, const suspect *s) {
    double value = 0;
    size_t index = parse_real(s->name, &value) ? code_index(value) : N_USUAL;
    return index < N_USUAL ? r->innocent[index] : 0;
}

static int compare_suspects(const void *a, const void *b) {
    return strcmp(((const suspect *)a)->name, ((const suspect *)b)->name);
}

mfgmix_status warn_of_missing_codes(const review *r) {
    suspect sorted[MOST_SUSPECTS];
    memcpy(sorted, r->suspects, r->n_suspects * sizeof *sorted);
    qsort(sorted, r->n_suspects, sizeof *sorted, compare_suspects);
    text named = {0}, list = {0}, pasted = {0};
    size_t count = 0, cells = 0;
    const char *example = NULL;
    for (const suspect *s = sorted; s < sorted + r->n_suspects; s++) {
        size_t innocent = innocent_columns(r, s);
        /* Among very many columns of counts, a few have such a gap by chance. */
        if (r->n_features > WIDE_TABLE && innocent > s->columns)
            continue;
        if (count++ < 8)
            text_print(&named, "%s'%s'", count > 1 ? ", " : "", s->name);
        cells += s->cells;
        example = example ? example : s->first_column;
        if (innocent || s->needs_column)
            text_print(&list, "%s%s", list.length ? "," : "", text_string(&s->items));
        else
            append_item(&list, s->name);
    }
    append_for_shell(&pasted, text_string(&list));
    if (count)
        notice(NOTICE_WARNING,
               "%s: %s%s, in %zu cell%s (as in column '%s'), %s; if %s no answer, give "
               "--also-missing %s",
               r->path, text_string(&named), count > 8 ? " and others" : "", cells, plural(cells),
               example, count > 1 ? "count as answers" : "counts as an answer",
               count > 1 ? "they mean" : "it means", text_string(&pasted));
    mfgmix_status status = named.status ? named.status : list.status ? list.status : pasted.status;
    text_free(&named);
    text_free(&list);
    text_free(&pasted);
    return status;
}
