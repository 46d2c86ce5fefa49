/* The search over rules, and the elementary functions that the rules use. */
/* Ranks: 1 */
#include <float.h>
#include <math.h>

#include "fit/rules/rule_search.h"
#include "game/elementary.h"
#include "problem.h"

static void the_elementary_functions_match_the_c_library(void) {
    uint64_t random = 1;
    double worst = 0;
    for (int i = 0; i < 100000; i++) {
        double x = (2 * next_uniform(&random) - 1) * (i % 2 ? 699 : 2), y = exp(x);
        worst = fmax(worst, fabs(portable_exp(x) / y - 1));
        worst = fmax(worst, fabs(portable_log(y) / log(y) - 1));
    }
    CU_ASSERT(worst <= 2 * DBL_EPSILON);
    CU_ASSERT(portable_exp(0) == 1 && portable_log(1) == 0 && portable_exp(-1e300) == 0);
    CU_ASSERT_DOUBLE_EQUAL(portable_log(1e-320), log(1e-320), 1e-12);
}

static void rungs_are_short_decimals(void) {
    CU_ASSERT(epsilon_at_rung(10) == 10 && epsilon_at_rung(0) == 1 && epsilon_at_rung(-1) == 0.8);
    CU_ASSERT(epsilon_at_rung(-35) == 3e-4 && epsilon_at_rung(-109) == 1.25e-11);
}

static game_rules search_on(const char *const *words, double (*score)(const game_rules *)) {
    settings s = settings_from(words);
    double scores[MOST_PROBES];
    proposal next = propose_rules(&s, -30, scores, 0);
    for (size_t n = 0; !next.is_final && n < MOST_PROBES; next = propose_rules(&s, -30, scores, n))
        scores[n++] = score(&next.rules);
    CU_ASSERT(next.is_final);
    return next.rules;
}

static double bowl(const game_rules *r) {
    return -1e4 * (pow(log10(r->costs.epsilon / 2e-5), 2) + pow(r->spatial - 0.3, 2) +
                   pow(r->ordinal - 0.9, 2) + r->relative_entropy + r->size_scaling);
}

/* Relative entropy is worse at the best plain epsilon, and better at a hundred times that. */
static double two_valleys(const game_rules *r) {
    return 100 * (r->relative_entropy + r->size_scaling -
                  pow(log10(r->costs.epsilon / 1e-3) - 2 * r->relative_entropy, 2));
}

static double faint_slope(const game_rules *r) {
    return r->spatial + r->ordinal;
}

static double endless_slope(const game_rules *r) {
    return 1e3 * (r->spatial + r->ordinal - log(r->costs.epsilon));
}

static const char *const ALL_AUTO[] = {"epsilon", "auto", "spatial", "auto",
                                       "ordinal", "auto", NULL};

static void the_search_finds_the_best_rules(void) {
    game_rules r = search_on(ALL_AUTO, bowl);
    CU_ASSERT(r.costs.epsilon == 2e-5 && r.spatial == 0.3 && r.ordinal == 0.9);
    CU_ASSERT(r.relative_entropy == 0 && r.size_scaling == 0);
    r = search_on(ALL_AUTO, two_valleys);
    CU_ASSERT(r.costs.epsilon == 0.1 && r.relative_entropy == 1 && r.size_scaling == 1);
}

static void a_rule_must_earn_its_place(void) {
    game_rules r = search_on(ALL_AUTO, faint_slope);
    CU_ASSERT(r.spatial == 0 && r.ordinal == 0);
}

static void given_rules_and_bounds_are_kept(void) {
    game_rules r =
        search_on((const char *[]){"epsilon", "0.07", "ordinal", "auto", "spatial", "0.25", NULL},
                  two_valleys);
    CU_ASSERT(r.costs.epsilon == 0.07 && r.spatial == 0.25 && r.relative_entropy == 0);
    r = search_on((const char *[]){"epsilon", "auto", "relative-entropy", "0", NULL}, two_valleys);
    CU_ASSERT(r.costs.epsilon == 1e-3 && r.relative_entropy == 0 && r.size_scaling == 1);
    r = search_on(ALL_AUTO, endless_slope);
    CU_ASSERT(r.costs.epsilon == 1e-11 && r.spatial == 1 && r.ordinal == 1);
    r = search_on((const char *[]){"epsilon", "auto", "move-cost", "0.1", NULL}, endless_slope);
    CU_ASSERT(r.costs.epsilon == 1e-5);
}

CU_TestInfo TESTS[] = {TEST(the_elementary_functions_match_the_c_library),
                       TEST(rungs_are_short_decimals),
                       TEST(the_search_finds_the_best_rules),
                       TEST(a_rule_must_earn_its_place),
                       TEST(given_rules_and_bounds_are_kept),
                       CU_TEST_INFO_NULL};
