#include "io/sparse/names.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/source/words.h"

size_t name_set_find(const name_set *set, const char *name) {
    const spelling *known =
        vocabulary_find(&set->index, (cell){.text = name, .length = strlen(name)});
    return known ? (size_t)(known - set->index.entries) : NO_SUCH_NAME;
}

size_t name_set_add(name_set *set, const char *name, mfgmix_status *status) {
    size_t number = name_set_find(set, name);
    if (number != NO_SUCH_NAME)
        return number;
    bool full = false;
    set->index.unlimited = true;
    set->name = reserve(set->name, &set->capacity, set->count + 1, sizeof *set->name, status);
    if (!*status)
        *status =
            vocabulary_add(&set->index, (cell){.text = name, .length = strlen(name)}, 1, &full);
    if (full)
        *status = bad_input("there are more than %zu distinct names", set->count);
    if (*status)
        return 0;
    set->name[set->count] = (char *)set->index.entries[set->count].value.text;
    return set->count++;
}

void name_set_free(name_set *set) {
    free_strings(set->name, set->count);
    set->index.count = 0; /* Its texts were those names. */
    vocabulary_free(&set->index);
    *set = (name_set){0};
}

typedef struct {
    const char *name;
    double value; /* infinite for a word */
    size_t number;
} sort_key;

static int compare_words(const char *a, const char *b) {
    static const char digits[] = "0123456789";
    while (*a || *b) {
        size_t in_a = strspn(a, digits), in_b = strspn(b, digits);
        if (in_a && in_b) {
            for (; in_a > 1 && *a == '0'; in_a--)
                a++;
            for (; in_b > 1 && *b == '0'; in_b--)
                b++;
            int order = in_a == in_b ? strncmp(a, b, in_a) : in_a < in_b ? -1 : 1;
            if (order)
                return order;
            a += in_a;
            b += in_b;
        } else if (*a++ != *b++) {
            return (unsigned char)a[-1] - (unsigned char)b[-1];
        }
    }
    return 0;
}

static int compare_keys(const void *left, const void *right) {
    const sort_key *a = left, *b = right;
    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    int order = compare_words(a->name, b->name);
    return order ? order : strcmp(a->name, b->name);
}

size_t *name_set_places(const name_set *set, mfgmix_status *status) {
    sort_key *keys = allocate(set->count, sizeof *keys, status);
    size_t *place = allocate(set->count, sizeof *place, status);
    for (size_t i = 0; !*status && i < set->count; i++) {
        double value = 0;
        keys[i] = (sort_key){set->name[i], parse_real(set->name[i], &value) ? value : INFINITY, i};
    }
    if (!*status)
        qsort(keys, set->count, sizeof *keys, compare_keys);
    for (size_t i = 0; !*status && i < set->count; i++)
        place[keys[i].number] = i;
    free(keys);
    return place;
}

/* `uses` counts the earlier holders of each name in the set. */
static char *unused_name(name_set *taken, const char *name, size_t *uses, mfgmix_status *status) {
    for (;;) {
        char *candidate = format_string(status, "%s-%zu", name, (*uses)++);
        if (*status || name_set_find(taken, candidate) == NO_SUCH_NAME) {
            if (!*status)
                name_set_add(taken, candidate, status);
            return candidate;
        }
        free(candidate);
    }
}

mfgmix_status make_names_distinct(const char *path, char **names, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    name_set taken = {0};
    size_t *uses = allocate(count, sizeof *uses, &status), repeats = 0, example = 0;
    for (size_t i = 0; !status && i < count; i++) {
        char *clean = clean_word(names[i], &status);
        free(names[i]);
        names[i] = clean;
        if (!status && !*clean) {
            names[i] = format_string(&status, "V%zu", i + 1);
            free(clean);
        }
        if (!status)
            name_set_add(&taken, names[i], &status);
    }
    bool any = taken.count < count;
    for (size_t i = 0; !status && any && i < count; i++) {
        size_t *used = &uses[name_set_find(&taken, names[i])];
        if (!*used) {
            *used = 1;
            continue;
        }
        char *other = unused_name(&taken, names[i], used, &status);
        free(names[i]);
        names[i] = other;
        example = repeats++ ? example : i;
    }
    if (!status && repeats)
        notice(NOTICE_NOTE, "%s: %zu repeated feature name%s given an ending, as in '%s'", path,
               repeats, repeats == 1 ? " was" : "s were", names[example]);
    free(uses);
    name_set_free(&taken);
    return status;
}
