/* A rank's packed patterns, encoded in blocks as the kernel reads them (kernel/block.h). */
#ifndef MFGMIX_MIXTURE_ESTEP_PACKED_BLOCKS_H
#define MFGMIX_MIXTURE_ESTEP_PACKED_BLOCKS_H

#include "data/patterns.h"
#include "kernel/kernel.h"

typedef struct {
    code_block codes;
    size_t first, n_patterns; /* among the rank's */
    size_t n_words;
    const double *weight;
    uint64_t *previous; /* the contributions of the last pass, or NULL if they are not remembered */
    const uint8_t *rows;
    const pattern_facts *facts; /* which row each pattern is, or NULL if they lie in order */
} pattern_block;

static inline const uint8_t *pattern_block_row(const pattern_block *block, size_t n,
                                               size_t n_columns) {
    return block->rows + (block->facts ? block->facts[n].row : n) * n_columns;
}

typedef struct {
    size_t length;     /* the most patterns in a block; a multiple of PANEL */
    size_t remembered; /* contributions for each pattern */
    bool whole;        /* whether blocks list every code */
    const code_layout *layout;
    /* The patterns as [pattern][column], which only the encoding reads; or NULL for the shard's. */
    const uint8_t *codes;
} block_shape;

typedef struct {
    const patterns *data; /* borrowed */
    block_shape shape;
    size_t count;
    size_t *first_word; /* per block, and one past the last */
    uint16_t *words;    /* the encoded blocks, end to end */
    uint64_t *previous; /* for each block, its last contributions in panels; or NULL */
} packed_blocks;

/* Free them even on failure. */
mfgmix_status packed_blocks_create(const patterns *data, block_shape shape, packed_blocks *b);
void packed_blocks_free(packed_blocks *b);
/* Sets the remembered contributions to 0. */
void packed_blocks_forget(packed_blocks *b);
pattern_block packed_block_at(const packed_blocks *b, size_t number);

#endif
