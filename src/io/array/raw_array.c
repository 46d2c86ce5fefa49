#include "io/array/raw_array.h"

#include <math.h>
#include <string.h>

typedef struct {
    stream bytes;
    raw_layout layout;
    size_t row, block_rows;
    size_t first_held, held; /* the rows in `block` */
    unsigned char *block;
    unsigned char *turned; /* a column-major block of bytes, row by row */
    bool is_turned;
    cell *cells;
} raw_reader;

static void release(void *reader) {
    raw_reader *r = reader;
    stream_close(&r->bytes);
    free(r->block);
    free(r->turned);
    free(r->cells);
    free(r);
}

mfgmix_status read_header_bytes(stream *bytes, void *out, size_t size) {
    size_t got = 0;
    mfgmix_status status = stream_read(bytes, out, size, &got);
    if (!status && got < size)
        return bad_input("%s: the file is truncated inside its header", bytes->path);
    return status;
}

static mfgmix_status wrong_size(const source *in, const char *comparison) {
    return bad_input("%s: the header promises %zu rows of %zu values, but the file holds %s",
                     in->path, in->n_rows, in->n_columns, comparison);
}

static mfgmix_status read_items(const source *in, size_t first, size_t count, unsigned char *out) {
    raw_reader *r = in->reader;
    size_t item = r->layout.item_size, got = 0;
    mfgmix_status status = stream_seek(&r->bytes, r->layout.offset + first * item);
    if (!status)
        status = stream_read(&r->bytes, out, count * item, &got);
    if (!status && got < count * item)
        return wrong_size(in, "fewer; it is truncated");
    /* Reading past the last item also makes zlib verify its checksum. */
    char extra = 0;
    if (!status && first + count == in->n_rows * in->n_columns) {
        status = stream_read(&r->bytes, &extra, 1, &got);
        if (!status && got)
            return wrong_size(in, "more");
    }
    return status;
}

static mfgmix_status load_block(const source *in) {
    raw_reader *r = in->reader;
    r->first_held = r->row;
    r->is_turned = false;
    r->held = min_size(r->block_rows, in->n_rows - r->row);
    if (!r->layout.column_major)
        return read_items(in, r->row * in->n_columns, r->held * in->n_columns, r->block);
    mfgmix_status status = MFGMIX_OK;
    for (size_t column = 0; !status && column < in->n_columns; column++)
        status = read_items(in, column * in->n_rows + r->row, r->held,
                            r->block + column * r->held * r->layout.item_size);
    return status;
}

static double half_precision(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double size = exponent == 31  ? (fraction > 0 ? NAN : INFINITY)
                  : exponent == 0 ? ldexp(fraction, -24)
                                  : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -size : size;
}

static double decode(const raw_layout *layout, const unsigned char *bytes) {
    size_t size = layout->item_size;
    bool negative = layout->type == 'i' && bytes[layout->big_endian ? 0 : size - 1] >> 7;
    uint64_t bits = negative ? UINT64_MAX : 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | bytes[layout->big_endian ? i : size - 1 - i];
    if (layout->type != 'f')
        return negative ? (double)(int64_t)bits : (double)bits;
    if (size == 2)
        return half_precision(bits);
    union {
        uint32_t bits;
        float value;
    } single = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } full = {bits};
    return size == 4 ? single.value : full.value;
}

/* Where a column of a row-major sample lies when the first axis varies fastest. */
static size_t reversed_column(const raw_layout *layout, size_t column) {
    size_t position = 0;
    for (size_t axis = layout->rank; axis-- > 1; column /= layout->sizes[axis])
        position = position * layout->sizes[axis] + column % layout->sizes[axis];
    return position;
}

static mfgmix_status seek(source *in, size_t row) {
    ((raw_reader *)in->reader)->row = row;
    return MFGMIX_OK;
}

static mfgmix_status next(source *in, const cell **row) {
    raw_reader *r = in->reader;
    *row = NULL;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    if (r->row < r->first_held || r->row >= r->first_held + r->held) {
        mfgmix_status status = load_block(in);
        if (status)
            return status;
    }
    const raw_layout layout = r->layout;
    size_t at = r->row++ - r->first_held, columns = in->n_columns;
    cell *cells = r->cells;
    if (layout.item_size == 1 && layout.type != 'i' && !layout.column_major) {
        const unsigned char *bytes = r->block + at * columns;
        for (size_t column = 0; column < columns; column++)
            cells[column].number = bytes[column];
    } else {
        for (size_t column = 0; column < columns; column++) {
            size_t item = layout.column_major ? reversed_column(&layout, column) * r->held + at
                                              : at * columns + column;
            cells[column].number = decode(&layout, r->block + item * layout.item_size);
        }
    }
    *row = cells;
    return MFGMIX_OK;
}

/* Tiles keep both the reads and the writes within the cache. */
static void turn_block(const source *in, raw_reader *r) {
    enum { TILE = 64 };
    for (size_t first = 0; first < r->held; first += TILE)
        for (size_t column = 0; column < in->n_columns; column++) {
            const unsigned char *from = r->block + reversed_column(&r->layout, column) * r->held;
            for (size_t n = first; n < min_size(first + TILE, r->held); n++)
                r->turned[n * in->n_columns + column] = from[n];
        }
    r->is_turned = true;
}

static mfgmix_status next_bytes(source *in, size_t most, const uint8_t **rows, size_t *count) {
    raw_reader *r = in->reader;
    *count = 0;
    if (r->row >= in->n_rows)
        return MFGMIX_OK;
    mfgmix_status status = r->row - r->first_held < r->held ? MFGMIX_OK : load_block(in);
    if (status)
        return status;
    if (r->turned && !r->is_turned)
        turn_block(in, r);
    size_t at = r->row - r->first_held;
    *rows = (r->turned ? r->turned : r->block) + at * in->n_columns;
    *count = min_size(most, r->held - at);
    r->row += *count;
    return MFGMIX_OK;
}

static mfgmix_status signed_byte(const source *in, size_t column, uint8_t byte, cell *out) {
    (void)in;
    (void)column;
    *out = (cell){.number = byte < 128 ? byte : byte - 256};
    return MFGMIX_OK;
}

static value_kind kind_of(const raw_layout *layout) {
    if (layout->type == 'f')
        return layout->item_size == 8 ? VALUES_DOUBLES : VALUES_SINGLES;
    return layout->type == 'u' && layout->item_size == 1 ? VALUES_BYTES : VALUES_INTEGERS;
}

mfgmix_status open_raw_array(source *in, bool transpose,
                             mfgmix_status (*read_header)(stream *, raw_layout *)) {
    mfgmix_status status = MFGMIX_OK;
    raw_reader *r = in->reader = allocate(1, sizeof *r, &status);
    in->release = release;
    in->seek = seek;
    in->next = next;
    if (!status)
        status = stream_open(in->path, &r->bytes);
    if (!status)
        status = read_header(&r->bytes, &r->layout);
    if (!status && transpose && r->layout.rank == 2) {
        raw_layout stored = r->layout;
        r->layout.sizes[0] = stored.sizes[1];
        r->layout.sizes[1] = stored.sizes[0];
        r->layout.column_major = !stored.column_major;
        in->is_transposed = true;
    }
    if (!status)
        status = source_set_shape(in, r->layout.sizes, r->layout.rank);
    if (status)
        return status;

    /* Deflate shrinks data by a factor of 1032 at most. */
    size_t row_bytes = in->n_columns * r->layout.item_size, body = product(in->n_rows, row_bytes);
    size_t most = product(r->bytes.file_size, r->bytes.compressed ? 1032 : 1);
    if (body > most || r->layout.offset > most - body)
        return wrong_size(in, "fewer; it is truncated");
    in->kind = kind_of(&r->layout);
    in->may_be_missing = r->layout.type == 'f';
    size_t block_bytes = r->layout.column_major ? (size_t)1 << 24 : (size_t)1 << 18;
    r->block_rows = min_size(max_size(block_bytes / row_bytes, 1), in->n_rows);
    r->block = allocate(r->block_rows, row_bytes, &status);
    r->cells = allocate(in->n_columns, sizeof *r->cells, &status);
    if (r->layout.item_size == 1) {
        in->next_bytes = next_bytes;
        in->byte_cell = r->layout.type == 'i' ? signed_byte : NULL;
        r->turned = r->layout.column_major ? allocate(r->block_rows, row_bytes, &status) : NULL;
    }
    return status;
}
