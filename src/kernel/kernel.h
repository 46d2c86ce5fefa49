/* The inner loops, written once on the compiler's vector types and compiled per instruction set.
   Every kernel gives the same bits: scores are exact sums, counts are integers, and the rest is
   the same sequence of IEEE operations in each lane.

   A cell is one state of one feature. Arrays over cells are [cell][component], with one more row
   for the components' weights, and come from allocate_vectors().

   Arrays over codes or samples are split into panels of PANEL components. The last panel is 2, 4
   or 8 wide. With `rows` rows, the panel of component k (a multiple of PANEL) starts at
   k * rows and is [row][its width]. */
#ifndef MFGMIX_KERNEL_KERNEL_H
#define MFGMIX_KERNEL_KERNEL_H

#include "kernel/block.h"

enum {
    PANEL = 8,            /* components in a cache line; sample counts are padded to this too */
    RESPOND_SAMPLES = 64, /* samples turned at once */
    GAME_BATCH = 16       /* games relaxed at once */
};

#define PROBABILITY_FLOOR 1e-10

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

typedef struct {
    const char *name;

    /* out = log(max(in, floor)), rounded to a multiple of the power of two `quantum`. */
    void (*logarithms)(const double *in, size_t count, double quantum, double *out);
    /* Each code's sum of logarithms, less that of its column's usual code. The last row is the
       score of a sample with only usual codes. */
    void (*tabulate)(const code_layout *layout, size_t components, const double *logs,
                     double *table);
    void (*score)(const code_layout *layout, size_t components, const double *table,
                  code_block block, double *scores);
    /* Turns scores into responsibilities. `scratch` holds RESPOND_SAMPLES rows of scores. */
    void (*respond)(size_t components, size_t count, double *scores, double *scratch,
                    double *log_likelihood);
    /* As respond, but leaves int64 shares round(responsibility * weight * unit), each below 2^51,
       and adds the weighted log-likelihood to a sum. */
    void (*respond_fixed)(size_t components, size_t count, double *scores, double *scratch,
                          const double *weight, double unit, fixed_sum *log_likelihood);
    /* Adds the shares to the histogram over codes, destroying them. With `previous`, adds their
       change since then and updates it. `scratch` has two words a sample. */
    void (*accumulate)(const code_layout *layout, size_t components, code_block block, void *shares,
                       int64_t *previous, uint32_t *scratch, int64_t *histogram);
    /* Adds the histogram to the counts of cells and components, and empties it. */
    void (*fold)(const code_layout *layout, size_t components, int64_t *histogram, int64_t *counts);
    /* Sets theta to each cell's share of its feature, where that has any count. Returns the
       squared norm of the change. */
    double (*normalise)(size_t n_features, const size_t *first_cell, size_t components,
                        const int64_t *counts, double *theta);
    /* Solves p_i + epsilon log p_i = target_i + nu with sum p = 1, for epsilon > 0. The arrays are
       [state][GAME_BATCH], and `scratch` is two of them. Returns a bit for each game solved. */
    unsigned (*relax)(size_t n_states, double epsilon, const double *target, double *scratch,
                      double *p);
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
