#include "mixture/estep/packed_blocks.h"

#include <string.h>

#include "data/packed_rows.h"

static const uint8_t *codes_of(const packed_blocks *b, size_t n) {
    if (b->shape.codes)
        return b->shape.codes + n * b->shape.layout->n_columns;
    return packed_row(b->data->rows->packed, b->data->facts[n].row);
}

static size_t most_words(const packed_blocks *b) {
    const code_layout *layout = b->shape.layout;
    if (b->shape.whole)
        return round_up(b->data->count, PANEL) * layout->n_columns;
    size_t listed = 0;
    for (size_t n = 0; n < b->data->count; n++)
        listed += count_unusual(layout, codes_of(b, n));
    return block_words(layout, b->data->count, listed) + b->count * block_words(layout, 0, 0);
}

static size_t n_remembered(const packed_blocks *b) {
    return round_up(b->data->count, PANEL) * b->shape.remembered;
}

mfgmix_status packed_blocks_create(const patterns *data, block_shape shape, packed_blocks *b) {
    *b = (packed_blocks){
        .data = data, .shape = shape, .count = round_up(data->count, shape.length) / shape.length};
    mfgmix_status status = MFGMIX_OK;
    b->first_word = allocate(b->count + 1, sizeof *b->first_word, &status);
    b->words = allocate_vectors(most_words(b), sizeof *b->words, &status);
    if (shape.remembered)
        b->previous = allocate_vectors(n_remembered(b), sizeof *b->previous, &status);
    for (size_t number = 0; !status && number < b->count; number++) {
        const uint8_t *rows[LONGEST_BLOCK];
        size_t first = number * shape.length, count = min_size(shape.length, data->count - first);
        for (size_t n = 0; n < count; n++)
            rows[n] = codes_of(b, first + n);
        size_t n_words = (shape.whole ? block_encode_whole : block_encode)(
            shape.layout, rows, count, b->words + b->first_word[number]);
        b->first_word[number + 1] = b->first_word[number] + n_words;
    }
    return status;
}

void packed_blocks_free(packed_blocks *b) {
    free(b->first_word);
    free(b->words);
    free(b->previous);
    *b = (packed_blocks){0};
}

void packed_blocks_forget(packed_blocks *b) {
    if (b->previous)
        memset(b->previous, 0, n_remembered(b) * sizeof *b->previous);
}

pattern_block packed_block_at(const packed_blocks *b, size_t number) {
    const patterns *data = b->data;
    size_t first = number * b->shape.length, count = min_size(b->shape.length, data->count - first);
    const pattern_facts *facts = data->facts + first;
    /* The patterns' rows ascend, so this shows that they follow each other. */
    const bool in_order = facts[count - 1].row - facts[0].row == count - 1;
    return (pattern_block){.codes = {b->words + b->first_word[number], round_up(count, PANEL)},
                           .first = first,
                           .n_patterns = count,
                           .n_words = b->first_word[number + 1] - b->first_word[number],
                           .weight = data->weight + first,
                           .previous =
                               b->previous ? b->previous + first * b->shape.remembered : NULL,
                           .rows = packed_row(data->rows->packed, in_order ? facts[0].row : 0),
                           .facts = in_order ? NULL : facts};
}
