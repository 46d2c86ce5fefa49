/* One libFuzzer target for each reader; the build defines FUZZ_<reader>. Any input may be refused,
   but none may crash, hang or leak, and what is accepted must be consistent. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/config.h"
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
#else
/* The first byte chooses options, and the rest is the file. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size == 0)
        return 0;
#if defined(FUZZ_idx)
    store("\0\0", 2, bytes + 1, size - 1);
#elif defined(FUZZ_npy)
    store("\x93NUMPY", 6, bytes + 1, size - 1);
#else
    store("", 0, bytes + 1, size - 1);
#endif
    table_request request = {.path = path,
                             .levels = bytes[0] & 1 ? 4 : 0,
                             .labels = bytes[0] & 2 ? "V1" : NULL,
                             .keep_labels = (bytes[0] & 6) == 6 ? "1" : NULL,
                             .weights = bytes[0] & 8 ? "V2" : NULL,
                             .missing = bytes[0] & 16 ? "0,x" : NULL,
                             .case_sensitive = bytes[0] & 32,
                             .form.header = (tristate)((bytes[0] >> 6) % 3)};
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
