#include "io/states/column.h"

enum { MOST_REMARKS = 12 };

bool may_remark(review *r) {
    return r->remarks++ < MOST_REMARKS;
}

void summarise_remarks(const review *r) {
    if (r->remarks > MOST_REMARKS)
        notice(NOTICE_WARNING, "%s: %zu more remarks like these are not shown", r->path,
               r->remarks - MOST_REMARKS);
}

void add_finding(review *r, bool stops, const char *option, const char *value, const char *format,
                 ...) {
    text said = {0}, pasted = {0};
    text *finding = stops ? &r->findings : &said, *remedy = stops ? &r->remedy : &pasted;
    text_print(finding, "%s", finding->length ? "; " : "");
    va_list arguments;
    va_start(arguments, format);
    text_print_arguments(finding, format, arguments);
    va_end(arguments);
    if (option && !strstr(text_string(remedy), option)) {
        text_print(remedy, " %s%s", option, value ? " " : "");
        if (value)
            append_for_shell(remedy, value);
    }
    if (!stops)
        notice(NOTICE_WARNING, "%s: %s%s%s", r->path, text_string(&said),
               option ? "; if so, give" : "", text_string(&pasted));
    text_free(&said);
    text_free(&pasted);
}

mfgmix_status conclude_review(const review *r) {
    if (r->findings.status || r->remedy.status)
        return r->findings.status ? r->findings.status : r->remedy.status;
    if (!r->findings.length)
        return MFGMIX_OK;
    set_failure_message("%s: %s. %s%s%s", r->path, text_string(&r->findings),
                        r->as_is ? "The file is taken as it stands"
                        : r->only_shows
                            ? "A fit would stop here. To take the file as it stands, use --as-is"
                            : "To take the file as it stands, use --as-is",
                        r->remedy.length ? "; otherwise give" : "", text_string(&r->remedy));
    if (!r->as_is && !r->only_shows)
        return MFGMIX_BAD_INPUT;
    notice(NOTICE_WARNING, "%s", failure_message());
    return MFGMIX_OK;
}

void review_free(review *r) {
    for (size_t i = 0; i < r->n_suspects; i++)
        free(r->suspects[i].name);
    free(r->suspects);
    text_free(&r->findings);
    text_free(&r->remedy);
    text_free(&r->tick_items);
    *r = (review){0};
}

static int compare_readings(const void *a, const void *b) {
    const reading *x = a, *y = b;
    int order = token_compare(&x->meaning, &y->meaning);
    /* Spellings come in an order that depends on the ranks, which must not show in a message. */
    const char *of_x = x->entry->value.text, *of_y = y->entry->value.text;
    return order || !of_x || !of_y ? order : strcmp(of_x, of_y);
}

static void count_reading(const reading *item, readings *all) {
    const spelling *entry = item->entry;
    token_kind kind = item->meaning.kind;
    if (kind == TOKEN_MISSING) {
        const char *word = entry->value.text;
        all->any_missing = true;
        all->blank_cells += is_blank(entry->value) ? entry->count : 0;
        all->missing_word_cells += word && is_usual_missing_word(word) ? entry->count : 0;
        return;
    }
    all->count++;
    all->cells += entry->count;
    all->numbers += kind == TOKEN_NUMBER || kind == TOKEN_LABELLED;
    all->words += kind == TOKEN_WORD;
    all->word_cells += kind == TOKEN_WORD ? entry->count : 0;
}

mfgmix_status read_spellings(const review *r, const column *c, readings *out) {
    mfgmix_status status = MFGMIX_OK;
    *out = (readings){.items = allocate(c->words->count, sizeof(reading), &status)};
    bool sorted = true;
    for (size_t i = 0; !status && i < c->words->count; i++) {
        spelling *entry = &c->words->entries[i];
        reading *item = &out->items[out->count];
        item->entry = entry;
        status = token_of(entry->value, &c->rules, &item->meaning);
        if (status) {
            token_free(&item->meaning);
            set_failure_message("%s: column '%s': %s", r->path, c->name, failure_message());
            return status;
        }
        if (sorted && item->meaning.name && out->count)
            sorted = compare_readings(item - 1, item) <= 0;
        count_reading(item, out);
    }
    if (!status && !sorted)
        qsort(out->items, out->count, sizeof(reading), compare_readings);
    return status;
}

void readings_free(readings *all) {
    for (size_t i = 0; i < all->count; i++) {
        if (all->items[i].names_state)
            all->items[i].meaning.name = NULL;
        token_free(&all->items[i].meaning);
    }
    free(all->items);
    *all = (readings){0};
}
