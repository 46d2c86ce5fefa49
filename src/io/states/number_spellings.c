#include "io/states/number_spellings.h"

#include <ctype.h>

static const char DIGITS[] = "0123456789";

static bool has_leading_zero(const char *number) {
    return number[0] == '0' && isdigit((unsigned char)number[1]);
}

/* The digits after the decimal mark, or 0 for a number with an exponent. */
static size_t decimals(const char *number) {
    const char *mark = strpbrk(number, ".,");
    return mark && !strpbrk(number, "eE") ? strspn(mark + 1, DIGITS) : 0;
}

/* Programs write a whole number with or without decimals, but with only one length of them. */
static bool differ_oddly(const char *a, const char *b) {
    return has_leading_zero(a) != has_leading_zero(b) ||
           (has_leading_zero(a) && strspn(a, "0") != strspn(b, "0")) ||
           (decimals(a) && decimals(b) && decimals(a) != decimals(b));
}

/* As E11.9 or V27. */
static bool is_lettered_code(const char *word) {
    return isupper((unsigned char)word[0]) && strspn(word + 1, DIGITS) >= 2 &&
           !word[1 + strspn(word + 1, "0123456789.")];
}

/* As 1,2,3, the answer to a question with several choices. */
static bool is_list_of_choices(const char *word) {
    const char *comma = strchr(word, ',');
    return comma && strchr(comma + 1, ',') && !word[strspn(word, "0123456789,")] &&
           strspn(comma + 1, DIGITS) < 3;
}

typedef struct {
    const char *odd[2];    /* the first pair, by value and then by bytes, that differs oddly */
    const char *merged[2]; /* likewise, of any pair */
    bool zeros, fractions, commas, points;
} evidence;

static void keep_pair(const char **pair, const char *a, const char *b) {
    if (pair[0])
        return;
    pair[0] = strcmp(a, b) < 0 ? a : b;
    pair[1] = strcmp(a, b) < 0 ? b : a;
}

static evidence weigh_numbers(const readings *all) {
    evidence e = {0};
    for (size_t i = 0, first = 0; i < all->numbers; i++) {
        const reading *item = &all->items[i];
        const char *spelt = item->entry->value.text;
        first = item->meaning.value == all->items[first].meaning.value ? first : i;
        if (!spelt)
            continue;
        e.zeros |= has_leading_zero(spelt);
        e.fractions |= item->meaning.value != floor(item->meaning.value);
        e.commas |= strchr(spelt, ',') != NULL;
        e.points |= strchr(spelt, '.') != NULL;
        for (size_t j = first; j < i; j++) {
            const char *other = all->items[j].entry->value.text;
            if (!other || !*other || !*spelt)
                continue;
            keep_pair(e.merged, other, spelt);
            if (differ_oddly(other, spelt))
                keep_pair(e.odd, other, spelt);
        }
    }
    return e;
}

bool numbers_are_codes(review *r, const column *c, const readings *all) {
    evidence e = weigh_numbers(all);
    bool lettered = false, choices = false;
    for (size_t i = all->count - all->words; i < all->count; i++) {
        lettered |= is_lettered_code(all->items[i].meaning.name);
        choices |= is_list_of_choices(all->items[i].meaning.name);
    }
    bool commas_are_lists = e.commas && !e.points && c->rules.in->decimal != ',';
    bool codes = (e.zeros && e.fractions) || (lettered && (e.merged[0] || e.zeros)) ||
                 (e.commas && choices) || (commas_are_lists && e.odd[0] && strchr(e.odd[0], ','));
    const char *const *pair = e.odd[0] ? e.odd : e.merged;
    if (codes && pair[0])
        notice(NOTICE_NOTE, "%s: column '%s' holds codes, so '%s' and '%s' stay apart", r->path,
               c->name, pair[0], pair[1]);
    if (!codes && e.odd[0] && may_remark(r)) {
        text item = {0}, pasted = {0};
        append_item(&item, c->name);
        append_for_shell(&pasted, text_string(&item));
        notice(NOTICE_WARNING,
               "%s: column '%s': '%s' and '%s' were merged as one number; if they are different "
               "codes, give --as-text %s",
               r->path, c->name, pair[0], pair[1], text_string(&pasted));
        text_free(&item);
        text_free(&pasted);
    }
    return codes;
}
