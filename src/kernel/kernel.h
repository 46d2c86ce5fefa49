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

#include "base/memory.h"

enum {
    PANEL = 8,     /* components in a cache line; sample counts are padded to this too */
    TILE = 8,      /* code columns whose bytes lie together */
    RESPOND_SAMPLES = 64, /* samples turned at once */
    GAME_BATCH = 16 /* games relaxed at once */
};

#define PROBABILITY_FLOOR 1e-10

/* One digit of a byte code. Values below n_states are cells; a further value, if the radix allows
   one, says that the feature is missing, or that its state lies in another digit. */
typedef struct {
    uint32_t first_cell;
    uint16_t n_states, radix, place;
} code_digit;

/* How samples are packed into columns of byte codes. */
typedef struct {
    size_t n_cells, n_columns;
    uint32_t *first_digit, *first_code; /* per column, and one past the last */
    code_digit *digits;
} code_layout;

/* A block of samples. The codes are [tile][sample][TILE], with tiles `tile_stride` bytes apart. */
typedef struct {
    const uint8_t *codes;
    size_t tile_stride;
    size_t count; /* a multiple of PANEL */
} code_block;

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
    /* The sum of the logarithms in each code. Column 0 includes the components' weights. */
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
       change since then and updates it. `changed` is scratch for one index a sample. */
    void (*accumulate)(const code_layout *layout, size_t components, code_block block,
                       void *shares, int64_t *previous, uint32_t *changed, int64_t *histogram);
    /* Adds the histogram to the counts of cells and components, and empties it. */
    void (*fold)(const code_layout *layout, size_t components, int64_t *histogram,
                 int64_t *counts);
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
