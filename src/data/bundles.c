#include "data/bundles.h"

#include <string.h>

#include "data/deduplicate.h"
#include "data/person.h"

/* A person's waves are listed in `visits`, from start[pattern] on, while the bundles are made. */
typedef struct {
    size_t *start;
    visit *visits;
    uint32_t *row, *setting; /* per visit */
    keyed_row *keys;         /* scratch, likewise */
} listing;

static bool is_answered(const shard *rows, visit v) {
    return v.row != NO_ROW && !rows->facts[v.row].is_blank;
}

/* The rows stay in rising order, as the storages expect. */
static mfgmix_status number_rows(bundles *b, listing *l) {
    const shard *rows = b->people->rows;
    const size_t n_visits = l->start[b->people->count];
    mfgmix_status status = MFGMIX_OK;
    keyed_row *keyed = b->shares_rows ? shard_answer_keys(rows, &status) : NULL;
    uint32_t *number = allocate(n_visits, sizeof *number, &status);
    size_t count = 0;
    for (size_t i = 0; !status && i < n_visits; i++)
        if (is_answered(rows, l->visits[i]))
            l->keys[count++] = keyed ? keyed[l->visits[i].row] : (keyed_row){{i, 0}, 0};
    if (!status)
        status = number_keys(l->keys, count, number, &b->rows.count);
    b->rows.facts = allocate(b->rows.count, sizeof *b->rows.facts, &status);
    for (size_t i = 0, at = 0, known = 0; !status && i < n_visits; i++) {
        const bool has_row = is_answered(rows, l->visits[i]);
        l->row[i] = has_row ? number[at++] : (uint32_t)b->rows.count;
        if (has_row && l->row[i] == known)
            b->rows.facts[known++] =
                (pattern_facts){.repeats = 1, .weight = 1, .row = l->visits[i].row};
    }
    free(keyed);
    free(number);
    return status;
}

static mfgmix_status number_settings(bundles *b, listing *l) {
    const shard *rows = b->people->rows;
    const wave_design *waves = &rows->features->waves;
    const size_t width = rows->features->covariates.n_columns,
                 n_people = width ? b->people->count : 0;
    for (size_t n = 0; n < n_people; n++)
        for (size_t i = l->start[n]; i < l->start[n + 1]; i++)
            for (size_t word = 0; word < 2; word++)
                l->keys[i].key[word] =
                    hash_bytes(scramble(2 * stage_of(waves, i - l->start[n]) + word),
                               rows->terms + l->visits[i].source * width, width * sizeof(double));
    b->n_settings = 1 + count_matrices(waves);
    mfgmix_status status =
        width ? number_keys(l->keys, l->start[n_people], l->setting, &b->n_settings) : MFGMIX_OK;
    b->settings = allocate(b->n_settings, sizeof *b->settings, &status);
    for (size_t stage = 0; !status && !width && stage < b->n_settings; stage++)
        b->settings[stage] = (setting){stage, NO_ROW};
    for (size_t n = 0; !status && n < n_people; n++)
        for (size_t i = l->start[n]; i < l->start[n + 1]; i++)
            b->settings[l->setting[i]] =
                (setting){stage_of(waves, i - l->start[n]), l->visits[i].source};
    return status;
}

/* Makes the bundles for the numbers of people that have each length. Those numbers become the lane
   of the first such person. */
static mfgmix_status shape_bundles(bundles *b, size_t *of_length) {
    mfgmix_status status = MFGMIX_OK;
    b->each = allocate(b->people->count / CHAIN_SAMPLES + b->longest, sizeof *b->each, &status);
    for (size_t length = 1; !status && length <= b->longest; length++) {
        size_t left = round_up(of_length[length], PANEL);
        of_length[length] = b->n_lanes;
        while (left) {
            const size_t width = min_size(left, CHAIN_SAMPLES);
            b->each[b->count++] = (bundle){length, width, b->n_lanes, b->n_places};
            b->n_lanes += width;
            b->n_places += width * length;
            left -= width;
        }
    }
    return status;
}

/* A lane without a person has no weight, and misses every wave. */
static void fill_bundle(bundles *b, const listing *l, const bundle *own) {
    const size_t *person = b->person + own->first_lane;
    for (size_t wave = 0, at = own->first_place; wave < own->length; wave++)
        for (size_t lane = 0; lane < own->width; lane++, at++) {
            const bool is_idle = person[lane] == SIZE_MAX;
            const size_t i = l->start[person[is_idle ? 0 : lane]] + wave;
            b->row[at] = is_idle ? (uint32_t)b->rows.count : l->row[i];
            if (b->setting_at)
                b->setting_at[at] = l->setting[i];
        }
}

static mfgmix_status form_bundles(bundles *b, const listing *l) {
    const patterns *people = b->people;
    mfgmix_status status = MFGMIX_OK;
    size_t *next = allocate(b->longest + 1, sizeof *next, &status);
    for (size_t n = 0; !status && n < people->count; n++)
        next[l->start[n + 1] - l->start[n]]++;
    if (!status)
        status = shape_bundles(b, next);
    b->person = allocate(b->n_lanes, sizeof *b->person, &status);
    b->weight = allocate_vectors(b->n_lanes, sizeof *b->weight, &status);
    b->row = allocate(b->n_places, sizeof *b->row, &status);
    if (people->rows->features->covariates.n_columns)
        b->setting_at = allocate(b->n_places, sizeof *b->setting_at, &status);
    for (size_t lane = 0; !status && lane < b->n_lanes; lane++)
        b->person[lane] = SIZE_MAX;
    for (size_t n = 0; !status && n < people->count; n++)
        b->person[next[l->start[n + 1] - l->start[n]]++] = n;
    for (size_t i = 0; !status && i < b->count; i++)
        fill_bundle(b, l, &b->each[i]);
    free(next);
    return status;
}

mfgmix_status bundles_create(const patterns *people, bundles *b) {
    const shard *rows = people->rows;
    *b = (bundles){.people = people,
                   .rows = {.rows = rows},
                   .shares_rows = !shard_has_counts(rows) && !rows->features->numeric.count};
    mfgmix_status status = MFGMIX_OK;
    listing l = {.start = allocate(people->count + 1, sizeof *l.start, &status)};
    for (size_t n = 0; !status && n < people->count; n++) {
        const size_t length = answered_length(rows, people->facts[n].row);
        l.start[n + 1] = l.start[n] + length;
        b->longest = max_size(b->longest, length);
    }
    const size_t n_visits = status ? 0 : l.start[people->count];
    if (n_visits >= INT32_MAX)
        status = bad_input("one rank would hold more than %d waves of people; use more ranks",
                           INT32_MAX);
    l.visits = allocate(n_visits, sizeof *l.visits, &status);
    l.row = allocate(n_visits, sizeof *l.row, &status);
    l.setting = allocate(n_visits, sizeof *l.setting, &status);
    l.keys = allocate(n_visits, sizeof *l.keys, &status);
    for (size_t n = 0; !status && n < people->count; n++)
        list_visits(rows, people->facts[n].row, l.start[n + 1] - l.start[n], l.visits + l.start[n]);
    if (!status)
        status = number_rows(b, &l);
    if (!status)
        status = number_settings(b, &l);
    if (!status)
        status = form_bundles(b, &l);
    free(l.start);
    free(l.visits);
    free(l.row);
    free(l.setting);
    free(l.keys);
    status = agree(rows->ranks, status);
    if (!status)
        status = patterns_complete(&b->rows);
    b->rows.n_weighings = 0;
    return status;
}

void bundles_free(bundles *b) {
    patterns_free(&b->rows);
    free(b->each);
    free(b->person);
    free(b->weight);
    free(b->row);
    free(b->settings);
    free(b->setting_at);
    *b = (bundles){0};
}

void bundles_follow_weights(bundles *b) {
    const patterns *people = b->people;
    patterns *rows = &b->rows;
    if (rows->n_weighings == people->n_weighings)
        return;
    rows->n_weighings = people->n_weighings;
    for (size_t lane = 0; lane < b->n_lanes; lane++)
        b->weight[lane] = b->person[lane] == SIZE_MAX ? 0 : people->weight[b->person[lane]];
    for (const bundle *own = b->each; !b->shares_rows && own < b->each + b->count; own++)
        for (size_t i = 0; i < own->length * own->width; i++)
            if (b->row[own->first_place + i] < rows->count)
                rows->weight[b->row[own->first_place + i]] =
                    b->weight[own->first_lane + i % own->width];
    /* The transitions are summed over the missed waves too. */
    rows->scale = people->scale;
    rows->total_weight = people->total_weight * (double)people->rows->features->waves.count;
    patterns_choose_unit(rows, people->unit);
}
