/* PLINK 1 binary genotypes. The .bed file has two bits for each person at each variant, variant by
   variant; the .bim file lists the variants, and the .fam file the people. A cell is the number of
   copies of the first allele, and its state is named by the genotype, so that predict is right
   where another file has the alleles the other way round. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/words.h"
#include "io/sparse/lines.h"
#include "io/sparse/names.h"
#include "io/sparse/readers.h"

enum { MARK_BYTES = 3, N_FIELDS = 6, BLOCK_BYTES = 1 << 25 };

/* The fields of the .fam file that follow the variants as columns. */
enum { N_ASIDE = 4 };
static const char *const ASIDE_NAME[N_ASIDE] = {"FID", "IID", "sex", "phenotype"};
static const size_t ASIDE_FIELD[N_ASIDE] = {0, 1, 4, 5};

typedef struct {
    int file;
    size_t n_variants, variant_bytes;
    char **person; /* [person][N_ASIDE] */
    size_t n_words, word_capacity;
    size_t name_capacity, declared_capacity;
    uint8_t *block;          /* [variant][byte], for `held` bytes of each */
    size_t first_held, held; /* a byte is four people */
    size_t block_width;
    uint8_t *four; /* per variant, the byte `four_at` - 1 */
    size_t four_at, row;
    cell *cells;
} plink_reader;

static void release(void *reader) {
    plink_reader *r = reader;
    if (r->file >= 0)
        (void)close(r->file);
    free_strings(r->person, r->n_words);
    free(r->block);
    free(r->four);
    free(r->cells);
    free(r);
}

static mfgmix_status read_bytes(const source *in, size_t offset, size_t size, uint8_t *out) {
    const plink_reader *r = in->reader;
    ssize_t got = pread(r->file, out, size, (off_t)offset);
    if (got == (ssize_t)size)
        return check_stop();
    return failure("%s: reading failed at byte %zu: %s", in->path, offset,
                   got < 0 ? strerror(errno) : "the file has shrunk");
}

static mfgmix_status load_four(const source *in, plink_reader *r, size_t byte) {
    mfgmix_status status = MFGMIX_OK;
    if (byte - r->first_held >= r->held) {
        bool whole = r->block_width == r->variant_bytes;
        r->first_held = whole ? 0 : byte;
        r->held = min_size(r->block_width, r->variant_bytes - r->first_held);
        if (whole)
            status = read_bytes(in, MARK_BYTES, r->n_variants * r->held, r->block);
        for (size_t v = 0; !status && !whole && v < r->n_variants; v++)
            status = read_bytes(in, MARK_BYTES + v * r->variant_bytes + byte, r->held,
                                r->block + v * r->held);
    }
    for (size_t v = 0; !status && v < r->n_variants; v++)
        r->four[v] = r->block[v * r->held + byte - r->first_held];
    r->four_at = byte + 1;
    return status;
}

static mfgmix_status seek(source *in, size_t row) {
    ((plink_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next(source *in, const cell **row) {
    static const double copies[4] = {2, NAN, 1, 0};
    plink_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = r->four_at == r->row / 4 + 1 ? MFGMIX_OK : load_four(in, r, r->row / 4);
    if (status)
        return status;
    size_t shift = r->row % 4 * 2;
    for (size_t v = 0; v < r->n_variants; v++)
        r->cells[v].number = copies[r->four[v] >> shift & 3];
    char **person = r->person + r->row++ * N_ASIDE;
    for (size_t i = 0; i < N_ASIDE; i++)
        r->cells[r->n_variants + i] = (cell){.text = person[i], .length = strlen(person[i])};
    in->row_name = person[1];
    *row = r->cells;
    return MFGMIX_OK;
}

static column_declaration *add_column(source *in, char *name, mfgmix_status *status) {
    plink_reader *r = in->reader;
    size_t n = in->n_columns;
    in->column_name = reserve(in->column_name, &r->name_capacity, n + 1, sizeof name, status);
    in->declared =
        reserve(in->declared, &r->declared_capacity, n + 1, sizeof *in->declared, status);
    if (*status) {
        free(name);
        return NULL;
    }
    in->column_name[in->n_columns++] = name;
    in->declared[n] = (column_declaration){0};
    return &in->declared[n];
}

/* The fields are chromosome, id, centimorgans, position and the two alleles. */
static mfgmix_status add_variant(source *in, char **field) {
    if (in->n_columns == MAX_COLUMNS)
        return bad_input("there are more than %d variants, which is the limit; thin them, as "
                         "plink --indep-pairwise does",
                         MAX_COLUMNS);
    mfgmix_status status = MFGMIX_OK;
    char *name = strcmp(field[1], ".") ? copy_string(field[1], &status)
                                       : format_string(&status, "%s:%s", field[0], field[3]);
    column_declaration *variant = add_column(in, name, &status);
    const char *a = field[4], *b = field[5];
    int order = strcmp(a, b);
    if (status || order == 0 || !is_utf8(a) || !is_utf8(b))
        return status;
    variant->value_code = allocate(3, sizeof(double), &status);
    variant->value_name = allocate(3, sizeof(char *), &status);
    const char *pairs[3][2] = {{b, b}, {order < 0 ? a : b, order < 0 ? b : a}, {a, a}};
    for (size_t i = 0; !status && i < 3; i++) {
        variant->value_code[i] = (double)i;
        variant->value_name[variant->n_values++] =
            format_string(&status, "%s/%s", pairs[i][0], pairs[i][1]);
    }
    return status;
}

static mfgmix_status add_person(source *in, char **field) {
    plink_reader *r = in->reader;
    mfgmix_status status = MFGMIX_OK;
    r->person =
        reserve(r->person, &r->word_capacity, r->n_words + N_ASIDE, sizeof *r->person, &status);
    for (size_t i = 0; !status && i < N_ASIDE; i++) {
        const char *word = field[ASIDE_FIELD[i]];
        bool unknown = i >= 2 && (!strcmp(word, "-9") || !strcmp(word, "0"));
        r->person[r->n_words++] = copy_string(unknown ? "" : word, &status);
    }
    in->n_rows++;
    return status;
}

static mfgmix_status read_list(source *in, const char *path,
                               mfgmix_status (*add)(source *, char **)) {
    line_reader lines;
    mfgmix_status status = lines_open(path, &lines);
    for (char *line = NULL; !status && !(status = lines_next(&lines, &line)) && line;) {
        char *field[N_FIELDS];
        size_t count = split_fields(line, true, field, N_FIELDS);
        if (count)
            status = failed_in_line(count >= N_FIELDS ? add(in, field)
                                                      : bad_input("has %zu field%s, not %d", count,
                                                                  plural(count), N_FIELDS),
                                    &lines);
    }
    lines_close(&lines);
    return status;
}

static mfgmix_status read_companions(source *in) {
    mfgmix_status status = MFGMIX_OK;
    const char *dot = strrchr(in->path, '.');
    int stem = (int)(dot && !strchr(dot, '/') ? (size_t)(dot - in->path) : strlen(in->path));
    char *bim = format_string(&status, "%.*s.bim", stem, in->path);
    char *fam = format_string(&status, "%.*s.fam", stem, in->path);
    bool no_bim = !status && access(bim, F_OK) != 0, no_fam = !status && access(fam, F_OK) != 0;
    if (no_bim || no_fam)
        status = bad_input("%s: is a PLINK .bed file, and needs %s%s%s beside it", in->path,
                           no_bim ? bim : "", no_bim && no_fam ? " and " : "", no_fam ? fam : "");
    if (!status)
        status = read_list(in, bim, add_variant);
    if (!status)
        status = read_list(in, fam, add_person);
    if (!status && (in->n_columns == 0 || in->n_rows == 0))
        status = bad_input("%s: lists nothing", in->n_rows ? bim : fam);
    free(bim);
    free(fam);
    return status;
}

static mfgmix_status open_genotypes(source *in, plink_reader *r) {
    struct stat facts;
    uint8_t mark[MARK_BYTES] = {0};
    r->file = open(in->path, O_RDONLY | O_CLOEXEC);
    if (r->file < 0 || fstat(r->file, &facts) != 0 || read(r->file, mark, sizeof mark) < 0)
        return bad_input("%s: cannot be read: %s", in->path, strerror(errno));
    if (mark[0] != 0x6c)
        return bad_input("%s: is a gzipped PLINK .bed file; unpack it with gunzip", in->path);
    if (mark[2] != 1)
        return bad_input("%s: is a PLINK 2 .pgen file, or a .bed file in the old order by person; "
                         "rewrite it with plink2 --make-bed",
                         in->path);
    mfgmix_status status = read_companions(in);
    r->n_variants = in->n_columns;
    r->variant_bytes = (in->n_rows + 3) / 4;
    size_t expected = MARK_BYTES + r->n_variants * r->variant_bytes;
    if (!status && (size_t)facts.st_size != expected)
        return bad_input("%s: has %zu bytes, but the %zu variants of its .bim file and the %zu "
                         "people of its .fam file need %zu",
                         in->path, (size_t)facts.st_size, r->n_variants, in->n_rows, expected);
    return status;
}

mfgmix_status open_plink(source *in, const source_options *options) {
    mfgmix_status status = MFGMIX_OK;
    plink_reader *r = allocate(1, sizeof *r, &status);
    if (status)
        return status;
    /* The file's rows are variants, and are turned whether or not that is asked for. */
    *in = (source){.path = in->path,
                   .format = "PLINK",
                   .kind = VALUES_INTEGERS,
                   .is_transposed = options->transpose,
                   .may_be_missing = true,
                   .seek = seek,
                   .next = next,
                   .release = release,
                   .reader = r};
    status = open_genotypes(in, r);
    if (!status)
        status = make_names_distinct(in->path, in->column_name, r->n_variants);
    for (size_t i = 0; !status && i < N_ASIDE; i++) {
        column_declaration *aside = add_column(in, copy_string(ASIDE_NAME[i], &status), &status);
        if (aside)
            aside->role = COLUMN_ASIDE;
    }
    if (status)
        return status;
    r->block_width = min_size(BLOCK_BYTES / r->n_variants, r->variant_bytes);
    r->block = allocate(r->n_variants, r->block_width, &status);
    r->four = allocate(r->n_variants, 1, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    in->row_title = copy_string("IID", &status);
    return status;
}
