#include "io/table/foreign.h"

#include <string.h>
#include <strings.h>

typedef struct {
    const char *name, *way_out;
} foreign_format;

#define IN_R "and save the table with write.csv(), or with haven::write_dta() to keep its labels"
#define IN_PANDAS(reader) "read it with pandas." reader "() and save it with to_csv(index=False)"
#define MARK(bytes) bytes, sizeof(bytes) - 1

static const struct {
    const char *mark;
    size_t length;
    foreign_format format;
} MARKED[] = {
    {MARK("\xd0\xcf\x11\xe0"), {"an Excel .xls workbook", "save the sheet as CSV"}},
    {MARK("PAR1\x15"), {"a Parquet file", IN_PANDAS("read_parquet")}},
    {MARK("ARROW1\0"), {"an Arrow or Feather file", IN_PANDAS("read_feather")}},
    {MARK("FEA1\0"), {"a Feather file", IN_PANDAS("read_feather")}},
    {MARK("ORC\n"), {"an ORC file", IN_PANDAS("read_orc")}},
    {MARK("Obj\1"), {"an Avro file", "export it as CSV"}},
    {MARK("\xfd"
          "7zXZ"),
     {"compressed with xz", "unpack it with unxz, or use gzip"}},
    {MARK("\x28\xb5\x2f\xfd"), {"compressed with zstd", "unpack it with unzstd, or use gzip"}},
    {MARK("\x04\x22\x4d\x18"), {"compressed with lz4", "unpack it with unlz4, or use gzip"}},
    {MARK("\x1f\x9d"), {"compressed with compress", "unpack it with uncompress, or use gzip"}},
    {MARK("\x1f\x8b"), {"compressed twice with gzip", "unpack it with gunzip"}},
    {MARK("7z\xbc\xaf"), {"a 7-Zip archive", "unpack it with 7z x"}},
    {MARK("Rar!\x1a"), {"a RAR archive", "unpack it with unrar x"}},
    {MARK("\x89HDF"),
     {"a gzipped or truncated HDF5 file", "unpack it with gunzip, or copy it again"}},
    {MARK("\x0e\x03\x13\x01"), {"an HDF4 file", "convert it with h4toh5"}},
    {MARK("CDF\1"), {"a classic netCDF-3 file", "convert it with nccopy -k nc4"}},
    {MARK("CDF\2"), {"a classic netCDF-3 file", "convert it with nccopy -k nc4"}},
    {MARK("CDF\5"), {"a classic netCDF file (CDF-5)", "convert it with nccopy -k nc4"}},
    {MARK("X\n\0\0\0"), {"an R .rds file", "read it with readRDS() " IN_R}},
    {MARK("A\n3\n2"), {"an R .rds file", "read it with readRDS() " IN_R}},
    {MARK("RDX2\n"), {"an R .RData file", "load() it " IN_R}},
    {MARK("RDX3\n"), {"an R .RData file", "load() it " IN_R}},
    {MARK("RDA2\nA\n"), {"an R .RData file", "load() it " IN_R}},
    {MARK("RDA3\nA\n"), {"an R .RData file", "load() it " IN_R}},
    {MARK("MATLAB 5.0 MAT"),
     {"a MATLAB .mat file", "save the matrix with writematrix(), or with save -v7.3"}},
    {MARK("SQLite format 3\0"), {"an SQLite database", "export a table with sqlite3 -header -csv"}},
    {MARK("\x80\x02"), {"a Python pickle", IN_PANDAS("read_pickle")}},
    {MARK("\x80\x03"), {"a Python pickle", IN_PANDAS("read_pickle")}},
    {MARK("\x80\x04"), {"a Python pickle", IN_PANDAS("read_pickle")}},
    {MARK("\x80\x05"), {"a Python pickle", IN_PANDAS("read_pickle")}},
    {MARK("##fileformat=VCF"), {"a VCF file", "convert it with plink2 --vcf FILE --make-bed"}},
    {MARK("BCF\2"), {"a BCF file", "convert it with plink2 --bcf FILE --make-bed"}},
    {MARK("BAM\1"), {"a BAM file of reads", "give the matrix of counts or the genotypes"}},
    {MARK("**COMPRESSED** "),
     {"a SAS CPORT file", "restore it with PROC CIMPORT, and give the .sas7bdat file"}},
    {MARK("%PDF-"), {"a PDF document", "give the table as CSV"}},
    {MARK("\x89PNG"), {"a PNG image", "stack the images in a .npy array of NxHxW"}},
    {MARK("\xff\xd8\xff"), {"a JPEG image", "stack the images in a .npy array of NxHxW"}}};

static bool contains(const char *head, size_t size, const char *word) {
    return memmem(head, size, word, strlen(word)) != NULL;
}

static bool has_at(const char *head, size_t size, size_t offset, const char *word) {
    return size >= offset + strlen(word) && !memcmp(head + offset, word, strlen(word));
}

static foreign_format zip_format(const char *head, size_t size) {
    if (contains(head, size, "opendocument"))
        return (foreign_format){"an OpenDocument spreadsheet", "save the sheet as CSV"};
    if (contains(head, size, "[Content_Types]") || contains(head, size, "xl/") ||
        contains(head, size, "docProps/"))
        return (foreign_format){"an Excel .xlsx workbook, which is a zip archive",
                                "save the sheet as CSV"};
    if (contains(head, size, "indices.npy") || contains(head, size, "row.npy"))
        return (foreign_format){"a SciPy .npz matrix, which is a zip archive",
                                "load_npz() it, and save it with scipy.io.mmwrite()"};
    if (contains(head, size, ".npy"))
        return (foreign_format){"a NumPy .npz file, which is a zip archive",
                                "unzip it, and give one of its .npy files"};
    return (foreign_format){"a zip archive, such as .xlsx or .npz",
                            "unzip it, or save the sheet as CSV"};
}

/* A header may start with a bracket too, as in "[1] Age", so the next character decides. */
static bool is_json(const char *at) {
    const char *next = at + (*at != '\0');
    next += strspn(next, " \t\r\n");
    if (*at == '{')
        return *next == '"' && next[1 + strcspn(next + 1, "\"\n")] == '"';
    const char *after_numbers = next + strspn(next, "0123456789.-, \r\n");
    bool is_list = *after_numbers == ']' && !after_numbers[1 + strspn(after_numbers + 1, " \r\n")];
    return *at == '[' && (*next == '[' || *next == '{' || is_list);
}

static bool is_arff(const char *at) {
    while (*at == '%') {
        at += strcspn(at, "\n");
        at += strspn(at, " \t\r\n");
    }
    return !strncasecmp(at, "@relation", 9);
}

static foreign_format text_format(const char *head) {
    const char *at = head + (strncmp(head, "\xef\xbb\xbf", 3) ? 0 : 3);
    at += strspn(at, " \t\r\n");
    if (is_json(at))
        return (foreign_format){"JSON", IN_PANDAS("read_json")};
    if (is_arff(at))
        return (foreign_format){"a Weka ARFF file",
                                "read it with foreign::read.arff() in R and save it as CSV"};
    if (!strncasecmp(at, "<!doctype html", 14) || !strncasecmp(at, "<html", 5) ||
        !strncasecmp(at, "<table", 6))
        return (foreign_format){"an HTML page", "download the data itself, or save it as CSV"};
    if (!strncmp(at, "<?xml", 5))
        return (foreign_format){"XML", "export the table as CSV"};
    if (!strncmp(at, "version https://git-lfs", 23))
        return (foreign_format){"a Git LFS pointer", "fetch the file with git lfs pull"};
    return (foreign_format){0};
}

static foreign_format format_of(const char *head, size_t size) {
    for (size_t i = 0; i < sizeof MARKED / sizeof *MARKED; i++)
        if (size >= MARKED[i].length && !memcmp(head, MARKED[i].mark, MARKED[i].length))
            return MARKED[i].format;
    if (has_at(head, size, 0, "PK\3\4"))
        return zip_format(head, size);
    if (has_at(head, size, 0, "BZh") && has_at(head, size, 4, "1AY&SY"))
        return (foreign_format){"compressed with bzip2", "unpack it with bunzip2, or use gzip"};
    if (has_at(head, size, 257, "ustar") && strlen(head) < 257)
        return (foreign_format){"a tar archive", "unpack it with tar xf"};
    if (has_at(head, size, 16, "bgen") && strlen(head) < 16)
        return (foreign_format){"a BGEN file", "convert it with plink2 --bgen FILE --make-bed"};
    if (has_at(head, size, 8, "ENCRYPTED") && strlen(head) < 8)
        return (foreign_format){"an encrypted SPSS file", "save it again without a password"};
    if (has_at(head, size, 4, "Standard Jet DB") || has_at(head, size, 4, "Standard ACE DB"))
        return (foreign_format){"an Access database", "export a table as CSV"};
    return text_format(head);
}

mfgmix_status refuse_foreign(const char *path, const char *head, size_t size) {
    foreign_format format = format_of(head, size);
    return format.name ? bad_input("%s: is %s, which mfgmix does not read; %s", path, format.name,
                                   format.way_out)
                       : MFGMIX_OK;
}
