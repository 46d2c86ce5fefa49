#include "search/settings.h"

#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

/* Costs beyond this leave no digits for the differences that decide a game. */
static const double LARGEST_COST = 1e6;

settings default_settings(void) {
    settings s = {.rules.costs.coupling_scale = 0.5,
                  .seed = 1,
                  .tolerance = 1e-6,
                  .effort = 1,
                  .max_iterations = 5000};
    (void)kernel_select("auto", &s.kernel);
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

static mfgmix_status set_components(settings *s, const char *value) {
    const char *colon = strchr(value, ':');
    char first[64];
    (void)snprintf(first, sizeof first, "%.*s", colon ? (int)(colon - value) : 63, value);
    size_t low = 0, high = 0;
    mfgmix_status status = count_between(first, 1, MAX_COMPONENTS, &low);
    if (!status)
        status = count_between(colon ? colon + 1 : first, 1, MAX_COMPONENTS, &high);
    if (!status && high < low)
        status = bad_input("'%s' runs backwards; put the smaller number first", value);
    if (!status) {
        s->min_components = low;
        s->max_components = high;
    }
    return status;
}

static mfgmix_status set_criterion(settings *s, const char *value) {
    int index = (int)s->criterion;
    mfgmix_status status = parse_choice(value, CRITERION_NAMES, &index);
    s->criterion = (criterion)index;
    return status;
}

static mfgmix_status set_epsilon(settings *s, const char *value) {
    bool choose = !strcmp(value, "auto");
    mfgmix_status status =
        real_between(choose ? "0" : value, 0, LARGEST_COST, &s->rules.costs.epsilon);
    if (!status)
        s->choose_epsilon = choose;
    return status;
}

static mfgmix_status set_coupling_scale(settings *s, const char *value) {
    return real_between(value, 0, LARGEST_COST, &s->rules.costs.coupling_scale);
}

static mfgmix_status set_move_cost(settings *s, const char *value) {
    return real_between(value, 0, LARGEST_COST, &s->rules.costs.move_cost);
}

static mfgmix_status set_spatial(settings *s, const char *value) {
    return real_between(value, 0, 1, &s->rules.spatial);
}

static mfgmix_status set_solver(settings *s, const char *value) {
    int index = (int)s->rules.solver;
    mfgmix_status status = parse_choice(value, "auto|reduced|policy", &index);
    s->rules.solver = (game_solver)index;
    return status;
}

static mfgmix_status set_search(settings *s, const char *value) {
    int index = s->plain;
    mfgmix_status status = parse_choice(value, "auto|plain", &index);
    s->plain = index;
    return status;
}

static mfgmix_status set_starts(settings *s, const char *value) {
    if (strcmp(value, "auto") != 0)
        return count_between(value, 1, 1000000, &s->starts);
    s->starts = 0;
    return MFGMIX_OK;
}

static mfgmix_status set_seed(settings *s, const char *value) {
    return count_between(value, 0, SIZE_MAX, &s->seed);
}

static mfgmix_status set_accelerate(settings *s, const char *value) {
    int index = (int)s->accelerate;
    mfgmix_status status = parse_choice(value, "auto|on|off", &index);
    s->accelerate = (acceleration)index;
    return status;
}

static mfgmix_status set_tolerance(settings *s, const char *value) {
    return real_between(value, 0, 1e6, &s->tolerance);
}

static mfgmix_status set_max_iterations(settings *s, const char *value) {
    return count_between(value, 1, 1000000000, &s->max_iterations);
}

static mfgmix_status set_effort(settings *s, const char *value) {
    return real_between(value, 0.001, 1000, &s->effort);
}

static mfgmix_status set_kernel(settings *s, const char *value) {
    int index = 0;
    mfgmix_status status = parse_choice(value, "auto|portable|avx2|avx512", &index);
    return status ? status : kernel_select(value, &s->kernel);
}

typedef mfgmix_status (*setter)(settings *, const char *);

static setter find_setter(const char *key) {
    static const struct {
        const char *key;
        setter set;
    } table[] = {{"components", set_components}, {"criterion", set_criterion},
                 {"epsilon", set_epsilon},       {"coupling-scale", set_coupling_scale},
                 {"move-cost", set_move_cost},   {"spatial", set_spatial},
                 {"solver", set_solver},         {"search", set_search},
                 {"starts", set_starts},         {"seed", set_seed},
                 {"accelerate", set_accelerate}, {"tolerance", set_tolerance},
                 {"effort", set_effort},         {"max-iterations", set_max_iterations},
                 {"kernel", set_kernel}};
    for (size_t i = 0; i < sizeof table / sizeof *table; i++)
        if (!strcmp(key, table[i].key))
            return table[i].set;
    return NULL;
}

bool is_setting(const char *key) {
    return find_setter(key) != NULL;
}

mfgmix_status settings_set(settings *s, const char *key, const char *value) {
    setter set = find_setter(key);
    return set ? set(s, value) : bad_input("there is no such option");
}

uint64_t settings_fingerprint(const settings *s) {
    const game_costs *costs = &s->rules.costs;
    const size_t counts[] = {
        s->min_components, s->max_components, s->criterion,       s->choose_epsilon,
        s->rules.solver,   s->plain,          s->starts,          s->seed,
        s->accelerate,     s->max_iterations, !costs->transition, !costs->move,
        !costs->coupling};
    const double reals[] = {costs->epsilon,   costs->coupling_scale, costs->move_cost,
                            s->rules.spatial, s->tolerance,          s->effort};
    return hash_bytes(hash_bytes(0, counts, sizeof counts), reals, sizeof reals);
}

mfgmix_status single_game(const settings *s, size_t n_states, game *g) {
    *g = (game){0};
    if (s->choose_epsilon)
        return bad_input("one game needs a number for epsilon, not auto");
    if (n_states < 1 || n_states > MAX_STATES)
        return bad_input("theta has %zu states; the limit is 1 to %d", n_states, MAX_STATES);
    return game_create(&s->rules.costs, s->rules.solver, n_states, g);
}
