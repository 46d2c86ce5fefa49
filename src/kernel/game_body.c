/* One game kernel. The build compiles this file once per instruction set, as KERNEL_NAME. */
#include <math.h>
#include <string.h>

#include "kernel/game_kernel.h"
#include "kernel/vector.h"

#define TABLE_EXPANDED(name) game_kernel_##name
#define TABLE(name) TABLE_EXPANDED(name)

enum { VECTORS = GAME_LANES / LANES };
_Static_assert(GAME_LANES == 32 && WAYS == 4 && LANES <= 8, "see game_kernel.h");

INLINE reals magnitude(reals x) {
    return larger(x, -x);
}

INLINE uint32_t lane_bits(integers mask) {
    return nonzero_lanes(&mask, LANES);
}

INLINE bool in_all_lanes(integers mask) {
    return lane_bits(~mask) == 0;
}

#include "kernel/game_rows.inc"

#include "kernel/game_linear.inc"

#include "kernel/game_policy.inc"

INLINE uint32_t relax_rows(game_lanes *batch, bool joined) {
    size_t size = batch->n_states * VECTORS;
    reals *scratch = (reals *)batch->scratch, tolerance = splat(1e-15);
    row_set rows = {.n = batch->n_states,
                    .price = (reals *)batch->price,
                    .p = (reals *)batch->pi,
                    .u = scratch,
                    .inverse = scratch + size};
    set_epsilon(&rows, VECTORS, (const reals *)batch->epsilon, 1);
    take_logarithms(&rows, VECTORS);
    settle_rows(&rows, VECTORS, joined, tolerance, (integers){0});
    uint32_t bits = 0;
    for (size_t v = 0; v < VECTORS; v++)
        bits |= lane_bits(rows.settled[v]) << (v * LANES);
    return bits;
}

static uint32_t relax(game_lanes *batch) {
    return relax_rows(batch, false);
}

static bool relax_long(game_lanes *batch) {
    return relax_rows(batch, true) == UINT32_MAX;
}

static uint32_t iterate_policy(game_lanes *batch) {
    uint32_t bits = 0;
    for (size_t v = 0; v * LANES < batch->count; v++)
        bits |= lane_bits(solve_by_policies(batch, v)) << (v * LANES);
    return bits;
}

const game_kernel TABLE(KERNEL_NAME) = {relax, relax_long, iterate_policy};
