/* Numbers, times, lists and cells, to and from text. */
/* Ranks: 1 */
#include <math.h>
#include <string.h>

#include "cli/schedule.h"
#include "harness.h"
#include "io/source/token.h"
#include "io/store/csv_out.h"

static void numbers_are_read_as_people_write_them(void) {
    const struct {
        const char *word;
        char decimal;
        double value; /* NaN for a word, and infinite if it is ambiguous */
    } cases[] = {{"1", 0, 1},
                 {"1.0", 0, 1},
                 {"1,0", 0, 1},
                 {"-2,50", 0, -2.5},
                 {"1e3", 0, 1000},
                 {"0,125", 0, 0.125},
                 {"1,250", 0, INFINITY},
                 {"1,250", ',', 1.25},
                 {"1,250", '.', 1250},
                 {"1.250,5", ',', 1250.5},
                 {"1.250", 0, 1.25},
                 {"1.250", DECIMAL_IN_DOUBT, INFINITY},
                 {"1.250,5", 0, 1250.5},
                 {"-1,250.5", 0, -1250.5},
                 {"1,250.5", ',', NAN},
                 {"1 250,500", 0, 1250.5},
                 {"1'250.5", 0, 1250.5},
                 {"1 25", 0, NAN},
                 {"1,5", '.', NAN},
                 {"1,", 0, NAN},
                 {"1,2,3", 0, NAN},
                 {"0x10", 0, NAN},
                 {"inf", 0, NAN},
                 {"", 0, NAN},
                 {"1-2", 0, NAN},
                 {"12345678901234567", 0, NAN}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        double value = 0, expected = cases[i].value;
        number_reading reading = read_number(cases[i].word, cases[i].decimal, &value);
        CU_ASSERT(isnan(expected)   ? reading == NOT_A_NUMBER
                  : isinf(expected) ? reading == AMBIGUOUS_NUMBER
                                    : reading == A_NUMBER && value == expected);
    }
}

static void a_numeral_reads_back_as_its_number(void) {
    uint64_t random = 1;
    CU_ASSERT_STRING_EQUAL(numeral_of(0.1).digits, "0.1");
    CU_ASSERT_STRING_EQUAL(numeral_of(-0.0).digits, "0");
    for (int power = -300; power < 300; power++) {
        double value = next_uniform(&random) * pow(10, power);
        CU_ASSERT(strtod(numeral_of(value).digits, NULL) == value);
    }
}

static void times_are_read_as_slurm_and_people_write_them(void) {
    const struct {
        const char *word;
        double seconds;
    } cases[] = {{"90s", 90},
                 {"1.5m", 90},
                 {"1h30m", 5400},
                 {"2d", 172800},
                 {"10:30", 630},
                 {"1-12", 129600},
                 {"01:00:05", 3605},
                 {"1-00:10", 87000},
                 {"1-00:00:01", 86401},
                 {"90", 0},
                 {"0s", 0},
                 {"-5s", 0},
                 {"5x", 0},
                 {"1:2:3:4", 0},
                 {"1:", 0},
                 {"", 0}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        double seconds = 0;
        mfgmix_status status = parse_duration(cases[i].word, &seconds);
        CU_ASSERT(cases[i].seconds > 0 ? !status && seconds == cases[i].seconds : status != 0);
    }
}

static void lists_honour_quotes_and_trim_spaces(void) {
    const char *const expected[] = {"a b", "c,d", "", "e\"f"};
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = split_list(" a b ,\"c,d\" ,,\"e\"\"f\"", &count, &status);
    CU_ASSERT(!status && count == COUNT(expected));
    for (size_t i = 0; i < min_size(count, COUNT(expected)); i++)
        CU_ASSERT_STRING_EQUAL(items[i], expected[i]);
    free_strings(items, count);
}

static void a_cell_cannot_run_as_a_formula(void) {
    const char *const cases[][2] = {
        {"plain", "plain"},  {"-1", "-1"},         {"=A1", "\"'=A1\""},
        {"@x", "\"'@x\""},   {"+", "\"'+\""},      {"-1+2", "\"'-1+2\""},
        {"'=x", "\"''=x\""}, {"a;=b", "\"a;=b\""}, {"5\"", "\"5\"\"\""}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        text out = {0};
        csv_cell(&out, cases[i][0]);
        CU_ASSERT_STRING_EQUAL(text_string(&out), cases[i][1]);
        text_free(&out);
    }
}

static void words_are_composed_and_tidied(void) {
    const char *const cases[][2] = {{" cafe\u0301\u00a0", "caf\u00e9"},
                                    {"\ufeffa\u200bb", "ab"},
                                    {"a\u00a0b", "a b"},
                                    {"\uff11\uff21", "1A"},
                                    {"\u22121", "-1"},
                                    {"'=x", "=x"},
                                    {"'tis", "'tis"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        mfgmix_status status = MFGMIX_OK;
        char *word = clean_word(cases[i][0], &status);
        MUST(status);
        CU_ASSERT_STRING_EQUAL(word, cases[i][1]);
        free(word);
    }
}

static void spellings_of_one_word_match_and_different_words_do_not(void) {
    CU_ASSERT(same_word("m\u00e1", "ma\u0301", true) && same_word("M\u00c1", "ma\u0301", false));
    CU_ASSERT(!same_word("M\u00c1", "ma\u0301", true) && !same_word("m\u00e1", "ma\u0300", false));
    CU_ASSERT(!same_word("Ma\u00dfe", "Masse", false) && !same_word("\xe9", "\xe8", false));
}

static void wide_letters_take_two_columns_and_accents_none(void) {
    CU_ASSERT(display_width("\u540c\u610f") == 4 && display_width("ma\u0301") == 2);
    CU_ASSERT(bytes_within("\u540c\u610f", 3) == 3 && bytes_within("a\u0301b", 1) == 3);
}

CU_TestInfo TESTS[] = {TEST(spellings_of_one_word_match_and_different_words_do_not),
                       TEST(wide_letters_take_two_columns_and_accents_none),
                       TEST(numbers_are_read_as_people_write_them),
                       TEST(a_numeral_reads_back_as_its_number),
                       TEST(times_are_read_as_slurm_and_people_write_them),
                       TEST(lists_honour_quotes_and_trim_spaces),
                       TEST(a_cell_cannot_run_as_a_formula),
                       TEST(words_are_composed_and_tidied),
                       CU_TEST_INFO_NULL};
