/* How much a search may do. A plan follows from the settings and the size of the problem alone,
   never from the clock, the kernel or the number of ranks. */
#ifndef MFGMIX_SEARCH_PLAN_H
#define MFGMIX_SEARCH_PLAN_H

#include "data/patterns.h"
#include "mixture/model.h"
#include "options/settings.h"

/* A move adds this many components at most before it takes as many away. */
enum { SPARE_COMPONENTS = 2 };

typedef struct {
    size_t components;
    double epsilon, tolerance;
    size_t max_iterations;
    uint64_t seed;
    bool plain, accelerate;
    const model *initial; /* the first start, or NULL */

    size_t budget; /* in passes */
    size_t waves, rounds, starts;
    size_t serial_starts, serial_round_budget; /* for search.h, which shares one budget */
    bool all_starts;
    size_t round_size;   /* short starts that compete to be run on */
    bool bold;           /* moves may also replace a component or shake the model */
    size_t patience;     /* failed moves in a row that end a round */
    size_t round_budget; /* the passes after which a round makes no further move */
} search_plan;

search_plan plan_search(const settings *s, const patterns *data, size_t components, double epsilon,
                        const model *initial);

static inline size_t plan_rounds(const search_plan *plan, size_t wave) {
    return wave + 1 < plan->waves ? plan->rounds : 1;
}

/* The room that models need in a search for up to `components`. */
size_t search_capacity(const settings *s, size_t components);

/* About the nanoseconds of one pass on one core. */
double pass_cost(const settings *s, const patterns *data, size_t components, double epsilon);

#endif
