/* IDX, the format of MNIST: two zero bytes, a type, a rank, then big-endian sizes and values. */
#include "io/array/arrays.h"
#include "io/array/raw_array.h"

static mfgmix_status read_header(stream *bytes, raw_layout *layout) {
    static const struct {
        unsigned char code;
        char type;
        size_t size;
    } types[] = {{0x08, 'u', 1}, {0x09, 'i', 1}, {0x0b, 'i', 2},
                 {0x0c, 'i', 4}, {0x0d, 'f', 4}, {0x0e, 'f', 8}};
    unsigned char word[4] = {0};
    mfgmix_status status = read_header_bytes(bytes, word, sizeof word);
    if (status)
        return status;
    *layout = (raw_layout){.big_endian = true, .rank = word[3], .offset = 4 + (size_t)4 * word[3]};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (types[i].code == word[2]) {
            layout->type = types[i].type;
            layout->item_size = types[i].size;
        }
    if (!layout->type || layout->rank == 0 || layout->rank > MAX_AXES)
        return bad_input("%s: starts like an IDX file, but has type 0x%02x and %d dimensions",
                         bytes->path, word[2], word[3]);
    for (size_t axis = 0; !status && axis < layout->rank; axis++) {
        status = read_header_bytes(bytes, word, sizeof word);
        for (size_t i = 0; i < sizeof word; i++)
            layout->sizes[axis] = layout->sizes[axis] << 8 | word[i];
    }
    return status;
}

mfgmix_status open_idx(source *in, const source_options *options) {
    in->format = "IDX";
    return open_raw_array(in, options->transpose, read_header);
}
