/* The inner loops, written once on the compiler's vector types and compiled per instruction set.
   Every kernel gives the same bits: scores are exact sums, counts are integers, and the rest is
   the same sequence of IEEE operations in each lane.

   A category is one state of one feature. Arrays over categories are [category][component], with
   one more row for the components' weights, and come from allocate_vectors().

   Arrays over codes or samples are split into panels of PANEL components. The last panel is 2, 4
   or 8 wide. With `rows` rows, the panel of component k (a multiple of PANEL) starts at
   k * rows and is [row][its width]. */
#ifndef MFGMIX_KERNEL_KERNEL_H
#define MFGMIX_KERNEL_KERNEL_H

#include "kernel/block.h"

enum {
    PANEL = 8,                /* components in a cache line; sample counts are padded to this too */
    RESPOND_SAMPLES = 32,     /* the most samples transposed at once */
    REGRESSION_SAMPLES = 128, /* the most whose terms are read at once, even past the last */
    STRIP_CATEGORIES = 256    /* categories of the model taken at once; no column has more */
};

enum { SUMS_OVER_COLUMNS = 3 }; /* see tabulate */

/* From here on, it pays to pass over the components that get nothing of a row. */
enum { MANY_COMPONENTS = 32 };

#define PROBABILITY_FLOOR 1e-10
/* Adding this rounds a value below 2^51 to an integer, which is then in the low bits. */
#define ROUNDER 0x1.8p52

/* A sum in fixed point: whole + fraction / 2^40. */
typedef struct {
    int64_t whole, fraction;
} fixed_sum;

/* Brings the fraction into [0, 2^40), which makes the two words unique and leaves room to add. */
static inline void fixed_sum_carry(fixed_sum *sum) {
    const int64_t one = (int64_t)1 << 40, rest = sum->fraction & (one - 1);
    sum->whole += (sum->fraction - rest) / one;
    sum->fraction = rest;
}

typedef uint64_t two_words __attribute__((vector_size(16), aligned(8), may_alias));

/* One sample with two neighbouring components, where most components have no part in it. */
typedef struct {
    const uint8_t *row;
    uint64_t amount[2]; /* what it contributes */
    uint32_t component; /* the first, which is even; only its place in the panel matters here */
} lone_pair;

/* What respond_regression is given in place of scores. */
typedef enum {
    AS_SCORES,
    AS_PRODUCTS /* as in kernel/products.h */
} score_form;

/* A block's covariates. A sample with terms t has class weights in proportion to
   alpha[k] exp(t . slopes[k]), where its score or product so far includes alpha[k]. The first
   n_terms terms are numbers. Those after them are levels, of which a sample has one for each
   factor, with the value 1. */
typedef struct {
    score_form form;
    size_t n_terms, stride;
    const double *terms;  /* [term][stride], from the block's first sample; term 0 is 1 */
    const double *slopes; /* [term][component], from allocate_vectors() */
    const double *alpha, *log_alpha; /* per component, of at least the floor */
    double *scratch; /* RESPOND_SAMPLES rows of scores; for the sums, 2 REGRESSION_SAMPLES more */

    /* For each component, regression_sums() sums over the weighted samples: of responsibility
       times t[i], and then of class weight times t[i] t[j] for j <= i. Each is in steps of
       1 / unit, below 2^50, and spread over PANEL lanes that start at ROUNDER. For these, the terms
       must have their last bit set. */
    double *sums;
    double unit;

    size_t n_factors, n_levels, level_width;
    const uint16_t *levels; /* [factor][stride]: each sample's term, from the block's first */
    /* In panels, for each level, level_width sums over its samples in the same steps: of
       responsibility, and then of class weight times each number and each level of an earlier
       factor. */
    int64_t *level_sums;
} regression_block;

static inline regression_block regression_from(regression_block prior, size_t sample) {
    prior.terms += sample;
    prior.levels += sample;
    return prior;
}

static inline size_t regression_sums(size_t n_terms) {
    return n_terms + n_terms * (n_terms + 1) / 2;
}

/* A block's numeric features, as columns over its samples. Column j has feature j's values
   (x - centre) * factor, with 0 for a missing cell. Then come the squares of the continuous ones,
   and then, for each feature that has gaps, a column of 1 for a value and 0 for none. */
typedef struct {
    size_t n_features, n_continuous, n_columns;
    const double *centre, *factor; /* per feature */
    const size_t *presence;        /* per feature: that last column, or 0 */
    size_t count, stride; /* the samples, padded to PANEL; and from one column to the next */
    double *columns;      /* their number is padded to PANEL too */
    const double *ahead;  /* where the rows of the next block may lie, to be fetched meanwhile */
} numeric_block;

/* A value u adds -(u slope - shift)^2 to a score if it is continuous, and u slope if it is a count.
   A feature with gaps also adds `constant` where it has a value. */
typedef struct {
    double slope, shift, constant;
} numeric_term;

static inline double value_of_term(numeric_term term, bool is_continuous, double u) {
    const double gap = u * term.slope - term.shift;
    return term.constant + (is_continuous ? -gap * gap : gap);
}

/* A contribution to the sums over a numeric block is below 2^NUMERIC_BITS, since those of
   NUMERIC_SAMPLES samples are added in one double. */
enum { NUMERIC_BITS = 43, NUMERIC_SAMPLES = 256 };

/* People who have equally many waves, for the forward and backward passes of a hidden Markov chain.
   The rows of its tables lie `stride` apart, and may be touched up to a whole vector. */
enum { CHAIN_SAMPLES = 32 }; /* the most */
typedef struct {
    size_t length, width, stride; /* the width is padded to PANEL */
    const double *weight;         /* per person */
    double unit;

    const uint32_t *row;     /* [wave][person]: the row of the next three */
    const double *density;   /* in each component; the largest is 2^-12 at least */
    const double *log_scale; /* of what the densities were divided by */
    int64_t *contributions;

    /* [wave][person]. With NULL, all have setting 0, and then 1 or, if `by_wave`, the wave. */
    const uint32_t *setting;
    bool by_wave;
    /* A row for each setting and class that is left; the first wave has only the first of them. No
       probability is below LEAST_TRANSITION. */
    const double *transitions;
    int64_t *flows;  /* the contributions to those. Without settings each has PANEL lanes. */
    double *scratch; /* 2 length + 4 times CHAIN_SAMPLES rows of whole panels */
} chain_block;

#define LEAST_TRANSITION 1e-20

static inline size_t chain_stride(size_t components) {
    return round_up(components, 4);
}

typedef struct product_kernel product_kernel; /* kernel/products.h */
typedef struct screen_kernel screen_kernel;   /* kernel/screen.h */

typedef struct {
    const char *name;
    const product_kernel *products;
    const screen_kernel *screen;

    /* log(max(in, floor)), rounded to a multiple of the power of two `quantum`. Both arrays may be
       touched up to a whole vector. */
    void (*logarithms)(const double *in, size_t count, double quantum, double *out);

    /* Each code's sum of log(max(pi, floor)), less
       that of its column's usual code. Each logarithm is rounded to a multiple of the power of two
       `quantum`. `scratch` holds the rows of pi for a strip.

       `base` has SUMS_OVER_COLUMNS padded rows. The first gets the sum for the usual codes and,
       unless it is NULL, for alpha. Unless it is NULL, `kept` gets the logarithms: a row for alpha,
       then the categories. The next two rows of `base` then get the most by which any
       sample's sum can have risen, and fallen, since the logarithms that `kept` had before. */
    void (*tabulate)(const code_layout *layout, size_t components, const double *pi,
                     const double *alpha, double quantum, double *scratch, double *kept,
                     double *table, double *base);
    /* Likewise from any `values` by category, whose sums must be exact. `base` has one row. */
    void (*tabulate_values)(const code_layout *layout, size_t components, const double *values,
                            double *table, double *base);
    void (*score)(const code_layout *layout, size_t components, const double *table,
                  const double *base, code_block block, double *scores);
    /* Fills a block's columns from its samples' rows, each of which may be read a vector too far.
     */
    void (*gather_numbers)(const numeric_block *block, const double *const *rows);
    /* Adds base[component] and the `terms`, which are [component][feature], to the scores.
       `scratch` holds RESPOND_SAMPLES rows of scores. */
    void (*score_numbers)(const numeric_block *block, size_t components, const numeric_term *terms,
                          const double *base, double *scratch, double *scores);
    /* Adds round(contribution * factor * value) for values within [-1, 1] to sums, which are
       [component][padded column][PANEL] and may use any of those last lanes. `scratch` holds
       NUMERIC_SAMPLES rows of scores. */
    void (*add_numbers)(const numeric_block *block, size_t components, const void *contributions,
                        double factor, double *scratch, int64_t *sums);
    /* Turns scores into responsibilities. `scratch` holds RESPOND_SAMPLES rows of scores. */
    void (*respond)(size_t components, size_t count, double *scores, double *scratch,
                    double *log_likelihood);
    /* As respond, but leaves int64 contributions round(responsibility * weight * unit), each below
       2^51, and adds the weighted log-likelihood to a sum. */
    void (*respond_fixed)(size_t components, size_t count, double *scores, double *scratch,
                          const double *weight, double unit, fixed_sum *log_likelihood);
    /* As respond_fixed, but adds the weighted entropy of the responsibilities, which is exactly 0
       where all components but one are `negligible` nats behind. The rest of the log-likelihood is
       the sum of counts times logarithms, which the next function takes. */
    void (*respond_entropy)(size_t components, size_t count, double *scores, double *scratch,
                            const double *weight, double unit, double negligible,
                            fixed_sum *entropy);
    /* `kept` has the logarithms of pi, or is NULL. The sum has the same bits either way. */
    double (*weigh_logarithms)(const double *pi, const double *kept, const int64_t *counts,
                               size_t count, double quantum);
    /* As respond_fixed, with each sample's own class weights in place of alpha. Adds to the sums of
       `prior`. */
    void (*respond_regression)(size_t components, size_t count, double *scores, double *scratch,
                               const double *weight, double unit, fixed_sum *log_likelihood,
                               const regression_block *prior);
    /* Adds the people's contributions to their rows and transitions, and their weighted
       log-likelihood to a sum. */
    void (*smooth_chains)(const chain_block *block, size_t components, fixed_sum *log_likelihood);
    /* For one panel. With `previous`, turns the contributions into their change since then, and
       updates it. Adds them to `total`. With `changed`, lists there the samples that have any, each
       as its place times 2^PANEL plus a bit for each such lane, and returns their number. */
    size_t (*find_changes)(size_t width, size_t count, void *contributions, uint64_t *previous,
                           uint32_t *changed, uint64_t *total);
    /* Adds the contributions to the histogram at the block's listed codes, in the panel of
       component `first` and that of `last`, which is the same or the next. */
    void (*add_block)(const code_layout *layout, size_t components, size_t first, size_t last,
                      code_block block, const void *contributions, uint64_t *histogram);
    /* For one panel. Adds each contribution to the histogram at all the codes of its row, which may
       be read up to a whole tile. */
    void (*add_lone)(const code_layout *layout, size_t width, const lone_pair *contributions,
                     size_t count, uint64_t *histogram);
    /* Turns a histogram, whose last row is the total, into the counts of the categories and then of
       the components. */
    void (*fold)(const code_layout *layout, size_t components, const uint64_t *histogram,
                 int64_t *counts);
    /* Sets theta to each category's share of its feature, where that has any count. With
       `totals`, which is padded, the share is of those instead. Adds the squares of each
       component's changes to `changes`, which is padded. */
    void (*normalise)(size_t n_features, const size_t *first_category, size_t components,
                      const int64_t *counts, const int64_t *totals, double *theta, double *changes);
} kernel;

static inline size_t panel_width(size_t components, size_t first) {
    size_t left = components - first;
    return left <= 2 ? 2 : left <= 4 ? 4 : PANEL;
}

/* The widths of all panels together. */
static inline size_t padded_components(size_t components) {
    size_t last = (components - 1) / PANEL * PANEL;
    return last + panel_width(components, last);
}

/* By name, or the best that this processor runs for "auto". */
mfgmix_status kernel_select(const char *name, const kernel **chosen);

#endif
