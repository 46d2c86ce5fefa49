/* NumPy's .npy: a mark, a version, and a Python dictionary that describes the array. */
#include <ctype.h>
#include <string.h>

#include "io/array/arrays.h"
#include "io/array/raw_array.h"

enum { LONGEST_HEADER = 1 << 16 };

/* The text after `key` and its colon, or an empty string. */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : header + strlen(header);
}

static bool parse_type(const char *at, raw_layout *layout) {
    if (strnlen(at, 5) < 5 || !strchr("'\"", at[0]) || !strchr("<>|=", at[1]) ||
        !strchr("uifb", at[2]) || !strchr("1248", at[3]) || at[4] != at[0])
        return false;
    layout->big_endian = at[1] == '>';
    layout->type = at[2];
    layout->item_size = (size_t)(at[3] - '0');
    return layout->type != 'f' || layout->item_size > 1;
}

static bool parse_shape(const char *at, raw_layout *layout) {
    if (*at++ != '(')
        return false;
    for (at += strspn(at, " "); *at != ')'; at += strspn(at, "L, ")) {
        if (!isdigit((unsigned char)*at) || layout->rank == MAX_AXES)
            return false;
        char *end = NULL;
        layout->sizes[layout->rank++] = strtoull(at, &end, 10);
        at = end;
    }
    return true;
}

static mfgmix_status parse_header(const char *path, const char *header, raw_layout *layout) {
    const char *type = value_of(header, "descr"), *order = value_of(header, "fortran_order");
    layout->column_major = !strncmp(order, "True", 4);
    if (!*type || !parse_shape(value_of(header, "shape"), layout) ||
        (!layout->column_major && strncmp(order, "False", 5) != 0))
        return bad_input("%s: the .npy header is damaged", path);
    if (!parse_type(type, layout))
        return bad_input("%s: the dtype %.*s is not a plain integer, float or bool of up to 8 "
                         "bytes; save records and text as CSV",
                         path, (int)min_size(strcspn(type, ","), 40), type);
    return MFGMIX_OK;
}

static mfgmix_status read_header(stream *bytes, raw_layout *layout) {
    unsigned char lead[12] = {0};
    mfgmix_status status = read_header_bytes(bytes, lead, 8);
    size_t width = lead[6] == 1 ? 2 : 4, length = 0;
    if (!status)
        status = read_header_bytes(bytes, lead + 8, width);
    for (size_t i = width; i-- > 0;)
        length = length << 8 | lead[8 + i];
    if (!status && (lead[6] < 1 || lead[6] > 3 || length > LONGEST_HEADER))
        status = bad_input("%s: the .npy header has version %d and %zu bytes, which cannot be read",
                           bytes->path, lead[6], length);
    *layout = (raw_layout){.offset = 8 + width + length};
    char *header = allocate(length + 1, 1, &status);
    if (!status)
        status = read_header_bytes(bytes, header, length);
    if (!status)
        status = parse_header(bytes->path, header, layout);
    free(header);
    return status;
}

mfgmix_status open_npy(source *in, const source_options *options) {
    in->format = ".npy";
    return open_raw_array(in, options->transpose, read_header);
}
