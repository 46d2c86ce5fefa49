/* One libFuzzer target for each reader; the build defines FUZZ_<reader>. Any input may be refused,
   but none may crash, hang or leak, and what is accepted must be consistent. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/config.h"
#include "io/source/dates.h"
#include "io/statistical/blind_spots.h"
#include "io/table/load.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static int file;
static char path[64];

static void must(bool condition) {
    if (!condition)
        abort();
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    MPI_Init(argc, argv);
    file = memfd_create("input", 0);
    must(file >= 0 && snprintf(path, sizeof path, "/proc/self/fd/%d", file) > 0);
    return 0;
}

static void store(const char *mark, size_t mark_size, const void *bytes, size_t size) {
    must(ftruncate(file, 0) == 0 && pwrite(file, mark, mark_size, 0) == (ssize_t)mark_size &&
         pwrite(file, bytes, size, (off_t)mark_size) == (ssize_t)size);
}

#ifdef FUZZ_config
/* The config that a run stores must read back as itself. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    arguments first = {.command = FIT}, second = {.command = FIT};
    text written = {0}, rewritten = {0};
    store("", 0, bytes, size);
    if (read_config(path, &first) == MFGMIX_OK) {
        write_config(&first, &written);
        store("", 0, written.bytes, written.length);
        must(read_config(path, &second) == MFGMIX_OK);
        write_config(&second, &rewritten);
        must(!strcmp(text_string(&written), text_string(&rewritten)));
    }
    arguments_free(&first);
    arguments_free(&second);
    text_free(&written);
    text_free(&rewritten);
    return 0;
}
#elif defined(FUZZ_package)
/* Only what we parse ourselves: the bytes that ReadStat passes over, and dates. The first byte
   chooses the format. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    const package_format *const formats[] = {&SAS_TRANSPORT, &SAS_DATA, &SPSS};
    if (size < 1)
        return 0;
    store("", 0, bytes + 1, size - 1);
    (void)check_blind_spots(&(package_file){.path = path, .format = formats[bytes[0] % 3]});

    char word[64] = "";
    double days = 0, again = 0;
    numeral written;
    memcpy(word, bytes + 1, min_size(size - 1, sizeof word - 1));
    if (read_date(word, &days) && write_date(days, &written))
        must(read_date(written.digits, &again) && fabs(again - days) < 1e-7);
    return 0;
}
#else
static void add_study_options(uint8_t values, uint8_t form, table_request *request) {
    request->also_missing = values & 1 ? "V1=1,x" : NULL;
    request->blank_as = values & 2 ? "0" : NULL;
    request->state_order = values & 4 ? "b,a" : NULL;
    request->as_text = values & 8 ? "V1" : NULL;
    request->ids = values & 16 ? "V1" : NULL;
    request->covariates = values & 32 ? "V2" : NULL;
    request->cluster = values & 64 ? "V3" : NULL;
    request->weight_kind = values & 128 && request->weights ? WEIGHTS_SAMPLING : WEIGHTS_UNSTATED;
    request->form.transpose = form & 1;
    request->form.header_rows = form & 2 && request->form.header == YES ? 2 : 0;
    request->form.skip_footer = form >> 2 & 1;
    request->form.delimiter = (form & 24) == 24 ? NO_DELIMITER : '\0';
    request->columns = (form & 96) == 96 ? "V2:V3" : NULL;
    request->form.encoding = form & 128 ? "CP1258" : NULL;
}

/* The first three bytes choose options, and the rest is the file. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < 3)
        return 0;
#if defined(FUZZ_idx)
    store("\0\0", 2, bytes + 3, size - 3);
#elif defined(FUZZ_npy)
    store("\x93NUMPY", 6, bytes + 3, size - 3);
#else
    store("", 0, bytes + 3, size - 3);
#endif
    table_request request = {.path = path,
                             .levels = bytes[0] & 1 ? 4 : 0,
                             .labels = bytes[0] & 2 ? "V1" : NULL,
                             .keep_labels = (bytes[0] & 6) == 6 ? "1" : NULL,
                             .weights = bytes[0] & 8 ? "V2" : NULL,
                             .missing = bytes[0] & 16 ? "0,x" : NULL,
                             .case_sensitive = bytes[0] & 32,
                             .form.header = (tristate)((bytes[0] >> 6) % 3)};
    add_study_options(bytes[1], bytes[2], &request);
    loaded_table table;
    if (load_table(communicator_of(MPI_COMM_SELF), &request, &table) == MFGMIX_OK) {
        mfgmix_status status = MFGMIX_OK;
        state_index *states = allocate(table.features.n_features, sizeof *states, &status);
        size_t missing = 0;
        for (size_t n = 0; !status && n < table.rows.n_rows; n++) {
            shard_states(&table.rows, n, states);
            for (size_t d = 0; d < table.features.n_features; d++)
                missing += states[d] == STATE_MISSING;
        }
        must(missing == table.missing_cells);
        free(states);
    }
    loaded_table_free(&table);
    return 0;
}
#endif
