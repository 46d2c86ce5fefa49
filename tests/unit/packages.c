/* The files of SAS and SPSS that neither pandas nor haven can write. */
/* Ranks: 1 */
#include <readstat.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"
#include "io/table/detect.h"

typedef readstat_error_t (*beginner)(readstat_writer_t *, void *, long);

static ssize_t write_bytes(const void *bytes, size_t size, void *file) {
    return (ssize_t)fwrite(bytes, 1, size, file);
}

static double value_at(size_t row, size_t column) {
    return (double)((row / 3 + row * column) % 3 + 1);
}

/* With NULL for `begin`, writes only the value labels, as a SAS catalogue. */
static void write_file(const char *path, beginner begin, size_t n_rows, size_t n_columns) {
    FILE *file = fopen(path, "wb");
    CU_ASSERT_PTR_NOT_NULL_FATAL(file);
    readstat_writer_t *writer = readstat_writer_init();
    readstat_set_data_writer(writer, write_bytes);
    if (begin == readstat_begin_writing_sav)
        readstat_writer_set_compression(writer, READSTAT_COMPRESS_ROWS);
    readstat_label_set_t *labels = readstat_add_label_set(writer, READSTAT_TYPE_DOUBLE, "AGREE");
    readstat_label_double_value(labels, 1, "No");
    readstat_label_double_value(labels, 3, "Yes");
    for (size_t c = 0; c < n_columns; c++) {
        char name[32];
        (void)snprintf(name, sizeof name, "Q%zu", c);
        readstat_variable_t *variable =
            readstat_add_variable(writer, name, READSTAT_TYPE_DOUBLE, 8);
        if (c == 1 && begin == readstat_begin_writing_sas7bdat)
            readstat_variable_set_format(variable, "AGREE8.");
        else if (c == 1)
            readstat_variable_set_label_set(variable, labels);
    }
    bool failed =
        begin ? begin(writer, file, (long)n_rows) : readstat_begin_writing_sas7bcat(writer, file);
    for (size_t n = 0; !failed && n < n_rows; n++) {
        failed = readstat_begin_row(writer);
        for (size_t c = 0; !failed && c < n_columns; c++)
            failed = readstat_insert_double_value(writer, readstat_get_variable(writer, (int)c),
                                                  value_at(n, c));
        failed = failed || readstat_end_row(writer);
    }
    CU_ASSERT_FALSE(failed || readstat_end_writing(writer));
    readstat_writer_free(writer);
    CU_ASSERT_EQUAL(fclose(file), 0);
}

static void check_file(const char *path, size_t n_rows, size_t n_columns) {
    source in;
    MUST(source_open(path, &(source_options){0}, &in));
    CU_ASSERT_FATAL(in.n_rows == n_rows && in.n_columns == n_columns);
    const column_declaration *labelled = &in.declared[1];
    CU_ASSERT_FATAL(in.declared[0].n_values == 0 && labelled->n_values == 2);
    CU_ASSERT(labelled->value_code[1] == 3 && !strcmp(labelled->value_name[1], "Yes"));
    MUST(in.seek(&in, 2));
    size_t wrong = 0;
    for (size_t n = 2; n < n_rows; n++) {
        const cell *row = NULL;
        MUST(in.next(&in, &row));
        for (size_t c = 0; c < n_columns; c++)
            wrong += row[c].number != value_at(n, c);
    }
    CU_ASSERT_EQUAL(wrong, 0);
    source_close(&in);
}

static void try_format(beginner begin, size_t n_rows, size_t n_columns) {
    char folder[] = "packages-XXXXXX", data[64], catalogue[64];
    CU_ASSERT_PTR_NOT_NULL_FATAL(mkdtemp(folder));
    (void)snprintf(data, sizeof data, "%s/survey.data", folder);
    (void)snprintf(catalogue, sizeof catalogue, "%s/formats.sas7bcat", folder);
    write_file(data, begin, n_rows, n_columns);
    write_file(catalogue, NULL, 0, 0);
    check_file(data, n_rows, n_columns);
    CU_ASSERT(unlink(data) == 0 && unlink(catalogue) == 0 && rmdir(folder) == 0);
}

static void a_sas_file_takes_its_labels_from_the_catalogue_beside_it(void) {
    try_format(readstat_begin_writing_sas7bdat, 500, 3);
}

static void a_portable_spss_file_is_read(void) {
    try_format(readstat_begin_writing_por, 50, 3);
}

static void a_compressed_file_of_several_blocks_is_read_whole(void) {
    try_format(readstat_begin_writing_sav, 8500, 1000);
}

/* Overwrites the first `size` bytes of the file that equal `old`. */
static void replace_bytes(const char *path, const char *old, const char *new, size_t size) {
    static char whole[1 << 16];
    FILE *file = fopen(path, "r+b");
    CU_ASSERT_PTR_NOT_NULL_FATAL(file);
    const char *found = memmem(whole, fread(whole, 1, sizeof whole, file), old, size);
    CU_ASSERT(found && fseek(file, found - whole, SEEK_SET) == 0 && fwrite(new, size, 1, file));
    CU_ASSERT_EQUAL(fclose(file), 0);
}

static void a_catalogue_may_have_negative_codes_or_be_damaged(void) {
    char folder[] = "packages-XXXXXX", data[64], catalogue[64];
    CU_ASSERT_PTR_NOT_NULL_FATAL(mkdtemp(folder));
    (void)snprintf(data, sizeof data, "%s/survey.sas7bdat", folder);
    (void)snprintf(catalogue, sizeof catalogue, "%s/survey.sas7bcat", folder);
    write_file(data, readstat_begin_writing_sas7bdat, 10, 3);
    write_file(catalogue, NULL, 0, 0);
    /* The code 3 becomes -9, in the bytes that SAS writes. */
    replace_bytes(catalogue, "\xc0\x08\0\0\0\0\0\0", "\x3f\xdd\xff\xff\xff\xff\xff\xff", 8);
    source in;
    MUST(source_open(data, &(source_options){0}, &in));
    CU_ASSERT_FATAL(in.declared[1].n_values == 2);
    CU_ASSERT(in.declared[1].value_code[0] == -9 && !strcmp(in.declared[1].value_name[0], "Yes"));
    source_close(&in);
    CU_ASSERT_EQUAL(truncate(catalogue, 2000), 0);
    MUST(source_open(data, &(source_options){0}, &in));
    CU_ASSERT(in.n_rows == 10 && in.declared[1].n_values == 0);
    source_close(&in);
    CU_ASSERT(unlink(data) == 0 && unlink(catalogue) == 0 && rmdir(folder) == 0);
}

CU_TestInfo TESTS[] = {TEST(a_catalogue_may_have_negative_codes_or_be_damaged),
                       TEST(a_sas_file_takes_its_labels_from_the_catalogue_beside_it),
                       TEST(a_portable_spss_file_is_read),
                       TEST(a_compressed_file_of_several_blocks_is_read_whole), CU_TEST_INFO_NULL};
