/* How much a search may do. A plan follows from the settings and the size of the problem alone,
   never from the clock, the kernel, the weights in force or the number of ranks. */
#ifndef MFGMIX_SEARCH_PLAN_H
#define MFGMIX_SEARCH_PLAN_H

#include "data/patterns.h"
#include "mixture/model.h"
#include "options/settings.h"
#include "search/findings.h"

/* A move adds this many components at most before it takes as many away. */
enum { SPARE_COMPONENTS = 2 };

/* The rounds of one wave. */
typedef struct {
    size_t rounds;
    size_t budget;   /* the passes after which a round makes no further move */
    size_t patience; /* failed moves in a row that end a round */
} wave_plan;

typedef struct {
    size_t components;
    double epsilon, tolerance;
    size_t max_iterations;
    uint64_t seed;
    bool plain, accelerate;
    const model *initial; /* the first start, with all features; or NULL */

    /* The first wave has the starts, and the last is the finish. Each between them makes moves from
       the best model so far. */
    size_t waves;
    wave_plan first, later, growth;
    size_t starts, round_size; /* in all, and those that compete in one round to be run on */
    size_t sample;             /* the patterns that a round of the first wave sees; 0 for all */
    bool anneal;               /* starts and moves begin with passes on a partition */
    bool frozen;               /* EM can then do little more */
    size_t agreement;          /* the rounds after which the first wave may end; 0 if it may not */
    bool bold;                 /* moves may also replace a component or shake the model */

    size_t budget, round_budget; /* about the passes of the search, and of its longest round */
} search_plan;

search_plan plan_search(const settings *s, const patterns *data, size_t components, double epsilon,
                        const model *initial);

static inline size_t plan_rounds(const search_plan *plan, size_t wave) {
    return wave + 1 == plan->waves ? 1 : wave ? plan->later.rounds : plan->first.rounds;
}

/* The rounds that a wave must have made before it may end, once its first `done` have given
   `found`. It ends if that is `done`. */
size_t rounds_due(const search_plan *plan, size_t wave, size_t done, const findings *found);

/* The room that models need in a search for up to `components`. */
size_t search_capacity(const settings *s, size_t components);

/* About the nanoseconds of one pass on one core. */
double pass_cost(const settings *s, const patterns *data, size_t components, double epsilon);

#endif
