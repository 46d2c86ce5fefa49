/* The blocks of cases that a rank works through in a pass.

   Cores differ in speed, and rows in cost. So a rank keeps the last third of its cases where its
   crew can reach them, and a rank that has finished takes over what the others have not begun. All
   sums are integers, so no result depends on who takes a block. */
#ifndef MFGMIX_MIXTURE_STOCK_H
#define MFGMIX_MIXTURE_STOCK_H

#include <stdatomic.h>

#include "base/crew.h"
#include "data/cases.h"

typedef struct {
    code_block codes;
    size_t n_words;
    const double *weight;
    uint64_t *previous; /* the shares of the last pass, or NULL if they are not remembered */
    const uint8_t *rows;
    const case_facts *facts; /* which row each case is, or NULL if they lie in order */
} case_block;

static inline const uint8_t *case_block_row(const case_block *block, size_t n, size_t n_columns) {
    return block->rows + (block->facts ? block->facts[n].row : n) * n_columns;
}

typedef struct {
    atomic_long untaken; /* blocks; below 1 between passes */
    size_t n_cases;
} shelf_head;

/* Consecutive cases of one rank, in one piece of memory that starts with the head. */
typedef struct {
    shelf_head *head;
    size_t n_cases, length, n_blocks;
    size_t *first_word; /* per block, and one past the last */
    double *weight;
    uint64_t *previous;
    uint8_t *rows;
    const case_facts *facts;
    uint16_t *words;
} shelf;

typedef struct {
    size_t length;     /* the most cases in a block; a multiple of PANEL */
    size_t remembered; /* shares for each case */
    bool needs_rows;   /* whether a block must offer its rows as well as its words */
} stock_shape;

typedef struct {
    const cases *data; /* borrowed */
    stock_shape shape;
    crew crew;
    shelf shelves[1 + CREW_SIZE]; /* what this rank keeps, what it lends, what the others lend */
    size_t current;
    uint64_t lent_weighing;
} stock;

/* Collective. The shape must be the same on every rank. */
mfgmix_status stock_create(const cases *data, stock_shape shape, stock *s);
void stock_free(stock *s);

/* Begins a pass, with the remembered shares set to 0 if `forget`. Every rank must have finished the
   pass before, as it has after a reduction. */
void stock_open(stock *s, bool forget);
/* The next block for this rank, or false when there is none left. */
bool stock_take(stock *s, case_block *block);

#endif
