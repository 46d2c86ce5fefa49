#include "options/settings.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "base/text.h"

settings default_settings(void) {
    settings s = {0};
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (option->binding.kind && option->fallback)
            (void)settings_take(&s, option, option->fallback);
    return s;
}

mfgmix_status real_between(const char *word, double low, double high, double *value) {
    double parsed = 0;
    if (!parse_real(word, &parsed) || parsed < low || parsed > high)
        return bad_input("'%s' is not a number from %g to %g%s", word, low, high,
                         strchr(word, ',') ? " (write decimals with a point)" : "");
    *value = parsed == 0 ? 0 : parsed;
    return MFGMIX_OK;
}

mfgmix_status count_between(const char *word, size_t low, size_t high, size_t *value) {
    uint64_t parsed = 0;
    if (!parse_count(word, &parsed) || parsed < low || parsed > high)
        return bad_input("'%s' is not a whole number from %zu to %zu", word, low, high);
    *value = parsed;
    return MFGMIX_OK;
}

static mfgmix_status range_between(const char *word, const size_t *bounds, size_t *first,
                                   size_t *last) {
    const char *colon = strchr(word, ':');
    char head[64];
    (void)snprintf(head, sizeof head, "%.*s", colon ? (int)(colon - word) : 63, word);
    size_t low = 0, high = 0;
    mfgmix_status status = count_between(head, bounds[0], bounds[1], &low);
    if (!status)
        status = count_between(colon ? colon + 1 : head, bounds[0], bounds[1], &high);
    if (!status && high < low)
        status = bad_input("'%s' runs backwards; put the smaller number first", word);
    if (!status) {
        *first = low;
        *last = high;
    }
    return status;
}

static mfgmix_status take_choice(const option_spec *option, const char *word, void *field) {
    int index = 0;
    mfgmix_status status = parse_choice(word, option->argument, &index);
    if (status)
        return status;
    if (option->binding.kind == BINDS_KERNEL)
        return kernel_select(word, field);
    if (option->binding.size == sizeof(bool))
        *(bool *)field = index;
    else
        memcpy(field, &index, sizeof index);
    return MFGMIX_OK;
}

mfgmix_status settings_take(settings *s, const option_spec *option, const char *value) {
    const option_binding *b = &option->binding;
    void *field = (char *)s + b->offset, *second = (char *)s + b->second;
    bool is_auto = !strcmp(value, "auto");
    mfgmix_status status = MFGMIX_OK;
    switch (b->kind) {
    case BINDS_REAL:
        return real_between(value, b->reals[0], b->reals[1], field);
    case BINDS_REAL_OR_AUTO:
        status = real_between(is_auto ? "0" : value, b->reals[0], b->reals[1], field);
        if (!status)
            *(bool *)second = is_auto;
        return status;
    case BINDS_COUNT:
        if (!is_auto || !option->fallback || strcmp(option->fallback, "auto") != 0)
            return count_between(value, b->counts[0], b->counts[1], field);
        *(size_t *)field = 0;
        return MFGMIX_OK;
    case BINDS_RANGE:
        return range_between(value, b->counts, field, second);
    case BINDS_CHOICE:
    case BINDS_KERNEL:
        return take_choice(option, value, field);
    default:
        return bad_input("there is no such option");
    }
}

mfgmix_status settings_set(settings *s, const char *key, const char *value) {
    const option_spec *option = OPTIONS;
    while (option->name && strcmp(option->name, key) != 0)
        option++;
    return settings_take(s, option, value);
}

uint64_t settings_fingerprint(const settings *s) {
    const game_costs *costs = &s->rules.costs;
    const bool callbacks[] = {!costs->transition, !costs->move, !costs->coupling};
    uint64_t hash = hash_bytes(0, callbacks, sizeof callbacks);
    for (const option_spec *option = OPTIONS; option->name; option++) {
        const option_binding *b = &option->binding;
        if (option->traits & THIS_LAUNCH)
            continue;
        hash = hash_bytes(hash, (const char *)s + b->offset, b->size);
        if (b->second)
            hash = hash_bytes(hash, (const char *)s + b->second,
                              b->kind == BINDS_RANGE ? b->size : sizeof(bool));
    }
    return hash;
}

double *rule_of(const option_spec *option, game_rules *rules) {
    assert(option->traits & OF_GAME);
    return (double *)((char *)rules + (option->binding.offset - offsetof(settings, rules)));
}

attribute_name attribute_of(const option_spec *option) {
    attribute_name out = {""};
    for (size_t i = 0; option->name[i] && i + 1 < sizeof out.name; i++)
        out.name[i] = option->name[i] == '-' ? '_' : option->name[i];
    return out;
}

bool same_game(game_rules a, game_rules b) {
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (option->traits & OF_GAME && *rule_of(option, &a) != *rule_of(option, &b))
            return false;
    return true;
}

mfgmix_status single_game(const settings *s, size_t n_states, game *g) {
    *g = (game){0};
    if (s->choose_epsilon)
        return bad_input("one game needs a number for epsilon, not auto");
    if (n_states < 1 || n_states > MAX_STATES)
        return bad_input("theta has %zu states; the limit is 1 to %d", n_states, MAX_STATES);
    return game_create(&s->rules.costs, s->rules.solver, n_states, g);
}
