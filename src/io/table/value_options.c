#include "io/table/value_options.h"

#include <string.h>

#include "base/text.h"
#include "io/table/columns.h"

static mfgmix_status apply(value_option option, const char *value, column_options *to) {
    mfgmix_status status = MFGMIX_OK;
    to->replaces_usual |= option == MISSING;
    to->as_text |= option == AS_TEXT;
    if (option == AS_TEXT || (!*value && option != BLANK_AS))
        return status;
    if (option != BLANK_AS)
        return value_list_add(option == STATE_ORDER ? &to->order : &to->missing, value);
    char *clean = clean_word(value, &status);
    if (!status && (!*clean || (to->blank && strcmp(to->blank, clean) != 0)))
        status = bad_input("--blank-as needs one answer for a column, as in 0 or q1=no,q2=never");
    free(to->blank);
    to->blank = clean;
    return status;
}

static mfgmix_status apply_to_columns(value_option option, const char *value, range columns,
                                      table *t) {
    mfgmix_status status = MFGMIX_OK;
    value_options *options = &t->options;
    if (!options->of_column)
        options->of_column = allocate(t->data.n_columns, sizeof(column_options *), &status);
    for (size_t c = columns.first; !status && c < columns.first + columns.count; c++) {
        if (!options->of_column[c])
            options->of_column[c] = allocate(1, sizeof(column_options), &status);
        if (!status)
            status = apply(option, value, options->of_column[c]);
    }
    return status;
}

/* Splits COLUMN=VALUE after the longest name of a column. Either part may itself hold an =. */
static mfgmix_status split_item(const table *t, const char *item, range *columns,
                                const char **value) {
    mfgmix_status status = MFGMIX_OK;
    *columns = (range){0, 0};
    *value = item;
    for (size_t at = strlen(item); !status && !columns->count && at-- > 1;) {
        char *head = item[at] == '=' ? format_string(&status, "%.*s", (int)at, item) : NULL;
        if (head && !status)
            status = find_columns(t, head, columns);
        *value = columns->count ? item + at + 1 : item;
        free(head);
    }
    return status;
}

static mfgmix_status spell_out(value_option option, const char *item, const char *value,
                               range columns, table *t) {
    text *list = &t->options.spelt_out[option];
    if (columns.count < 2)
        append_item(list, item);
    for (size_t i = 0; columns.count > 1 && i < columns.count; i++) {
        char *one = format_string(&list->status, "%s%s%s", t->column_name[columns.first + i],
                                  option == AS_TEXT ? "" : "=", option == AS_TEXT ? "" : value);
        if (one)
            append_item(list, one);
        free(one);
    }
    return list->status;
}

static mfgmix_status take_item(const table_request *request, value_option option, const char *item,
                               table *t) {
    range columns = {0, 0};
    const char *value = item;
    mfgmix_status status =
        option == AS_TEXT ? find_columns(t, item, &columns) : split_item(t, item, &columns, &value);
    if (!status)
        status = spell_out(option, item, value, columns, t);
    if (status || columns.count)
        return status ? status : apply_to_columns(option, value, columns, t);
    bool names_column = option == AS_TEXT || (option == BLANK_AS && strchr(item, '='));
    if (!names_column)
        return apply(option, item, &t->options.all);
    /* A model's options may speak of columns that new data has no need of. */
    if (request->model || !*item)
        return MFGMIX_OK;
    char *name =
        format_string(&status, "%.*s", (int)strcspn(item, option == AS_TEXT ? "" : "="), item);
    if (!status)
        status =
            no_such_column(t, name, option == AS_TEXT ? "--as-text names" : "--blank-as names");
    free(name);
    return status;
}

mfgmix_status read_value_options(const table_request *request, table *t) {
    const char *const lists[] = {request->missing, request->also_missing, request->blank_as,
                                 request->state_order, request->as_text};
    mfgmix_status status = MFGMIX_OK;
    t->options.case_sensitive = request->case_sensitive;
    for (size_t option = 0; !status && option < sizeof lists / sizeof *lists; option++) {
        size_t count = 0;
        char **items = lists[option] ? split_list(lists[option], &count, &status) : NULL;
        for (size_t i = 0; !status && i < count; i++)
            status = take_item(request, (value_option)option, items[i], t);
        free_strings(items, count);
    }
    return status;
}

static void column_options_free(column_options *options) {
    value_list_free(&options->missing);
    value_list_free(&options->order);
    free(options->blank);
}

void value_options_free(value_options *options, size_t n_columns) {
    for (size_t c = 0; options->of_column && c < n_columns; c++) {
        if (options->of_column[c])
            column_options_free(options->of_column[c]);
        free(options->of_column[c]);
    }
    free((void *)options->of_column);
    column_options_free(&options->all);
    for (size_t i = 0; i < N_VALUE_OPTIONS; i++)
        text_free(&options->spelt_out[i]);
    *options = (value_options){0};
}

static const value_list *unless_empty(const value_list *list) {
    return list->count ? list : NULL;
}

static const column_options *options_of(const table *t, size_t column) {
    static const column_options none;
    bool has_own = column != NO_COLUMN && t->options.of_column && t->options.of_column[column];
    return has_own ? t->options.of_column[column] : &none;
}

static const column_declaration *declared_values(const source *in, size_t column) {
    bool has_values = column != NO_COLUMN && in->declared &&
                      (in->declared[column].n_values || in->declared[column].is_nominal);
    return has_values ? &in->declared[column] : NULL;
}

/* The states of a converted file were settled when it was written. */
cell_rules feature_rules(const table *t, size_t column) {
    const column_options *all = &t->options.all, *own = options_of(t, column);
    const source *in = &t->data;
    return (cell_rules){.in = in,
                        .declared = declared_values(in, column),
                        .missing = unless_empty(&all->missing),
                        .own_missing = unless_empty(&own->missing),
                        .order = unless_empty(&all->order),
                        .own_order = unless_empty(&own->order),
                        .blank = own->blank ? own->blank : all->blank,
                        .usual_missing =
                            !all->replaces_usual && !own->replaces_usual && !in->is_converted,
                        .case_sensitive = t->options.case_sensitive,
                        .as_text = own->as_text || in->is_converted};
}

/* Options that name no column speak of answers: --missing 7 must not erase seven hours of sleep,
   nor --blank-as 0 make up an age. */
cell_rules companion_rules(const table *t, const row_values *values) {
    size_t column = values->in == &t->data ? values->column : NO_COLUMN;
    const column_options *own = options_of(t, column);
    cell_rules rules = feature_rules(t, column);
    rules.in = values->in;
    rules.declared = declared_values(values->in, values->column);
    rules.blank = own->blank;
    rules.usual_missing = !own->replaces_usual;
    rules.as_text = own->as_text;
    rules.missing = NULL;
    if (values != &t->labels && is_of_design(values->role)) {
        rules.declared = NULL;
        rules.order = NULL;
        rules.case_sensitive = true;
    }
    return rules;
}
