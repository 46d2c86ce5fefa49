/* The fast ways of reading a row, against plain ones, on random input. */
/* Ranks: 1 */
#include <string.h>

#include "base/text.h"
#include "data/packing.h"
#include "harness.h"
#include "io/text/digits.h"

enum { LONGEST = 1500 };

static size_t pick(uint64_t *state, size_t count) {
    return (size_t)(next_uniform(state) * (double)count);
}

static void a_line_has_codes_just_if_each_cell_has_one(void) {
    static const char *const good[] = {"0",   "9", "",   "NA",  "10",   "100", "255",
                                       "999", "?", "07", "010", "1000", "-9",  "1.0"};
    static const char *const bad[] = {"N",  "A",  "NAA", "NNA", "1NA",   "NA1",
                                      " 1", "AN", ":",   "/",   "\"1\"", "12345678"};
    uint64_t state = 2;
    for (size_t trial = 0; trial < 4000; trial++) {
        size_t width = 1 + pick(&state, trial % 3 ? 6 : LONGEST / 5);
        size_t spoilt = trial % 2 ? pick(&state, width) : width,
               kinds = trial % 5 ? COUNT(good) : 2;
        const char *words[LONGEST];
        cell_code found[2 * LONGEST];
        source in = {0};
        text line = {0};
        for (size_t i = 0; i < width; i++) {
            words[i] = i == spoilt ? bad[pick(&state, COUNT(bad))] : good[pick(&state, kinds)];
            text_print(&line, "%s%s", i ? ";" : "", words[i]);
        }
        bool coded =
            line_as_codes(text_string(&line), line.length, ';', width, &in.spellings, found);
        CU_ASSERT(coded == (spoilt == width && line.length >= width));
        for (size_t i = 0; coded && i < width; i++) {
            char room[4];
            cell meant;
            MUST(source_code_cell(&in, i, found[i], room, &meant));
            CU_ASSERT_STRING_EQUAL(meant.text, words[i]);
        }
        CU_ASSERT(
            !line_as_codes(text_string(&line), line.length, ';', width + 1, &in.spellings, found));
        text_free(&line);
    }
}

static void a_packed_row_unpacks_to_its_states(void) {
    static const size_t sizes[] = {1, 1, 1, 2, 2, 3, 5, 100, 255, 256, 0, 700};
    enum { FEATURES = 60 };
    uint64_t state = 3;
    for (size_t trial = 0; trial < 600; trial++) {
        size_t n_states[FEATURES], first = trial % 4 == 3 ? 7 : 0;
        bool may_miss[FEATURES];
        state_index states[FEATURES], unpacked[FEATURES];
        for (size_t d = 0; d < FEATURES; d++) {
            size_t kinds = (size_t[]){4, 9, COUNT(sizes), 2}[trial % 4];
            n_states[d] = sizes[first + pick(&state, kinds)];
            may_miss[d] = trial % 3 == 0 || !n_states[d];
            states[d] = (state_index)((int)pick(&state, n_states[d] + may_miss[d]) - may_miss[d]);
        }
        schema features;
        packing packed;
        uint8_t codes[3 * FEATURES];
        MUST(schema_create(FEATURES, n_states, &features));
        MUST(packing_create(&features, may_miss, trial * 400, &packed));
        pack_row(&packed, states, codes);
        unpack_row(&packed, codes, unpacked);
        CU_ASSERT(same_bits(states, unpacked, sizeof states));
        packing_free(&packed);
        schema_free(&features);
    }
}

CU_TestInfo TESTS[] = {TEST(a_line_has_codes_just_if_each_cell_has_one),
                       TEST(a_packed_row_unpacks_to_its_states), CU_TEST_INFO_NULL};
