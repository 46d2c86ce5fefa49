/* Sums by bit give the counts of the rows' states. */
/* Ranks: 1 */
#include "data/packing.h"
#include "mixture/dense/bit_sums.h"
#include "problem.h"

enum { ROWS = 90, COMPONENTS = 11, ROUNDS = 3 };

/* Gives each row a pair of the panel of component k. Like changes, some amounts are 0 or negative.
 */
static void draw_pairs(const problem *p, size_t k, uint64_t *random, lone_pair *pairs,
                       int64_t *counts) {
    const schema *features = &p->features;
    for (size_t n = 0; n < ROWS; n++) {
        const size_t first = k + n % (panel_width(COMPONENTS, k) / 2) * 2;
        pairs[n].component = (uint32_t)first;
        for (size_t i = 0; i < 2; i++) {
            const bool has_any = first + i < COMPONENTS && next_uniform(random) < 0.7;
            const int64_t amount = has_any ? (int64_t)((next_uniform(random) - 0.3) * 0x1p50) : 0;
            pairs[n].amount[i] = (uint64_t)amount;
            for (size_t d = 0; has_any && d < features->n_features; d++)
                counts[(features->first_category[d] +
                        (size_t)p->states[n * features->n_features + d]) *
                           COMPONENTS +
                       first + i] += amount;
            if (has_any)
                counts[features->n_categories * COMPONENTS + first + i] += amount;
        }
    }
}

/* The packing is that of a shard of `packed_for` rows. */
static void check(const kernel *chosen, problem_shape shape, size_t packed_for, size_t bits) {
    problem p;
    packing packed;
    bit_sums sums;
    problem_create(shape, &p);
    bool *may_miss = take(shape.n_features, sizeof *may_miss);
    MUST(packing_create(&p.features, may_miss, packed_for, &packed));
    const code_layout *layout = &packed.layout;
    MUST(bit_sums_create(chosen, layout, COMPONENTS, ROWS, &sums));
    CU_ASSERT_EQUAL(sums.bits, bits);

    const size_t n_counts = (layout->n_categories + 1) * COMPONENTS, n_rows = table_rows(layout);
    uint8_t *codes = take(ROWS * layout->n_columns + TILE, 1);
    uint64_t *histogram = take(n_rows * padded_components(COMPONENTS), sizeof *histogram),
             random = shape.seed;
    int64_t *expected = take(n_counts, sizeof *expected),
            *found = take(n_counts + PANEL, sizeof *found);
    lone_pair pairs[ROWS];
    for (size_t n = 0; n < ROWS; n++) {
        pack_row(&packed, p.states + n * shape.n_features, codes + n * layout->n_columns);
        pairs[n].row = codes + n * layout->n_columns;
    }
    for (size_t column = 0; column < layout->n_columns; column++)
        layout->usual[column] = codes[column];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t k = 0; k < COMPONENTS; k += PANEL) {
            draw_pairs(&p, k, &random, pairs, expected);
            bit_sums_add(&sums, k, pairs, ROWS);
        }
        if (round > 0)
            bit_sums_move(&sums, COMPONENTS, histogram);
    }
    for (size_t k = 0; k < COMPONENTS; k++) {
        const size_t panel = k / PANEL * PANEL;
        histogram[panel * n_rows + (n_rows - 1) * panel_width(COMPONENTS, panel) + k - panel] =
            (uint64_t)expected[layout->n_categories * COMPONENTS + k];
    }
    chosen->fold(layout, COMPONENTS, &histogram, 1, 0, layout->n_columns, found);
    CU_ASSERT(same_bits(found, expected, n_counts * sizeof *found));

    free(found);
    free(expected);
    free(histogram);
    free(codes);
    free(may_miss);
    bit_sums_free(&sums);
    packing_free(&packed);
    problem_free(&p);
}

static void every_packing_of_binary_features_gives_their_counts(void) {
    const kernel *chosen = default_settings().kernel;
    if (!chosen->add_bits) {
        printf("\nSKIPPED sums by bit, which this processor cannot run\n");
        return;
    }
    for (size_t i = 0; i < 6; i++) {
        /* A feature with one state takes no bit. */
        const problem_shape shape = {ROWS, 256 + 23 * i, {2, 2, 2 - i % 2}, 0, false, i + 1};
        check(chosen, shape, 300, 6);
        check(chosen, shape, 5000, 6);
        check(chosen, shape, 200000, 8);
    }
}

static void one_missing_cell_or_third_state_rules_them_out(void) {
    for (size_t states = 2; states <= 3; states++) {
        problem p;
        packing packed;
        const bool may_miss[5] = {[4] = states == 2};
        problem_create((problem_shape){ROWS, 5, {2, 2, 2, 2, states}, 0, false, 1}, &p);
        MUST(packing_create(&p.features, may_miss, ROWS, &packed));
        CU_ASSERT_EQUAL(bits_of_codes(&packed.layout), 0);
        packing_free(&packed);
        problem_free(&p);
    }
}

CU_TestInfo TESTS[] = {TEST(every_packing_of_binary_features_gives_their_counts),
                       TEST(one_missing_cell_or_third_state_rules_them_out), CU_TEST_INFO_NULL};
