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

enum { MARK_BYTES = 3, N_FIELDS = 6 };

/* A byte of the file holds four people. A block has about BLOCK_BYTES, but at least LEAST_WIDTH of
   each variant, or the number of reads would grow with the square of the variants. It is turned
   TILE variants at a time. */
enum { BLOCK_BYTES = 1 << 25, LEAST_WIDTH = 256, TILE = 64 };

/* The fields of the .fam file that follow the variants as columns. */
enum { FID, IID, SEX, PHENOTYPE, N_ASIDE };
static const char *const ASIDE_NAME[N_ASIDE] = {"FID", "IID", "sex", "phenotype"};
static const size_t ASIDE_FIELD[N_ASIDE] = {0, 1, 4, 5};

typedef struct {
    int file;
    size_t n_variants, variant_bytes;
    char **person; /* [person][N_ASIDE] */
    size_t n_words, word_capacity;
    bool is_quantitative; /* the phenotype has numbers other than those of cases and controls */
    size_t name_capacity, declared_capacity;
    uint8_t *block; /* [byte][variant], for `held` bytes of each variant */
    uint8_t *tile;  /* [variant][byte], as in the file */
    size_t first_held, held, block_width;
    size_t row;
    uint8_t *genotypes; /* per column: the two bits of the latest row */
    cell *cells;
} plink_reader;

static void release(void *reader) {
    plink_reader *r = reader;
    if (r->file >= 0)
        (void)close(r->file);
    free_strings(r->person, r->n_words);
    free(r->block);
    free(r->tile);
    free(r->genotypes);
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

static mfgmix_status load_block(const source *in, plink_reader *r, size_t byte) {
    const bool whole = r->block_width == r->variant_bytes;
    r->first_held = whole ? 0 : byte;
    const size_t held = r->held = min_size(r->block_width, r->variant_bytes - r->first_held);
    mfgmix_status status = MFGMIX_OK;
    for (size_t first = 0; !status && first < r->n_variants; first += TILE) {
        const size_t count = min_size(TILE, r->n_variants - first), at_once = whole ? count : 1;
        for (size_t v = 0; !status && v < count; v += at_once)
            status = read_bytes(in, MARK_BYTES + (first + v) * r->variant_bytes + r->first_held,
                                at_once * held, r->tile + v * held);
        const uint8_t *tile = r->tile;
        uint8_t *turned = r->block + first;
        for (size_t b = 0; b < held; b++, turned += r->n_variants)
            for (size_t v = 0; v < count; v++)
                turned[v] = tile[v * held + b];
    }
    return status;
}

static mfgmix_status seek(source *in, size_t row) {
    ((plink_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next_bytes(source *in, size_t most, const uint8_t **rows, size_t *count) {
    (void)most;
    plink_reader *r = in->reader;
    const size_t byte = r->row / 4, shift = r->row % 4 * 2, n = r->n_variants;
    *count = r->row < in->n_rows;
    mfgmix_status status =
        *count && byte - r->first_held >= r->held ? load_block(in, r, byte) : MFGMIX_OK;
    if (status || !*count)
        return status;
    const uint8_t *restrict four = r->block + (byte - r->first_held) * n;
    uint8_t *restrict genotypes = r->genotypes;
    for (size_t v = 0; v < n; v++)
        genotypes[v] = four[v] >> shift & 3;
    char **person = r->person + r->row++ * N_ASIDE;
    for (size_t i = 0; i < N_ASIDE; i++)
        r->cells[n + i] = (cell){.text = person[i], .length = strlen(person[i])};
    in->row_name = person[IID];
    *rows = genotypes;
    return MFGMIX_OK;
}

static const double COPIES[4] = {2, NAN, 1, 0};

static mfgmix_status byte_cell(const source *in, size_t column, uint8_t byte, cell *out) {
    (void)in, (void)column;
    *out = (cell){.number = COPIES[byte & 3]};
    return MFGMIX_OK;
}

static mfgmix_status next(source *in, const cell **row) {
    plink_reader *r = in->reader;
    const uint8_t *genotypes = NULL;
    size_t count = 0;
    mfgmix_status status = next_bytes(in, 1, &genotypes, &count);
    for (size_t v = 0; genotypes && v < r->n_variants; v++)
        r->cells[v].number = COPIES[genotypes[v]];
    *row = genotypes ? r->cells : NULL;
    return status;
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
        char *genotype = allocate(strlen(pairs[i][0]) + strlen(pairs[i][1]) + 2, 1, &status);
        if (genotype)
            stpcpy(stpcpy(stpcpy(genotype, pairs[i][0]), "/"), pairs[i][1]);
        variant->value_name[variant->n_values++] = genotype;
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
        double value = 0;
        bool is_number = i >= SEX && parse_real(word, &value);
        bool unknown = is_number && (value == -9 || (i == SEX && value == 0));
        r->is_quantitative |=
            i == PHENOTYPE && is_number && !unknown && value != 0 && value != 1 && value != 2;
        r->person[r->n_words++] = copy_string(unknown ? "" : word, &status);
    }
    in->n_rows++;
    return status;
}

/* As in PLINK, 0 means unknown among cases and controls, and is a value of a quantitative trait. */
static void blank_unknown_phenotypes(plink_reader *r) {
    double value = 0;
    for (size_t i = PHENOTYPE; !r->is_quantitative && i < r->n_words; i += N_ASIDE)
        if (parse_real(r->person[i], &value) && value == 0)
            *r->person[i] = '\0';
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
                   .next_bytes = next_bytes,
                   .byte_cell = byte_cell,
                   .n_tail = N_ASIDE,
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
    blank_unknown_phenotypes(r);
    if (options->transpose)
        notice(NOTICE_NOTE, "%s: its people are the rows with or without --transpose", in->path);
    r->block_width = min_size(max_size(BLOCK_BYTES / r->n_variants, LEAST_WIDTH), r->variant_bytes);
    r->block = allocate(r->n_variants, r->block_width, &status);
    r->tile = allocate(min_size(TILE, r->n_variants), r->block_width, &status);
    r->genotypes = allocate(in->n_columns, 1, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    in->tail = status ? NULL : r->cells + r->n_variants;
    in->row_title = copy_string("IID", &status);
    return status;
}
