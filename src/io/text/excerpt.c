#include "io/text/excerpt.h"

#include <string.h>

/* A wide file contributes fewer records, but never fewer than this many long ones. */
enum { FEWEST_RECORDS = 6, LONG_RECORD = 1 << 14 };

static mfgmix_status keep_record(const record_reader *reader, excerpt_record *record) {
    mfgmix_status status = MFGMIX_OK;
    cell *cells = allocate(reader->count * sizeof(cell) + reader->used, 1, &status);
    *record = (excerpt_record){cells, reader->count, 0, reader->line};
    if (status)
        return status;
    char *bytes = memcpy(cells + reader->count, reader->bytes, reader->used);
    for (size_t i = 0; i < reader->count; i++) {
        cells[i] = reader->cells[i];
        cells[i].text = bytes + (reader->cells[i].text - reader->bytes);
        record->filled += cells[i].length > 0;
    }
    return MFGMIX_OK;
}

static void find_width(excerpt *sample) {
    for (size_t i = 0; i < sample->count; i++) {
        size_t width = sample->records[i].count, alike = 0;
        for (size_t j = 0; j < sample->count; j++)
            alike += sample->records[j].count == width;
        if (alike >= sample->at_width) {
            sample->width = width;
            sample->at_width = alike;
        }
    }
}

mfgmix_status excerpt_read(const char *path, const char *encoding, char delimiter, size_t skip,
                           size_t most, excerpt *out) {
    *out = (excerpt){0};
    record_reader reader;
    mfgmix_status status = records_open(path, encoding, delimiter, &reader);
    out->records = allocate(most, sizeof *out->records, &status);
    out->encoding = reader.in.encoding;
    if (!status)
        status = records_skip_lines(&reader, skip);
    bool found = true;
    for (size_t bytes = 0, n_long = 0; !status && found && out->count < most;) {
        status = records_next(&reader, &found);
        if (!found || !used_cells(reader.cells, reader.count))
            continue;
        status = keep_record(&reader, &out->records[out->count]);
        out->count += !status;
        size_t size = reader.used + reader.count * sizeof(cell);
        bytes += size;
        n_long += size > LONG_RECORD;
        found = bytes < most * LONG_RECORD || n_long < FEWEST_RECORDS;
    }
    records_close(&reader);
    find_width(out);
    return status;
}

void excerpt_free(excerpt *sample) {
    for (size_t i = 0; i < sample->count; i++)
        free(sample->records[i].cells);
    free(sample->records);
    *sample = (excerpt){0};
}

size_t distinct_first_cells(const excerpt *sample, size_t first) {
    size_t distinct = 0;
    for (size_t i = first; i < sample->count; i++) {
        size_t j = first;
        while (strcmp(sample->records[i].cells[0].text, sample->records[j].cells[0].text) != 0)
            j++;
        distinct += j == i && sample->records[i].cells[0].length;
    }
    return distinct;
}

size_t count_in_column(const excerpt *sample, size_t first, size_t column, const char *word) {
    size_t count = 0;
    for (size_t i = first; i < sample->count; i++)
        count += column < sample->records[i].count &&
                 !strcmp(sample->records[i].cells[column].text, word);
    return count;
}
