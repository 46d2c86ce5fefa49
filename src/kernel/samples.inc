/* One panel's loops over samples: scoring them, and adding their contributions to a histogram. */

/* The rows of this panel and, if `paired`, of the full panel before it, which one read of an offset
   serves together. `at` is 8 times the row. */
#define OWN_ROW(type, pair, at) ((type *)((char *)(pair).own + (at)*WIDTH))
#define FULL_ROW(type, pair, at) ((type *)((char *)(pair).full + (at)*PANEL))
#define EACH_FULL UNROLL for (size_t i = 0; i < PANEL / LANES; i++) if (paired)

/* Scores `count` samples of one length. Each goes on from the row of `before` at its place under
   `mask`, so a mask of 0 starts them all from one row. */
INLINE void FOR_WIDTH(score_run)(const uint16_t *words, size_t count, size_t length, bool paired,
                                 panel_pair before, size_t mask, panel_pair table,
                                 panel_pair scores) {
    for (const uint16_t *end = words + count * (length + 1); words < end; words += length + 1) {
        uint64_t four = 0;
        const size_t to = opaque(next_word(words, 0, &four) * 8), from = opaque(to & mask);
        REAL_PART sum[2][PARTS];
        reals full[2][PANEL / LANES];
        __builtin_prefetch(words + PREFETCH_WORDS);
        /* The compiler may drop an addition to -0, but not one to +0. */
        EACH_PART sum[1][part] = -(REAL_PART){0};
        EACH_FULL full[1][i] = -(reals){0};
        EACH_PART sum[0][part] = OWN_ROW(REAL_PART, before, from)[part];
        EACH_FULL full[0][i] = FULL_ROW(reals, before, from)[i];
        UNROLL for (size_t j = 1; j <= length; j++) {
            size_t at = next_word(words, j, &four),
                   chain = __builtin_constant_p(length) ? j % 2 : 0;
            EACH_PART sum[chain][part] += OWN_ROW(REAL_PART, table, at)[part];
            EACH_FULL full[chain][i] += FULL_ROW(reals, table, at)[i];
        }
        EACH_PART OWN_ROW(REAL_PART, scores, to)[part] = sum[0][part] + sum[1][part];
        EACH_FULL FULL_ROW(reals, scores, to)[i] = full[0][i] + full[1][i];
    }
}

INLINE void FOR_WIDTH(score_tiles)(const code_layout *layout, const uint16_t *words, bool paired,
                                   panel_pair table, panel_pair base, panel_pair scores) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        panel_pair tile = rows_from(table, layout->first_code[column], WIDTH);
        panel_pair before = column ? scores : base;
        for (size_t length = 0; length <= min_size(TILE, layout->n_columns - column); length++) {
            size_t count = *words++, mask = column ? SIZE_MAX : 0;
            prefetch_next_tile(layout, column, length, table, WIDTH, false);
            WITH_CONSTANT(length, FOR_WIDTH(score_run)(words, count, known, paired, before, mask,
                                                       tile, scores));
            words += count * (length + 1);
        }
    }
}

static void FOR_WIDTH(score)(const code_layout *layout, code_block block, panel_pair table,
                             panel_pair base, panel_pair scores) {
    if (table.full != table.own)
        FOR_WIDTH(score_tiles)(layout, block.words, true, table, base, scores);
    else
        FOR_WIDTH(score_tiles)(layout, block.words, false, table, base, scores);
}

/* Returns a bit for each lane that has changed. */
INLINE uint32_t FOR_WIDTH(find_change)(WORD_PART *now, WORD_PART *before, WORD_PART *sum) {
    uint32_t lanes = 0;
    EACH_PART {
        WORD_PART change = now[part];
        if (before) {
            WORD_PART old = before[part];
            before[part] = change;
            now[part] = change -= old;
        }
        sum[part] += change;
        lanes |= nonzero_lanes(&change, WIDTH / PARTS) << (part * (WIDTH / PARTS));
    }
    return lanes;
}

static size_t FOR_WIDTH(find_changes)(size_t count, void *contributions, void *previous,
                                      uint32_t *changed, void *total) {
    WORD_PART *now = contributions, *before = previous, sum[WAYS][PARTS] = {{{0}}};
    size_t n_changed = 0;
    for (size_t first = 0; first < count; first += WAYS)
        EACH_WAY(WAYS) {
            size_t n = first + w;
            uint32_t lanes =
                FOR_WIDTH(find_change)(now + n * PARTS, before ? before + n * PARTS : NULL, sum[w]);
            if (!changed)
                continue;
            changed[n_changed] = (uint32_t)n << PANEL | lanes;
            n_changed += lanes != 0;
        }
    EACH_WAY(WAYS) EACH_PART((WORD_PART *)total)[part] += sum[w][part];
    return n_changed;
}

/* Adds the contributions of `count` samples of one length. */
INLINE void FOR_WIDTH(add_run)(const uint16_t *entry, size_t count, size_t length, bool paired,
                               panel_pair contributions, panel_pair sums) {
    for (const uint16_t *end = entry + count * (length + 1); entry < end; entry += length + 1) {
        uint64_t four = 0;
        size_t sample = next_word(entry, 0, &four) * 8;
        WORD_PART contribution[PARTS];
        words full[PANEL / LANES];
        EACH_PART contribution[part] = OWN_ROW(WORD_PART, contributions, sample)[part];
        EACH_FULL full[i] = FULL_ROW(words, contributions, sample)[i];
        UNROLL for (size_t j = 1; j <= length; j++) {
            size_t at = next_word(entry, j, &four);
            EACH_PART OWN_ROW(WORD_PART, sums, at)[part] += contribution[part];
            EACH_FULL FULL_ROW(words, sums, at)[i] += full[i];
        }
    }
}

static void FOR_WIDTH(add_block)(const code_layout *layout, const uint16_t *run,
                                 panel_pair contributions, panel_pair histogram) {
    for (size_t column = 0; column < layout->n_columns; column += TILE) {
        panel_pair tile = rows_from(histogram, layout->first_code[column], WIDTH);
        for (size_t length = 0; length <= min_size(TILE, layout->n_columns - column); length++) {
            size_t listed = *run++, count = length ? listed : 0;
            prefetch_next_tile(layout, column, length, histogram, WIDTH, true);
            if (contributions.full != contributions.own)
                WITH_CONSTANT(length,
                              FOR_WIDTH(add_run)(run, count, known, true, contributions, tile));
            else
                WITH_CONSTANT(length,
                              FOR_WIDTH(add_run)(run, count, known, false, contributions, tile));
            run += listed * (length + 1);
        }
    }
}

#undef EACH_FULL
#undef OWN_ROW
#undef FULL_ROW
