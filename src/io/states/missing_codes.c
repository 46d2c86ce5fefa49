#include "io/states/missing_codes.h"

#include <ctype.h>

#include "data/covariates.h"

bool looks_like_code(double value) {
    double size = fabs(value), whole = floor(size);
    if (!(size >= 1 && size < 1e16))
        return false;
    uint64_t digits = (uint64_t)whole, last = digits % 10, lead = digits / 10;
    if (size != whole &&
        (last != 9 || !lead || !(fabs(size - whole - 0.945) < 0.046))) /* .9 to .99 */
        return false;
    if (!lead)
        return value < 0 || last >= 7;
    uint64_t repeated = lead % 10;
    while (lead % 10 == repeated && lead)
        lead /= 10;
    uint64_t lowest = value < 0 || size > 100 ? 5 : 6;
    return value == 255 || (!lead && last >= lowest && (repeated == 9 || repeated == last));
}

/* Such a number is too often a true value to be doubted, except far above a scale. */
static bool is_weak_code(double value) {
    return value == floor(value) &&
           ((value >= 22 && value <= 55 && fmod(value, 11) == 0) || (value >= 90 && value <= 95));
}

/* Such a code is known even among true values on both sides of it. */
static bool is_long_code(double value) {
    return (value > 99990 || value < -990) && looks_like_code(value);
}

static bool is_unnamed_missing(const column *c, const token *meaning) {
    const value_list *list = c->unnamed_missing;
    return list && place_in_list(list, meaning, c->rules.case_sensitive) < list->count;
}

/* One number in all its spellings. */
typedef struct {
    double value;
    size_t cells;
    bool may_be_code;
    doubt_level doubt;
} value_count;

/* Whether the values are the answers to a question: consecutive whole numbers that do not tail off
   into the codes above them, as counts would. Some surveys code yes and no as 1 and 5. */
static bool is_scale(const value_count *values, size_t n, size_t cells, size_t code_cells) {
    value_count first = values[0], last = values[n - 1];
    if (n == 2 && first.value == 1 && last.value == 5)
        return 5 * code_cells < cells;
    return n > 1 && first.value <= 1 && last.value - first.value == (double)(n - 1) &&
           (last.cells >= max_size(3, cells / 50) || code_cells >= max_size(3, 2 * last.cells));
}

/* The doubt that the values from `rest` on are codes above the others. */
static doubt_level doubt_above(const column *c, const value_count *values, size_t n, size_t rest) {
    size_t cells = 0, code_cells = 0, last = values[rest - 1].cells;
    for (size_t i = 0; i < n; i++)
        *(i < rest ? &cells : &code_cells) += values[i].cells;
    cells += code_cells;
    double code = values[rest].value, top = values[rest - 1].value;
    bool scale = is_scale(values, rest, cells, code_cells), far = code >= 2.5 * top;
    if (code < top + 2 || (c->use == USE_WEIGHTS && (code < 99 || code < 5 * top)))
        return NO_DOUBT;
    if (!values[rest].may_be_code)
        return scale && far && code_cells >= 3 ? CERTAIN : NO_DOUBT;
    if (code < 10 && rest <= 20) {
        /* A true scale would have put about this many cells into the gap. */
        double expected = (code - top - 1) * (double)min_size(last, code_cells);
        bool clear = code_cells >= 3 && (expected >= 10 || code_cells >= max_size(10, 3 * last));
        /* A large share may be one pole of a scale from 1 to 9, or a group with that number. */
        bool large = 4 * code_cells >= cells && (n - rest > 2 || c->use != USE_FEATURE);
        bool weekdays = values[0].value == 0 && top >= 3 && values[n - 1].value == 7;
        return !scale ? POSSIBLE : clear && !large && !weekdays ? CERTAIN : LIKELY;
    }
    if (code == 255 && !scale)
        return POSSIBLE;
    if (rest == 1)
        return code > 100 ? LIKELY : POSSIBLE;
    if (far && (scale || code_cells >= 3 || (code > 990 && code >= 8 * top)))
        return CERTAIN;
    /* Ages may reach 99, but do not heap up there after a gap. */
    if (rest > 20 && code >= top + 8 && code_cells > 2)
        return code_cells >= 5 ? CERTAIN : LIKELY;
    return far && code_cells > 1 ? LIKELY : POSSIBLE;
}

/* The doubt that the first `count` values are codes below the others. */
static doubt_level doubt_below(const value_count *values, size_t n, size_t count) {
    size_t cells = 0;
    for (size_t i = 0; i < count; i++)
        cells += values[i].cells;
    double least = values[0].value, code = values[count - 1].value;
    double next = values[count].value, most = values[n - 1].value, gap = next - code;
    if (code <= -55)
        return next < code / 2.5                             ? POSSIBLE
               : -code > most || cells >= (next < 0 ? 5 : 2) ? CERTAIN
                                                             : LIKELY;
    if (next < 0)
        return gap >= 3 && -code > most && cells >= 3 ? CERTAIN : NO_DOUBT;
    /* A signed scale is as wide below 0 as above it, or has even steps. */
    if (-least == most || n - count < 2 || (gap > 1 && values[count + 1].value == next + gap))
        return NO_DOUBT;
    if (gap > 1)
        return cells >= 3 && (next > 0 || gap > 2) ? CERTAIN : LIKELY;
    /* What runs on into 0 may be the tail of a difference. */
    bool rises = cells < values[count].cells && values[count].cells < values[count + 1].cells;
    if (cells >= 5 && !(rises && least > -7) &&
        ((n - count >= 8 && (count == 1 || most >= 1000)) || (count <= 3 && least <= -7)))
        return CERTAIN;
    return count == 1 && most >= 4 ? LIKELY : NO_DOUBT;
}

/* The doubt that the first value is a 0 that stands for no answer. Amounts and hours have true
   zeros, but then the other values spread about as widely as they lie from 0. Years and heights do
   not. */
static doubt_level doubt_of_zero(const value_count *values, size_t n) {
    if (n < 9 || values[0].value != 0)
        return NO_DOUBT;
    double gap = values[1].value, range = values[n - 1].value - gap;
    return gap >= 10 * range ? CERTAIN : gap >= 2 * range ? LIKELY : NO_DOUBT;
}

static void raise_doubt(value_count *values, size_t count, doubt_level doubt) {
    for (size_t i = 0; i < count; i++)
        values[i].doubt = doubt > values[i].doubt ? doubt : values[i].doubt;
}

static void grade_numbers(const column *c, value_count *values, size_t n) {
    size_t negative = 0, end = n, ordinary = 0, ordinary_cells = 0;
    while (negative < n && values[negative].value < 0 && values[negative].may_be_code)
        negative++;
    for (size_t i = n; i-- > negative + 1 && values[i].value > 0 &&
                       (values[i].may_be_code || is_weak_code(values[i].value));) {
        raise_doubt(values + i, n - i,
                    doubt_above(c, values + negative, n - negative, i - negative));
        end = values[i].doubt ? i : end;
    }
    for (size_t first = 0, i = 1; i <= negative && i < end; i++) {
        doubt_level doubt = doubt_below(values + first, end - first, i - first);
        raise_doubt(values, i, doubt);
        first = doubt >= LIKELY ? i : first;
    }
    if (negative < end && c->use != USE_WEIGHTS)
        raise_doubt(values + negative, 1, doubt_of_zero(values + negative, end - negative));
    for (size_t i = 0; i < n; i++) {
        ordinary += !values[i].may_be_code;
        ordinary_cells += values[i].may_be_code ? 0 : values[i].cells;
    }
    /* A long code shows as a heap even within the range of true values. Prices heap at 9999. */
    for (size_t i = 0; ordinary && i < n; i++) {
        double value = values[i].value;
        bool heaps = values[i].cells * ordinary >= 5 * ordinary_cells;
        token meaning = {TOKEN_NUMBER, "", NULL, value};
        if (is_long_code(value) ? heaps || is_unnamed_missing(c, &meaning)
                                : heaps && values[i].may_be_code && i >= end && value > 990)
            values[i].doubt = CERTAIN;
        /* A value that the options list is in question, unless it is a usual one among others. */
        bool inside = i > 0 && i + 1 < end && !values[i - 1].doubt && !heaps;
        if (values[i].doubt < LIKELY && is_unnamed_missing(c, &meaning))
            values[i].doubt = inside ? KEPT : UNDECIDED;
    }
}

/* The doubt that a phrase means no answer. It may have several parts and a number, as in
   "9. Don't know/Refused". Not to know is often a true answer. */
static doubt_level doubt_of_phrase(const char *name) {
    static const char certain[] =
        "refused|refusal|refuse|refused to answer|refuse to answer|declined to answer|decline to "
        "answer|no answer|not answered|unanswered|no response|nonresponse|non-response|prefer not "
        "to say|prefer not to answer|rather not say|not stated|not reported|not ascertained|not "
        "applicable|inapplicable|does not apply|iap|not asked|not in universe|niu|out of "
        "universe|unknown|not known|skipped|valid "
        "skip|legitimate skip|missing|system missing|keine angabe|verweigert|refus|sans réponse|no "
        "contesta";
    static const char likely[] = "don't know|dont know|do not know|dk|can't choose|na|declined";
    doubt_level doubt = NO_DOUBT;
    while (*(name += strspn(name, "0123456789-.=[]/(),;: "))) {
        char part[40] = "";
        size_t length = strcspn(name, "0123456789.[]/(),;:");
        const char *next = name + length;
        while (name[length - 1] == ' ')
            length--;
        memcpy(part, name, min_size(length, sizeof part - 1));
        if (length < 2) /* as the alleles of a genotype are */
            return NO_DOUBT;
        if (is_among(part, certain))
            doubt = CERTAIN;
        else if (is_among(part, likely))
            doubt = doubt ? doubt : LIKELY;
        else
            return NO_DOUBT;
        name = next;
    }
    return doubt;
}

/* Stata writes .a to .z, SAS also ._, Mplus *, and spreadsheets their errors. */
static doubt_level doubt_of_word(const reading *item, const readings *all) {
    const char *word = item->meaning.name;
    if (is_usual_missing_word(word))
        return LIKELY; /* The options have made it an answer. */
    if (is_among(word, "#null!|n.a.|\\n") ||
        (word[0] == '.' && (isalpha((unsigned char)word[1]) || word[1] == '_') && !word[2]))
        return CERTAIN;
    bool among_numbers = all->numbers > 1;
    if (is_among(word, "null"))
        return among_numbers ? CERTAIN : LIKELY;
    if (word[0] == '#' || !word[strspn(word, "*-.?")] || is_among(word, "\u2013|\u2014")) {
        bool lone_star = !strcmp(word, "*") && all->words > 2 &&
                         4 * item->entry->count < all->cells &&
                         all->items[all->count - 1].meaning.name[0] != '*';
        return among_numbers ? CERTAIN : lone_star ? LIKELY : POSSIBLE;
    }
    if (is_among(word, "none|unknown|nr|nil"))
        return among_numbers ? LIKELY : POSSIBLE;
    return strcmp(word, "Na") != 0 ? doubt_of_phrase(word) : NO_DOUBT;
}

/* What a reading's name says, given the `doubt` that its number draws. */
static doubt_level doubt_of_name(const column *c, const reading *item, const readings *all,
                                 doubt_level doubt) {
    const token *meaning = &item->meaning;
    doubt_level named =
        meaning->kind == TOKEN_WORD ? doubt_of_word(item, all) : doubt_of_phrase(meaning->name);
    /* One of two answers is a true one, as in Granted and Refused, and so is a common refusal. */
    bool common = 3 * item->entry->count > all->cells && is_among(meaning->name, "refused|refusal");
    if (named == CERTAIN && (all->count < 3 || common))
        named = LIKELY;
    if (c->is_numeric && all->numbers && (meaning->kind == TOKEN_WORD || named))
        return CERTAIN;
    if (doubt == CERTAIN)
        return named ? CERTAIN : LIKELY; /* A label such as Other makes a code an answer. */
    return named >= LIKELY || !doubt ? named : doubt;
}

static bool is_listed_by_name(const column *c, const token *meaning) {
    token name_alone = {.kind = TOKEN_WORD, .name = meaning->name};
    return meaning->kind != TOKEN_NUMBER && is_unnamed_missing(c, &name_alone);
}

/* A model's column has been judged in the fit, so only what the fit never met is in doubt. */
static doubt_level doubt_after_fit(const column *c, const token *meaning) {
    if (!c->has_range)
        return has_level(c->fitted, c->name, meaning->name) ? NO_DOUBT : POSSIBLE;
    const double value = meaning->value, least = c->least, most = c->most;
    if (meaning->kind == TOKEN_WORD || is_listed_by_name(c, meaning))
        return CERTAIN;
    if (is_unnamed_missing(c, meaning) &&
        (is_long_code(value) ||
         (meaning->kind == TOKEN_LABELLED && doubt_of_phrase(meaning->name) == CERTAIN)))
        return CERTAIN;
    if (value >= least && value <= most)
        return NO_DOUBT;
    bool far = value > 0 ? value > 50 && value >= 2.5 * most
                         : least >= 0 || (value < -50 && value <= 2.5 * least);
    return far && looks_like_code(value) && (value != -1 || least >= 1) ? CERTAIN : POSSIBLE;
}

doubt_level *grade_values(const review *r, const column *c, const readings *all,
                          mfgmix_status *status) {
    value_count *values = allocate(all->numbers, sizeof *values, status);
    doubt_level *doubts = allocate(all->count, sizeof *doubts, status);
    size_t n = 0;
    for (size_t i = 0; !*status && i < all->numbers; i++) {
        const token *meaning = &all->items[i].meaning;
        n += !n || values[n - 1].value != meaning->value;
        values[n - 1].value = meaning->value;
        values[n - 1].cells += all->items[i].entry->count;
        values[n - 1].may_be_code =
            looks_like_code(meaning->value) || is_unnamed_missing(c, meaning);
    }
    bool is_image = c->rules.in->kind == VALUES_BYTES && r->n_features > WIDE_TABLE;
    if (!*status && !c->rules.as_text && !(is_image && c->use == USE_FEATURE))
        grade_numbers(c, values, n);
    /* A list in place of the usual words that leaves out nothing else means to keep them. */
    bool keeps_words = !c->rules.usual_missing && !c->rules.missing && !c->rules.own_missing &&
                       !(c->unnamed_missing && c->unnamed_missing->count);
    for (size_t i = 0, j = 0; !*status && i < all->count; i++) {
        const reading *item = &all->items[i];
        j += i < all->numbers && values[j].value != item->meaning.value;
        doubts[i] = i < all->numbers ? values[j].doubt : NO_DOUBT;
        if (c->fitted || c->has_range) {
            /* Beyond a feature's fitted range, the new rows may show a code by themselves. */
            const doubt_level after = doubt_after_fit(c, &item->meaning);
            doubts[i] = after && !c->fitted && doubts[i] > after ? doubts[i] : after;
        } else if (item->meaning.kind != TOKEN_NUMBER &&
                   !(keeps_words && is_usual_missing_word(item->meaning.name)))
            doubts[i] = doubt_of_name(c, item, all, doubts[i]);
    }
    free(values);
    return doubts;
}

bool is_meant_here(const column *c, const token *meaning, doubt_level doubt) {
    if (!is_unnamed_missing(c, meaning))
        return false;
    if (c->is_count && meaning->value < 0)
        return true;
    if (c->fitted || c->has_range)
        return doubt != NO_DOUBT;
    return is_listed_by_name(c, meaning) || doubt == CERTAIN ||
           (doubt == LIKELY && meaning->value < 10);
}

mfgmix_status note_missing_codes(review *r, const column *c, const readings *all,
                                 const doubt_level *doubts) {
    mfgmix_status status = MFGMIX_OK;
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < all->numbers; i++)
        if (!doubts[i]) {
            least = fmin(least, all->items[i].meaning.value);
            most = fmax(most, all->items[i].meaning.value);
        }
    r->run += !c->follows;
    for (size_t i = 0; !status && i < all->count; i++) {
        const reading *item = &all->items[i];
        doubt_level doubt = doubts[i];
        if (!doubt && !(i < all->numbers && looks_like_code(item->meaning.value)))
            continue;
        if (doubt == LIKELY && is_unnamed_missing(c, &item->meaning))
            doubt = UNDECIDED;
        /* Labels do not enter the fit. One cell of an item hardly moves it, and a wide table has a
           few such cells by chance. */
        bool stray =
            c->use == USE_FEATURE && item->entry->count < (r->n_features > WIDE_TABLE ? 3 : 2);
        if (doubt == CERTAIN && (c->use == USE_LABELS || stray))
            doubt = LIKELY;
        r->suspects =
            reserve(r->suspects, &r->suspect_room, r->n_suspects + 1, sizeof(suspect), &status);
        char *name = copy_string(item->meaning.name, &status);
        if (status) {
            free(name);
            break;
        }
        r->suspects[r->n_suspects] = (suspect){name,
                                               c->name,
                                               c->use == USE_FEATURE,
                                               doubt,
                                               item->entry->count,
                                               r->n_suspects,
                                               r->run,
                                               least,
                                               most,
                                               (double)item->entry->count / (double)all->cells};
        r->n_suspects++;
    }
    return status;
}

static int compare_suspects(const void *a, const void *b) {
    const suspect *x = a, *y = b;
    int order = strcmp(x->name, y->name);
    return order ? order : (x->order > y->order) - (x->order < y->order);
}

static const suspect *end_of_value(const review *r, const suspect *first) {
    const suspect *end = first;
    while (end < r->suspects + r->n_suspects && !strcmp(end->name, first->name))
        end++;
    return end;
}

/* A common -1 beside 1 and 2 may be one side of a scale that has no middle. */
static bool is_pole(const suspect *s, double value) {
    return value == -1 && s->least == 1 && s->most == 2 && s->share >= 0.25;
}

/* Weighs the features that have one value together. A certain code in one is a code in the others
   that have its scale, unless it is more often an ordinary value. In a narrow table that excuses
   only a gap of one, which an answer that nobody gave would leave. */
static void compare_columns(const review *r, suspect *first, const suspect *end) {
    size_t doubted = 0, ordinary = 0;
    double least = INFINITY, most = -INFINITY;
    for (const suspect *s = first; s < end; s++) {
        *(s->doubt >= LIKELY ? &doubted : &ordinary) += s->is_feature;
        if (s->is_feature && s->doubt == CERTAIN) {
            least = fmin(least, s->least);
            most = fmax(most, s->most);
        }
    }
    double value = 0;
    bool is_number = parse_real(first->name, &value);
    for (suspect *s = first; s < end; s++) {
        bool same_scale = s->least >= least && s->most <= most && s->least <= s->most;
        if (s->is_feature && r->n_features > WIDE_TABLE && ordinary > doubted)
            s->doubt = NO_DOUBT;
        else if (s->is_feature && ordinary > doubted && is_number && value == s->most + 2)
            s->doubt = s->doubt == CERTAIN ? LIKELY : s->doubt;
        else if (s->is_feature && s->doubt == CERTAIN && end == first + 1 && is_pole(s, value))
            s->doubt = LIKELY;
        else if (s->is_feature && s->doubt && same_scale)
            s->doubt = CERTAIN;
    }
}

/* Whether the suspect belongs in the finding that stops a run, or else in the warning. */
static bool is_reported(const suspect *s, bool stops) {
    return stops ? s->doubt == CERTAIN || s->doubt == UNDECIDED
                 : s->doubt == LIKELY || s->doubt == KEPT;
}

/* Appends COLUMN=VALUE for one value, with a range for neighbouring features. With `brief`, a value
   that is a code in every feature that has it goes without their names. */
static void list_columns(const suspect *first, const suspect *end, bool stops, bool brief,
                         text *list) {
    for (const suspect *s = first; s < end; s++)
        brief &= !s->is_feature || is_reported(s, stops);
    if (brief && end[-1].is_feature)
        append_item(list, first->name);
    for (const suspect *s = first; s < end && list->length < LONGEST_OPTION; s++) {
        if (!is_reported(s, stops) || (brief && s->is_feature))
            continue;
        const char *from = s->column;
        while (s + 1 < end && s[1].run == s->run && is_reported(s + 1, stops))
            s++;
        bool is_range = from != s->column;
        char *item = format_string(&list->status, "%s%s%s=%s", from, is_range ? ":" : "",
                                   is_range ? s->column : "", s->name);
        if (item)
            append_item(list, item);
        free(item);
    }
}

static mfgmix_status report_suspects(review *r, bool stops) {
    text named = {0}, list = {0};
    size_t count = 0, cells = 0;
    bool listed = false;
    const suspect *latest = NULL, *end = r->suspects + r->n_suspects;
    for (const suspect *s = r->suspects; s < end; s++) {
        if (!is_reported(s, stops))
            continue;
        if ((!latest || strcmp(latest->name, s->name) != 0) && count++ < 5)
            text_print(&named, "%s'%.40s' in column '%.60s'", latest ? ", " : "", s->name,
                       s->column);
        latest = s;
        cells += s->cells;
        listed |= s->doubt == KEPT || s->doubt == UNDECIDED;
    }
    for (int brief = 0; count && brief < 2 && (!brief || list.length >= LONGEST_OPTION); brief++) {
        list.length = 0;
        for (const suspect *s = r->suspects; s < end; s = end_of_value(r, s))
            list_columns(s, end_of_value(r, s), stops, brief, &list);
    }
    if (count)
        add_finding(r, stops, "--also-missing", text_string(&list),
                    "%s%s %s no answer (%zu cell%s in all)%s", text_string(&named),
                    count > 5 ? " and others" : "",
                    !stops || listed ? "may mean"
                    : count > 1      ? "seem to mean"
                                     : "seems to mean",
                    cells, plural(cells),
                    listed ? ", but a missing value that names no column may be meant for the "
                             "items alone"
                           : "");
    mfgmix_status status = named.status ? named.status : list.status;
    text_free(&named);
    text_free(&list);
    return status;
}

mfgmix_status review_missing_codes(review *r) {
    /* A matrix with many values holds counts, and any count may stand alone. */
    if (!r->n_suspects || (r->is_matrix && r->most_states > 16))
        return MFGMIX_OK;
    qsort(r->suspects, r->n_suspects, sizeof(suspect), compare_suspects);
    for (suspect *s = r->suspects; s < r->suspects + r->n_suspects; s += end_of_value(r, s) - s)
        compare_columns(r, s, end_of_value(r, s));
    mfgmix_status status = report_suspects(r, false);
    return status ? status : report_suspects(r, true);
}
