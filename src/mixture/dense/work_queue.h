/* The blocks of patterns that a rank works through in a pass.

   Cores differ in speed, and rows in cost. So a rank keeps the last third of its patterns where its
   shared-memory group can reach them, and a rank that has finished takes over what the others have
   not begun. The lent blocks get shorter towards the end, so that the ranks finish together. All
   sums are integers, so no result depends on who takes a block. */
#ifndef MFGMIX_MIXTURE_DENSE_WORK_QUEUE_H
#define MFGMIX_MIXTURE_DENSE_WORK_QUEUE_H

#include <stdatomic.h>

#include "base/shm_group.h"
#include "data/patterns.h"
#include "kernel/kernel.h"

typedef struct {
    code_block codes;
    size_t n_patterns, n_words;
    size_t first; /* among the rank's patterns, unless the block was lent */
    const double *weight;
    uint64_t *previous; /* the contributions of the last pass, or NULL if they are not remembered */
    uint16_t *standing, *leads; /* of each pattern, as in kernel/screen.h; or NULL */
    const uint8_t *rows;
    const pattern_facts *facts; /* which row each pattern is, or NULL if they lie in order */
} pattern_block;

static inline const uint8_t *pattern_block_row(const pattern_block *block, size_t n,
                                               size_t n_columns) {
    return block->rows + (block->facts ? block->facts[n].row : n) * n_columns;
}

typedef struct {
    atomic_long untaken; /* blocks; below 1 between passes */
    size_t n_patterns;
    /* Of a lent segment's owner: when it will have done what it has taken or keeps, on the clock of
       node_seconds(), and the seconds for a pattern more. */
    _Atomic double finish, pace;
} segment_head;

/* Consecutive patterns of one rank, in one piece of memory that starts with the head. */
typedef struct {
    segment_head *head;
    size_t n_patterns, n_blocks;
    size_t *first_pattern, *first_word; /* per block, and one past the last */
    double *weight;                     /* per pattern */
    uint64_t *previous;         /* for each block, its last contributions in panels; or NULL */
    uint16_t *standing, *leads; /* as in a block */
    uint8_t *rows;              /* the byte codes, or NULL */
    const pattern_facts *facts; /* as in a block */
    uint16_t *words;            /* the encoded blocks, end to end */
} segment;

typedef struct {
    size_t length;     /* the most patterns in a block; a multiple of PANEL */
    size_t remembered; /* contributions for each pattern */
    size_t n_leads;    /* the most for each pattern, or 0 without screening */
    bool lends;        /* whether other ranks may take blocks */
    bool needs_rows;   /* whether a block must offer its rows as well as its words */

    bool whole; /* whether blocks list every code */
    const code_layout *layout;
    /* The patterns as [pattern][column], or NULL for the shard's. Unless they are needed as rows,
       they may be freed once the queue is made. */
    uint8_t *codes;
} work_queue_shape;

typedef struct {
    const patterns *data; /* borrowed */
    work_queue_shape shape;
    shm_group node;
    segment segments[1 + SHM_GROUP_SIZE]; /* what this rank keeps, what it lends, what the others
                                             lend */
    size_t current, n_taken;              /* the segment, and this pass's patterns so far */
    double began;                         /* for work_queue_is_late() */
    uint64_t weighing; /* of the weights in the lent segment, and in `standing` */
} work_queue;

/* Collective. The shape must be the same on every rank. */
mfgmix_status work_queue_create(const patterns *data, work_queue_shape shape, work_queue *s);
void work_queue_free(work_queue *s);

/* Begins a pass, with the remembered contributions set to 0 if `forget`. Every rank must have
   finished the pass before, as it has after a reduction. */
void work_queue_open(work_queue *s, bool forget);
/* The next block for this rank, or false when there is none left. */
bool work_queue_take(work_queue *s, pattern_block *block);
/* For a rank that puts off some of each block's work, to be asked before each block with the
   seconds of work that it owes. Returns whether the others would do all that is left before it had
   done that work and one more block. It should then do that work first. */
bool work_queue_is_late(work_queue *s, double debt);

#endif
