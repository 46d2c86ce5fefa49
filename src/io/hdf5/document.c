#include "io/hdf5/document.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "io/hdf5/formats.h"

void document_begin(communicator ranks, const char *format, document *doc) {
    *doc = (document){.ranks = ranks};
    document_text(doc, "format", format);
    document_integer(doc, "format_version", FORMAT_VERSION);
    document_text(doc, "software_version", MFGMIX_VERSION_STRING);
}

void document_free(document *doc) {
    for (size_t i = 0; i < doc->n_owned; i++)
        free(doc->owned[i]);
    free(doc->owned);
    free(doc->dimensions);
    free(doc->items);
    free(doc->attributes);
    *doc = (document){0};
}

void *document_memory(document *doc, size_t count, size_t size) {
    doc->owned =
        reserve(doc->owned, &doc->owned_room, doc->n_owned + 1, sizeof(void *), &doc->status);
    void *block = allocate(count, size, &doc->status);
    if (block)
        doc->owned[doc->n_owned++] = block;
    return block;
}

size_t element_size(element type) {
    static const size_t sizes[] = {8, 8, 4, 2, 1, sizeof(char *)};
    return sizes[type];
}

size_t row_length(const document_item *item) {
    size_t length = 1;
    for (size_t axis = 1; axis < item->rank; axis++)
        length = product(length, item->sizes[axis]);
    return length;
}

static void set_name(char *to, const char *name) {
    (void)snprintf(to, NAME_SIZE, "%s", name);
}

static void add_dimension(document *doc, const char *name, dimension axis) {
    set_name(axis.name, name);
    doc->dimensions = reserve(doc->dimensions, &doc->dimension_room, doc->n_dimensions + 1,
                              sizeof(dimension), &doc->status);
    if (!doc->status)
        doc->dimensions[doc->n_dimensions++] = axis;
}

void document_dimension(document *doc, const char *name, size_t size) {
    for (size_t i = 0; i < doc->n_dimensions; i++)
        if (!strcmp(doc->dimensions[i].name, name))
            return;
    add_dimension(doc, name, (dimension){.size = size});
}

void document_optional(document *doc, const char *name, size_t size) {
    assert(doc->n_absent < MOST_ABSENT);
    if (size)
        document_dimension(doc, name, size);
    else
        doc->absent[doc->n_absent++] = name;
}

void document_sharded(document *doc, const char *name, range own, size_t total) {
    add_dimension(doc, name, (dimension){.size = total, .sharded = true, .own = own});
}

void document_samples(document *doc, range own, size_t total) {
    document_sharded(doc, "sample", own, total);
}

static bool is_named(const char *name, const char *word, size_t length) {
    return strlen(name) == length && !strncmp(name, word, length);
}

static document_item *add_item(document *doc, const char *name, element type, const char *axes) {
    document_item item = {.type = type, .sizes = {1}};
    set_name(item.name, name);
    doc->left_out = false;
    for (; *axes && item.rank < MOST_AXES; axes += strspn(axes, " ")) {
        size_t length = strcspn(axes, " "), i = 0;
        for (size_t a = 0; a < doc->n_absent; a++)
            doc->left_out |= is_named(doc->absent[a], axes, length);
        if (doc->left_out)
            return NULL;
        while (i < doc->n_dimensions && !is_named(doc->dimensions[i].name, axes, length))
            i++;
        if (!doc->status && i == doc->n_dimensions)
            doc->status = failure("dataset '%s' has an undefined dimension", name);
        if (doc->status)
            return NULL;
        if (item.rank == 0) {
            item.sharded = doc->dimensions[i].sharded;
            item.own = doc->dimensions[i].own;
        }
        item.axes[item.rank] = (int)i;
        item.sizes[item.rank++] = doc->dimensions[i].size;
        axes += length;
    }
    doc->items = reserve(doc->items, &doc->item_room, doc->n_items + 1, sizeof item, &doc->status);
    if (doc->status)
        return NULL;
    doc->items[doc->n_items] = item;
    return &doc->items[doc->n_items++];
}

void document_array(document *doc, const char *name, element type, const char *axes,
                    const void *values) {
    document_item *item = add_item(doc, name, type, axes);
    if (item)
        item->values = values;
}

void *document_new_array(document *doc, const char *name, element type, const char *axes) {
    document_item *item = add_item(doc, name, type, axes);
    if (!item)
        return NULL;
    size_t n_rows = item->sharded ? item->own.count : item->sizes[0];
    void *values = document_memory(doc, product(n_rows, row_length(item)), element_size(type));
    item->values = values;
    return values;
}

void *document_values(const document *doc, const char *name) {
    for (size_t i = 0; !doc->status && i < doc->n_items; i++)
        if (!strcmp(doc->items[i].name, name))
            return (void *)doc->items[i].values;
    return NULL;
}

void document_rows(document *doc, const char *name, element type, const char *axes, row_filler fill,
                   void *context) {
    document_item *item = add_item(doc, name, type, axes);
    if (item) {
        item->fill = fill;
        item->context = context;
    }
}

void document_categories(document *doc, const char *name, const char *axes,
                         const size_t *first_category, const category_part *parts) {
    document_item *item = add_item(doc, name, OF_REAL, axes);
    if (!item)
        return;
    item->is_by_feature = true;
    item->feature_axis = strcmp(doc->dimensions[item->axes[1]].name, "feature") ? 2 : 1;
    item->first_category = first_category;
    item->n_parts = item->feature_axis == 2 ? item->sizes[0] : 1;
    category_part *kept = document_memory(doc, item->n_parts, sizeof *kept);
    if (kept)
        item->parts = memcpy(kept, parts, item->n_parts * sizeof *kept);
}

void document_all_nan(document *doc) {
    if (!doc->status && !doc->left_out)
        doc->items[doc->n_items - 1].is_all_nan = true;
}

void document_category_names(document *doc, const char *name, const size_t *first_category,
                             char *const *names) {
    document_item *item = add_item(doc, name, OF_TEXT, "feature state");
    if (item) {
        item->is_by_feature = true;
        item->first_category = first_category;
        item->values = (const void *)names;
    }
}

void document_list(document *doc, const char *name, const double *values, size_t count) {
    document_item *item = add_item(doc, name, OF_REAL, "");
    if (item) {
        item->rank = 1;
        item->axes[0] = -1;
        item->sizes[0] = count;
        item->values = values;
    }
}

void document_list_part(document *doc, const char *name, const double *values, range own,
                        size_t total) {
    document_list(doc, name, values, total);
    if (!doc->status) {
        doc->items[doc->n_items - 1].sharded = true;
        doc->items[doc->n_items - 1].own = own;
    }
}

void document_fill_value(document *doc, int64_t value) {
    if (!doc->status && !doc->left_out) {
        doc->items[doc->n_items - 1].has_fill_value = true;
        doc->items[doc->n_items - 1].fill_value = value;
    }
}

static void add_attribute(document *doc, const char *name, document_attribute attribute) {
    set_name(attribute.name, name);
    doc->attributes = reserve(doc->attributes, &doc->attribute_room, doc->n_attributes + 1,
                              sizeof attribute, &doc->status);
    if (!doc->status)
        doc->attributes[doc->n_attributes++] = attribute;
}

void document_real(document *doc, const char *name, double value) {
    add_attribute(doc, name, (document_attribute){.type = OF_REAL, .count = 1, .real = value});
}

void document_integer(document *doc, const char *name, int64_t value) {
    add_attribute(doc, name,
                  (document_attribute){.type = OF_INT64, .count = 1, .integers = {value}});
}

void document_pair(document *doc, const char *name, int64_t first, int64_t second) {
    add_attribute(doc, name,
                  (document_attribute){.type = OF_INT64, .count = 2, .integers = {first, second}});
}

void document_text(document *doc, const char *name, const char *value) {
    char *copy = document_memory(doc, strlen(value) + 1, 1);
    if (copy)
        memcpy(copy, value, strlen(value) + 1);
    add_attribute(doc, name, (document_attribute){.type = OF_TEXT, .count = 1, .text = copy});
}
