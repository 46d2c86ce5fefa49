/* One libFuzzer target for each reader of sparse text or genotypes; the build defines
   FUZZ_<reader>. The first byte chooses options. The rest is the file or, cut at form feeds, its
   companions and then the file. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "io/table/any_input.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#if defined(FUZZ_plink)
static const char *const FILES[] = {"x.bim", "x.fam", "x.bed"};
#define INPUT "x.bed"
#define MARK "\x6c\x1b"
#elif defined(FUZZ_tenx)
static const char *const FILES[] = {"barcodes.tsv", "features.tsv", "matrix.mtx"};
#define INPUT ""
#define MARK "%%MatrixMarket matrix "
#else
static const char *const FILES[] = {"x"};
#define INPUT "x"
#ifdef FUZZ_mtx
#define MARK "%%MatrixMarket matrix "
#else
#define MARK ""
#endif
#endif

enum { N_FILES = sizeof FILES / sizeof *FILES, LARGE = 5000 };

static char folder[256];

static void must(bool condition) {
    if (!condition)
        abort();
}

static const char *path_of(const char *name) {
    static char path[sizeof folder + 16];
    must(snprintf(path, sizeof path, "%s/%s", folder, name) > 0);
    return path;
}

static void remove_files(void) {
    for (size_t i = 0; i < N_FILES; i++)
        (void)unlink(path_of(FILES[i]));
    (void)rmdir(folder);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    MPI_Init(argc, argv);
    const char *parent = getenv("TMPDIR");
    must(snprintf(folder, sizeof folder, "%s/mfgmix-fuzz-XXXXXX", parent ? parent : "/tmp") > 0 &&
         mkdtemp(folder) && atexit(remove_files) == 0);
    return 0;
}

static void store(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < N_FILES; i++) {
        bool last = i + 1 == N_FILES;
        const uint8_t *cut = last ? NULL : memchr(bytes, '\f', size);
        size_t length = cut ? (size_t)(cut - bytes) : size;
        FILE *file = fopen(path_of(FILES[i]), "wb");
        must(file && (!last || fputs(MARK, file) >= 0) &&
             fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
        bytes += length + (cut != NULL);
        size -= length + (cut != NULL);
    }
}

/* A few bytes can describe a valid matrix of millions of empty rows or features, which is only
   slow. Sizes beyond the limits are still tried, and so are the largest values. */
static bool is_merely_large(const uint8_t *bytes, size_t size) {
    double number = 0;
    for (size_t i = 0; i <= size; i++) {
        if (i < size && bytes[i] >= '0' && bytes[i] <= '9') {
            number = number * 10 + (bytes[i] - '0');
            continue;
        }
        if (number > LARGE && number < 2e9)
            return true;
        number = 0;
    }
    return false;
}

static void check_rows(const loaded_table *table, const schema *features) {
    mfgmix_status status = MFGMIX_OK;
    row_entry *entries = allocate(features->n_features, sizeof *entries, &status);
    for (size_t n = 0; !status && n < table->rows.n_rows; n++)
        for (size_t e = 0, count = shard_entries(&table->rows, n, entries); e < count; e++) {
            row_entry entry = entries[e];
            must(entry.feature < features->n_features &&
                 (e == 0 || entries[e - 1].feature < entry.feature));
            must(traits_of(features)->pools_counts
                     ? entry.value > 0
                     : entry.value == STATE_MISSING ||
                           (size_t)entry.value < states_of(features, entry.feature));
        }
    free(entries);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size == 0 || is_merely_large(bytes + 1, size - 1))
        return -1;
    store(bytes + 1, size - 1);
    table_request request = {.path = path_of(INPUT),
                             .binarize = bytes[0] & 1,
                             .family = bytes[0] & 2 ? FAMILY_MULTINOMIAL : FAMILY_CATEGORICAL,
                             .form.transpose = (bytes[0] & 12) == 12,
                             .missing = bytes[0] & 16 ? "2,x" : NULL};
#if defined(FUZZ_long)
    request.long_columns = bytes[0] & 32 ? "a,b" : "a,b,n";
    request.labels = bytes[0] & 64 ? "c" : NULL;
    request.weights = bytes[0] & 128 ? "w" : NULL;
#elif defined(FUZZ_plink)
    request.labels = bytes[0] & 64 ? "phenotype" : NULL;
#else
    request.exclude_columns = bytes[0] & 64 ? "V2" : NULL;
#endif
    communicator self = communicator_of(MPI_COMM_SELF);
    loaded_table fitted, predicted = {0};
    if (load_input(self, &request, &fitted) == MFGMIX_OK) {
        check_rows(&fitted, &fitted.features);
        /* Read into its own schema, as predict reads it, a file must give the same rows. */
        request.model = &fitted.features;
        uint64_t first = 0, second = 0;
        if (load_input(self, &request, &predicted) == MFGMIX_OK)
            must(!shard_fingerprint(&fitted.rows, &first) &&
                 !shard_fingerprint(&predicted.rows, &second) && first == second);
    }
    loaded_table_free(&predicted);
    loaded_table_free(&fitted);
    return 0;
}
