/* The fast ways of reading a row, against plain ones, on random input. */
/* Ranks: 1 */
#include <csv.h>
#include <string.h>

#include "data/packing.h"
#include "harness.h"
#include "io/text/lines.h"

enum { LONGEST = 1500 };

static size_t pick(uint64_t *state, size_t count) {
    return (size_t)(next_uniform(state) * (double)count);
}

/* Cells are joined as they come, with a line break after each. */
static void keep_cell(void *content, size_t length, void *joined) {
    const char *word = content ? content : "";
    for (; length > 0 && *word == ' '; length--)
        word++;
    while (length > 0 && word[length - 1] == ' ')
        length--;
    text_print(joined, "%.*s\n", (int)length, word);
}

static void a_plain_line_is_split_as_the_parser_would(void) {
    uint64_t state = 1;
    size_t plain = 0;
    for (size_t trial = 0; trial < 20000; trial++) {
        char line[12], room[2 * sizeof line + 1], delimiter = ",\t"[trial % 2];
        size_t length = pick(&state, sizeof line);
        for (size_t i = 0; i < length; i++)
            line[i] = "ab,,\t \""[pick(&state, 7)];
        cell cells[sizeof line + 1];
        size_t count = split_line(line, length, delimiter, room, cells, COUNT(cells));
        if (count == NOT_PLAIN)
            continue;
        text found = {0}, expected = {0};
        for (size_t i = 0; i < count; i++)
            text_print(&found, "%s\n", cells[i].text);
        struct csv_parser parser;
        CU_ASSERT_FATAL(csv_init(&parser, 0) == 0);
        csv_set_delim(&parser, (unsigned char)delimiter);
        CU_ASSERT(csv_parse(&parser, line, length, keep_cell, NULL, &expected) == length);
        CU_ASSERT(csv_fini(&parser, keep_cell, NULL, &expected) == 0);
        CU_ASSERT_STRING_EQUAL(text_string(&found), text_string(&expected));
        csv_free(&parser);
        text_free(&found);
        text_free(&expected);
        plain++;
    }
    CU_ASSERT(plain > 10000);
}

static void a_line_has_codes_just_if_each_cell_has_one(void) {
    static const struct {
        const char *word;
        cell_code code;
    } good[] = {{"0", CODE_ZERO},         {"9", CODE_ZERO + 9},    {"", CODE_EMPTY},
                {"NA", CODE_NA},          {"10", CODE_ZERO + 10},  {"100", CODE_ZERO + 100},
                {"255", CODE_ZERO + 255}, {"999", CODE_ZERO + 999}};
    static const char *const bad[] = {"00",  "07",  "010", "1000", "N",  "A",  "NAA", "NNA",
                                      "1NA", "NA1", "-1",  "1.0",  " 1", "AN", ":",   "/"};
    uint64_t state = 2;
    for (size_t trial = 0; trial < 4000; trial++) {
        size_t width = 1 + pick(&state, trial % 3 ? 6 : LONGEST / 5);
        size_t spoilt = trial % 2 ? pick(&state, width) : width,
               kinds = trial % 5 ? COUNT(good) : 2;
        cell_code expected[LONGEST], found[LONGEST];
        text line = {0};
        for (size_t i = 0; i < width; i++) {
            size_t kind = pick(&state, kinds);
            expected[i] = good[kind].code;
            text_print(&line, "%s%s", i ? ";" : "",
                       i == spoilt ? bad[pick(&state, COUNT(bad))] : good[kind].word);
        }
        bool coded = line_as_codes(text_string(&line), line.length, ';', width, found);
        CU_ASSERT(coded == (spoilt == width && line.length >= width));
        CU_ASSERT(!coded || same_bits(found, expected, width * sizeof *found));
        CU_ASSERT(!line_as_codes(text_string(&line), line.length, ';', width + 1, found));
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

CU_TestInfo TESTS[] = {TEST(a_plain_line_is_split_as_the_parser_would),
                       TEST(a_line_has_codes_just_if_each_cell_has_one),
                       TEST(a_packed_row_unpacks_to_its_states), CU_TEST_INFO_NULL};
