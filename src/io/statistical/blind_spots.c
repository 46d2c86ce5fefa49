#include "io/statistical/blind_spots.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"

typedef struct {
    const char *path;
    FILE *file;
    uint64_t size;
    bool big_endian;
} raw_file;

/* The next unsigned integer of up to 8 bytes. Bytes beyond the end of the file are 0. */
static uint64_t next_number(raw_file *in, size_t size) {
    unsigned char bytes[8] = {0};
    uint64_t value = 0;
    if (fread(bytes, size, 1, in->file) != 1)
        return 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[in->big_endian ? i : size - 1 - i];
    return value;
}

static void move_to(raw_file *in, uint64_t offset) {
    (void)fseeko(in->file, (off_t)min_size(offset, in->size), SEEK_SET);
}

static uint64_t position(const raw_file *in) {
    return (uint64_t)ftello(in->file);
}

static uint64_t number_at(raw_file *in, uint64_t offset, size_t size) {
    move_to(in, offset);
    return next_number(in, size);
}

/* Each data set starts with a member header, and its name is in the second record after that. */
static mfgmix_status check_transport(raw_file *in) {
    enum { RECORD = 80 };
    static const char MEMBER[] = "HEADER RECORD*******MEMB";
    if (in->size % RECORD)
        return bad_input("%s: a SAS transport file is made of 80-byte records, but this has %zu "
                         "bytes; it is truncated, or was copied as text",
                         in->path, (size_t)in->size);
    char record[2 * RECORD];
    size_t members = 0;
    text names = {0};
    while (fread(record, RECORD, 1, in->file) == 1) {
        if (memcmp(record, MEMBER, strlen(MEMBER)) != 0)
            continue;
        int length = record[strlen(MEMBER)] == 'V' ? 32 : 8;
        if (fread(record, sizeof record, 1, in->file) != 1)
            break;
        const char *name = record + RECORD + 8;
        while (length > 0 && name[length - 1] == ' ')
            length--;
        text_print(&names, "%s%.*s", members++ ? ", " : "", length, name);
    }
    mfgmix_status status =
        members > 1 ? bad_input("%s: holds %zu data sets (%s); export the one that you want to a "
                                "file of its own",
                                in->path, members, text_string(&names))
                    : MFGMIX_OK;
    text_free(&names);
    return status;
}

/* The row-size subheader, on the first page, counts the rows and those that are marked deleted.
   Offsets follow the sas7bdat specification by Matt Shotwell and others. */
static mfgmix_status check_deleted_rows(raw_file *in) {
    const uint64_t word = number_at(in, 32, 1) == 0x33 ? 8 : 4;
    const uint64_t padding = number_at(in, 35, 1) == 0x33 ? 4 : 0;
    in->big_endian = number_at(in, 37, 1) == 0;
    const uint64_t page = number_at(in, 196 + padding, 4), pointers = page + 4 * word + 8;
    for (uint64_t i = 0, count = number_at(in, pointers - 4, 2); i < count; i++) {
        uint64_t subheader = page + number_at(in, pointers + i * 3 * word, word);
        if (number_at(in, subheader + (in->big_endian ? word - 4 : 0), 4) != 0xf7f7f7f7)
            continue;
        size_t rows = number_at(in, subheader + 6 * word, word), deleted = next_number(in, word);
        if (deleted == 0 || deleted > rows)
            break;
        return bad_input("%s: %zu of its %zu rows %s marked as deleted, and cannot be told from "
                         "the others; copy it in SAS with `data new; set old; run;`",
                         in->path, deleted, rows, deleted == 1 ? "is" : "are");
    }
    return MFGMIX_OK;
}

/* Moves past an SPSS dictionary, whose records are described in the manual of GNU PSPP. Gives the
   8-byte slots of a row, or 0 if the dictionary is damaged. */
static uint64_t pass_dictionary(raw_file *in) {
    enum { VARIABLE = 2, LABELS = 3, LABELLED = 4, DOCUMENT = 6, EXTENSION = 7, END = 999 };
    move_to(in, 176);
    for (uint64_t slots = 0;;) {
        uint64_t type = next_number(in, 4), count = next_number(in, 4), rest = 0;
        if (type == VARIABLE) {
            bool has_label = next_number(in, 4);
            rest = 8 * (uint64_t)llabs((int32_t)next_number(in, 4));
            move_to(in, position(in) + 16);
            rest += has_label ? round_up(next_number(in, 4), 4) : 0;
            slots++;
        } else if (type == LABELS) {
            for (uint64_t at = position(in); count > 0 && at < in->size; count--) {
                at += 8 + round_up(1 + number_at(in, at + 8, 1), 8);
                move_to(in, at);
            }
        } else if (type == LABELLED || type == DOCUMENT) {
            rest = count * (type == DOCUMENT ? 80 : 4);
        } else if (type == EXTENSION) {
            rest = next_number(in, 4);
            rest *= next_number(in, 4);
        } else {
            return type == END ? slots : 0;
        }
        move_to(in, position(in) + min_size(rest, in->size));
    }
}

/* Compressed data come in groups of 8 codes, one for each slot, and then the values of the slots
   that have no code of their own. */
static bool has_whole_compressed_rows(raw_file *in, uint64_t row_slots) {
    enum { PADDING = 0, END = 252, VALUE_FOLLOWS = 253 };
    unsigned char codes[8], value[8];
    uint64_t slots = 0;
    while (fread(codes, sizeof codes, 1, in->file) == 1)
        for (size_t i = 0; i < sizeof codes; i++) {
            if (codes[i] == END)
                return slots % row_slots == 0;
            if (codes[i] == VALUE_FOLLOWS && fread(value, sizeof value, 1, in->file) != 1)
                return false;
            slots += codes[i] != PADDING;
        }
    return slots % row_slots == 0;
}

static mfgmix_status check_uncounted_rows(raw_file *in) {
    enum { PLAIN, COMPRESSED, ZLIB };
    in->big_endian = number_at(in, 64, 1) == 0;
    uint64_t storage = number_at(in, 72, 4);
    /* A .zsav file ends in an index, without which ReadStat refuses it. */
    if (number_at(in, 80, 4) != UINT32_MAX || storage >= ZLIB)
        return MFGMIX_OK;
    uint64_t slots = pass_dictionary(in), bytes = in->size - position(in);
    if (slots && (storage == PLAIN ? bytes % (8 * slots) != 0
                                   : bytes % 8 != 0 || !has_whole_compressed_rows(in, slots)))
        return bad_input("%s: the SPSS file ends within a row, so it is truncated; copy it again",
                         in->path);
    notice(NOTICE_NOTE,
           "%s: does not state its number of rows, so check that the number read is right",
           in->path);
    return MFGMIX_OK;
}

mfgmix_status check_blind_spots(const package_file *file) {
    struct stat facts;
    raw_file in = {.path = file->path, .file = fopen(file->path, "rbe")};
    if (!in.file)
        return bad_input("%s: cannot be read: %s", in.path, strerror(errno));
    in.size = fstat(fileno(in.file), &facts) == 0 ? (uint64_t)facts.st_size : 0;
    mfgmix_status status = file->format == &SAS_TRANSPORT ? check_transport(&in)
                           : file->format == &SAS_DATA    ? check_deleted_rows(&in)
                           : file->format == &SPSS        ? check_uncounted_rows(&in)
                                                          : MFGMIX_OK;
    (void)fclose(in.file);
    return status;
}
