#include "mixture/dense/work_queue.h"

#include <math.h>
#include <string.h>

#include "data/packed_rows.h"

enum { KEPT, LENT, LENT_PART = 3, SHORTEST_LENT = 512 };
_Static_assert(ATOMIC_LONG_LOCK_FREE == 2, "only a lock-free counter works between processes");

static const code_layout *layout_of(const work_queue *s) {
    return s->shape.layout;
}

static const uint8_t *codes_of(const work_queue *s, size_t n) {
    if (s->shape.codes)
        return s->shape.codes + n * layout_of(s)->n_columns;
    return packed_row(s->data->rows->packed, s->data->facts[n].row);
}

/* The next `bytes` of `memory`, which is NULL when only the size is wanted. */
static void *carve(char *memory, size_t *used, size_t bytes) {
    void *piece = memory && bytes ? memory + *used : NULL;
    *used += round_up(bytes, CACHE_LINE);
    return piece;
}

/* Of the block that starts `left` patterns before the end of a segment. */
static size_t block_length(const work_queue *s, size_t left, bool lent) {
    size_t wanted = lent ? max_size(round_up(left / 3, PANEL), SHORTEST_LENT) : left;
    return min_size(min_size(wanted, s->shape.length), left);
}

static size_t count_blocks(const work_queue *s, size_t n_patterns, bool lent) {
    size_t count = 0;
    for (; n_patterns > 0; count++)
        n_patterns -= block_length(s, n_patterns, lent);
    return count;
}

/* Returns the bytes before the words. A lent segment has its own copy of the weights and rows. A
   read of the last row's last tile may run on into the words. */
static size_t lay_out(const work_queue *s, char *memory, size_t n_patterns, bool lent,
                      segment *out) {
    size_t used = 0, padded = round_up(n_patterns, PANEL);
    size_t row_bytes = lent && s->shape.needs_rows ? layout_of(s)->n_columns : 0;
    *out = (segment){.n_patterns = n_patterns, .n_blocks = count_blocks(s, n_patterns, lent)};
    out->head = carve(memory, &used, sizeof *out->head);
    out->first_pattern = carve(memory, &used, (out->n_blocks + 1) * sizeof *out->first_pattern);
    out->first_word = carve(memory, &used, (out->n_blocks + 1) * sizeof *out->first_word);
    out->previous = carve(memory, &used, padded * s->shape.remembered * sizeof *out->previous);
    out->standing = carve(memory, &used, s->shape.n_leads ? padded * sizeof *out->standing : 0);
    out->leads = carve(memory, &used, padded * s->shape.n_leads * sizeof *out->leads);
    out->weight = lent ? carve(memory, &used, padded * sizeof *out->weight) : s->data->weight;
    out->rows = lent ? carve(memory, &used, n_patterns * row_bytes) : s->data->rows->packed->codes;
    out->facts = lent || s->shape.codes ? NULL : s->data->facts;
    if (!lent && s->shape.codes)
        out->rows = s->shape.needs_rows ? s->shape.codes : NULL;
    out->words = memory ? (uint16_t *)(memory + used) : NULL;
    return used;
}

static size_t segment_bytes(const work_queue *s, range part, bool lent) {
    segment sizes;
    size_t before_words = lay_out(s, NULL, part.count, lent, &sizes), listed = 0;
    if (s->shape.whole)
        return before_words +
               round_up(part.count, PANEL) * layout_of(s)->n_columns * sizeof(uint16_t);
    for (size_t n = 0; n < part.count; n++)
        listed += count_unusual(layout_of(s), codes_of(s, part.first + n));
    size_t n_words = block_words(layout_of(s), part.count, listed) +
                     sizes.n_blocks * block_words(layout_of(s), 0, 0);
    return before_words + n_words * sizeof(uint16_t);
}

static void fill_segment(const work_queue *s, char *memory, range part, bool lent, segment *out) {
    const code_layout *layout = layout_of(s);
    lay_out(s, memory, part.count, lent, out);
    out->head->n_patterns = part.count;
    for (size_t b = 0; b < out->n_blocks; b++) {
        const uint8_t *rows[LONGEST_BLOCK];
        size_t first = out->first_pattern[b], count = block_length(s, part.count - first, lent);
        out->first_pattern[b + 1] = first + count;
        for (size_t n = 0; n < count; n++)
            rows[n] = codes_of(s, part.first + first + n);
        size_t n_words = (s->shape.whole ? block_encode_whole : block_encode)(
            layout, rows, count, out->words + out->first_word[b]);
        out->first_word[b + 1] = out->first_word[b] + n_words;
        for (size_t n = 0; lent && out->rows && n < count; n++)
            memcpy(out->rows + (first + n) * layout->n_columns, rows[n], layout->n_columns);
    }
}

/* Collective. Returns the number of patterns that this rank keeps to itself. */
static size_t lend(work_queue *s) {
    const patterns *data = s->data;
    communicator ranks = data->rows->ranks;
    if (!s->shape.lends || ranks.size == 1 ||
        data->total_count / (size_t)ranks.size <
            LENT_PART * min_size(s->shape.length, 4 * SHORTEST_LENT))
        return data->count;
    size_t kept = min_size(data->count, round_up(data->count - data->count / LENT_PART, PANEL));
    range part = {kept, data->count - kept};
    shm_group_create(ranks, 0, segment_bytes(s, part, true), &s->node);
    if (s->node.size == 0)
        return data->count;
    fill_segment(s, s->node.part[0], part, true, &s->segments[LENT]);
    return kept;
}

mfgmix_status work_queue_create(const patterns *data, work_queue_shape shape, work_queue *s) {
    *s = (work_queue){.data = data, .shape = shape};
    range kept = {0, lend(s)};
    mfgmix_status status = MFGMIX_OK;
    char *memory = allocate_vectors(segment_bytes(s, kept, false), 1, &status);
    if (!status)
        fill_segment(s, memory, kept, false, &s->segments[KEPT]);
    atomic_thread_fence(memory_order_release);
    status = agree(data->rows->ranks, status);
    atomic_thread_fence(memory_order_acquire);
    for (size_t i = 1; !status && i < s->node.size; i++) {
        char *part = s->node.part[i];
        lay_out(s, part, ((segment_head *)part)->n_patterns, true, &s->segments[LENT + i]);
    }
    return status;
}

void work_queue_free(work_queue *s) {
    free(s->segments[KEPT].head);
    shm_group_free(&s->node);
    *s = (work_queue){0};
}

void work_queue_open(work_queue *s, bool forget) {
    const segment *lent = &s->segments[LENT];
    atomic_thread_fence(memory_order_acquire);
    bool reweighed = s->weighing != s->data->n_weighings;
    if (lent->n_patterns && reweighed)
        memcpy(lent->weight, s->data->weight + s->segments[KEPT].n_patterns,
               lent->n_patterns * sizeof *lent->weight);
    s->weighing = s->data->n_weighings;
    for (const segment *own = &s->segments[KEPT]; own <= lent && own->head; own++) {
        size_t n_contributions = round_up(own->n_patterns, PANEL) * s->shape.remembered;
        if (forget && own->previous)
            memset(own->previous, 0, n_contributions * sizeof *own->previous);
        if ((forget || reweighed) && own->standing)
            memset(own->standing, 0, round_up(own->n_patterns, PANEL) * sizeof *own->standing);
        atomic_store(&own->head->untaken, (long)own->n_blocks);
    }
    s->current = KEPT;
    s->n_taken = 0;
}

static pattern_block block_at(const work_queue *s, const segment *from, size_t b) {
    size_t first = from->first_pattern[b], count = from->first_pattern[b + 1] - first;
    const pattern_facts *facts = from->facts ? from->facts + first : NULL;
    size_t skipped_rows = facts ? 0 : first;
    /* Rows ascend, so these follow each other. */
    if (facts && facts[count - 1].row - facts[0].row == count - 1) {
        skipped_rows = facts[0].row;
        facts = NULL;
    }
    return (pattern_block){
        .codes = {from->words + from->first_word[b], round_up(count, PANEL)},
        .n_words = from->first_word[b + 1] - from->first_word[b],
        .first = first,
        .n_patterns = count,
        .weight = from->weight + first,
        .previous = from->previous ? from->previous + first * s->shape.remembered : NULL,
        .standing = from->standing ? from->standing + first : NULL,
        .leads = from->leads ? from->leads + first * s->shape.n_leads : NULL,
        .rows = from->rows ? from->rows + skipped_rows * layout_of(s)->n_columns : NULL,
        .facts = facts};
}

bool work_queue_take(work_queue *s, pattern_block *block) {
    for (; s->current <= s->node.size; s->current++) {
        const segment *from = &s->segments[s->current];
        long untaken = atomic_fetch_sub(&from->head->untaken, 1);
        if (untaken > 0) {
            *block = block_at(s, from, from->n_blocks - (size_t)untaken);
            s->n_taken += block->n_patterns;
            return true;
        }
    }
    if (s->node.size)
        atomic_store(&s->segments[LENT].head->finish, INFINITY);
    return false;
}

/* The patterns of a segment that nobody has taken. Unless it is set, `next` gets those of their
 * first block. */
static size_t count_untaken(const segment *from, size_t *next) {
    long untaken = atomic_load(&from->head->untaken);
    if (untaken <= 0)
        return 0;
    const size_t *first = from->first_pattern + (from->n_blocks - (size_t)untaken);
    *next = *next ? *next : first[1] - first[0];
    return from->n_patterns - first[0];
}

bool work_queue_is_late(work_queue *s, double debt) {
    if (s->node.size == 0)
        return false;
    const double now = node_seconds();
    if (s->n_taken == 0) {
        s->began = now + debt;
        return false;
    }
    size_t next = 0, kept = count_untaken(&s->segments[KEPT], &next), lent = 0;
    for (size_t i = 0; !kept && i < s->node.size; i++)
        lent += count_untaken(&s->segments[LENT + i], &next);
    const double pace = (now + debt - s->began) / (double)s->n_taken,
                 finish = now + debt + pace * (double)max_size(kept, next);
    double by_others = 0;
    for (size_t i = 1; lent && i < s->node.size; i++) {
        segment_head *other = s->segments[LENT + i].head;
        double spare = finish - fmax(atomic_load(&other->finish), now),
               each = atomic_load(&other->pace);
        by_others += spare > 0 && each > 0 ? spare / each : 0;
    }
    const bool is_late = by_others > (double)lent;
    atomic_store(&s->segments[LENT].head->pace, pace);
    atomic_store(&s->segments[LENT].head->finish, is_late ? INFINITY : finish);
    return is_late;
}
