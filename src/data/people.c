#include "data/people.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "data/covariates.h"
#include "data/weights.h"

/* A row on its way. Its side values are followed by its person's name, and by the exported row. */
typedef struct {
    uint64_t key[2]; /* of the person */
    size_t words, row_bytes, arrival;
    row_facts facts;
    double side[];
} record;

enum { WORD = sizeof(uint64_t) };

static const char *person_of(const shard *input, size_t n) {
    return input->side.id[n * input->side.n_ids + input->side.person];
}

static char *name_in(const record *r, const shard *input) {
    return (char *)(r->side + input->side.n_columns);
}

static char *row_in(const record *r, const shard *input) {
    return name_in(r, input) + strlen(name_in(r, input)) + 1;
}

static record head_of(const shard *input, size_t n) {
    const char *name = person_of(input, n);
    const size_t length = strlen(name), row_bytes = shard_export_row(input, n, NULL);
    const size_t bytes = sizeof(record) + input->side.n_columns * WORD + length + 1 + row_bytes;
    return (record){{hash_bytes(1, name, length), hash_bytes(2, name, length)},
                    round_up(bytes, WORD) / WORD,
                    row_bytes,
                    0,
                    input->facts[n]};
}

static size_t owner_of(const record *r, communicator ranks) {
    return r->key[1] % (size_t)ranks.size;
}

static void write_record(const shard *input, size_t n, const size_t *wave_of_level, record *r) {
    const side_data *side = &input->side;
    r->facts.wave = (int32_t)wave_of_level[(size_t)side_find(side, AS_WAVE)->value[n]];
    r->facts.is_blank = r->facts.is_empty;
    for (size_t c = 0; c < side->n_columns; c++)
        r->side[c] = side->column[c].value[n];
    memcpy(name_in(r, input), person_of(input, n), strlen(person_of(input, n)) + 1);
    (void)shard_export_row(input, n, row_in(r, input));
}

/* Collective. Sends each row to the rank of its person. *came becomes a new array of records. */
static mfgmix_status exchange(const size_t *wave_of_level, people *p, uint64_t **came) {
    const shard *input = p->input;
    const communicator ranks = input->ranks;
    const size_t size = (size_t)ranks.size;
    mfgmix_status status = MFGMIX_OK;
    p->sent = allocate(input->n_rows, sizeof *p->sent, &status);
    p->n_sent = allocate(size, 2 * sizeof *p->n_sent, &status);
    int *counts = allocate(size, 6 * sizeof *counts, &status);
    if ((status = agree(ranks, status))) {
        free(counts);
        return status;
    }
    p->n_came = p->n_sent + size;
    int *out = counts, *out_at = out + size, *in = out_at + size, *in_at = in + size,
        *next_word = in_at + size, *next_row = next_word + size;
    size_t n_out = 0;
    for (size_t n = 0; n < input->n_rows && n_out < INT32_MAX; n++) {
        const record head = head_of(input, n);
        n_out += head.words;
        out[owner_of(&head, ranks)] += n_out < INT32_MAX ? (int)head.words : 0;
        p->n_sent[owner_of(&head, ranks)]++;
    }
    MPI_Alltoall(out, 1, MPI_INT, in, 1, MPI_INT, ranks.comm);
    MPI_Alltoall(p->n_sent, 1, MPI_INT, p->n_came, 1, MPI_INT, ranks.comm);
    const size_t n_in = comm_lay_out(ranks, in, in_at);
    (void)comm_lay_out(ranks, out, out_at);
    (void)comm_lay_out(ranks, out, next_word);
    (void)comm_lay_out(ranks, p->n_sent, next_row);
    if (max_size(n_in, n_out) >= INT32_MAX)
        status = bad_input("one rank would hold more than 16 GB of the panel; use more ranks");
    uint64_t *leaving = allocate(n_out, WORD, &status);
    *came = allocate(n_in, WORD, &status);
    status = agree(ranks, status);
    for (size_t n = 0; !status && n < input->n_rows; n++) {
        const record head = head_of(input, n);
        const size_t owner = owner_of(&head, ranks);
        write_record(input, n, wave_of_level,
                     memcpy(leaving + next_word[owner], &head, sizeof head));
        next_word[owner] += (int)head.words;
        p->sent[next_row[owner]++] = n;
    }
    if (!status)
        MPI_Alltoallv(leaving, out, out_at, MPI_UINT64_T, *came, in, in_at, MPI_UINT64_T,
                      ranks.comm);
    free(leaving);
    free(counts);
    return status;
}

static bool same_person(const record *a, const record *b) {
    return a->key[0] == b->key[0] && a->key[1] == b->key[1];
}

static int by_person_and_wave(const void *first, const void *second) {
    const record *a = *(record *const *)first, *b = *(record *const *)second;
    if (!same_person(a, b))
        return memcmp(a->key, b->key, sizeof a->key);
    if (a->facts.wave != b->facts.wave)
        return a->facts.wave < b->facts.wave ? -1 : 1;
    return (a->facts.source_row > b->facts.source_row) -
           (a->facts.source_row < b->facts.source_row);
}

static mfgmix_status conflict(const shard *input, const record *a, const record *b,
                              const char *what, const char *name, const char *rule) {
    return bad_input("rows %lld and %lld: %s '%s' has %s%s%s", (long long)a->facts.source_row + 1,
                     (long long)b->facts.source_row + 1, input->side.id_name[input->side.person],
                     name_in(a, input), what, name, rule);
}

/* Checks one person's records, and gives the first of them the weight. */
static mfgmix_status settle_person(const shard *input, record *const *own, size_t count) {
    const record *answered = NULL;
    for (size_t i = 0; i < count; i++) {
        const record *r = own[i];
        if (i && r->facts.wave == own[i - 1]->facts.wave)
            return conflict(input, own[i - 1], r, "the wave '",
                            input->features->waves.name[r->facts.wave],
                            "' twice; a panel has one row for each person and wave");
        for (size_t c = 0; c < input->side.n_columns; c++)
            if (is_of_design(input->side.column[c].role) && r->side[c] != own[0]->side[c])
                return conflict(input, own[0], r, "two values of '", input->side.column[c].name,
                                "'; a person is sampled once, in one cluster and stratum");
        answered = answered || r->facts.is_blank ? answered : r;
        if (!r->facts.is_blank && r->facts.weight != answered->facts.weight)
            return conflict(input, answered, r, "two weights", "",
                            "; give each person one, such as the survey's longitudinal weight");
    }
    const double weight = answered ? answered->facts.weight : 0;
    for (size_t i = 0; i < count; i++) {
        own[i]->facts.weight = i ? 0 : weight;
        own[i]->facts.follows = i > 0;
        own[i]->facts.is_empty = !answered;
    }
    return MFGMIX_OK;
}

/* The rows that were left out keep their clusters on this rank. */
static mfgmix_status copy_side_columns(const shard *input, record *const *sorted, size_t count,
                                       side_data *side) {
    mfgmix_status status = MFGMIX_OK;
    side->column = allocate(input->side.n_columns, sizeof *side->column, &status);
    side->n_left_out = input->side.n_left_out;
    for (size_t c = 0; !status && c < input->side.n_columns; c++) {
        const side_column *from = &input->side.column[c];
        side_column *to = &side->column[side->n_columns++];
        *to = *from;
        to->name = copy_string(from->name, &status);
        to->label = NULL;
        to->level_name = copy_strings(from->level_name, from->n_levels, &status);
        to->value = allocate(count + side->n_left_out, sizeof *to->value, &status);
        for (size_t n = 0; !status && n < count + side->n_left_out; n++)
            to->value[n] = n < count ? sorted[n]->side[c] : from->value[input->n_rows + n - count];
    }
    return status;
}

static mfgmix_status take_records(uint64_t *came, people *p) {
    const shard *input = p->input;
    size_t count = 0;
    for (int rank = 0; rank < input->ranks.size; rank++)
        count += (size_t)p->n_came[rank];
    mfgmix_status status = MFGMIX_OK;
    record **sorted = allocate(count, sizeof(record *), &status);
    p->arrival = allocate(count, sizeof *p->arrival, &status);
    for (size_t n = 0; !status && n < count; came += sorted[n++]->words) {
        sorted[n] = (record *)came;
        sorted[n]->arrival = n;
    }
    if (!status)
        qsort((void *)sorted, count, sizeof(record *), by_person_and_wave);
    for (size_t first = 0, end = 0; !status && first < count; first = end) {
        while (end < count && same_person(sorted[first], sorted[end]))
            end++;
        status = settle_person(input, sorted + first, end - first);
    }
    for (size_t n = 0; !status && n < count; n++) {
        const record *r = sorted[n];
        p->arrival[n] = r->arrival;
        status = shard_import_rows(&p->rows, memcpy(row_in(r, input), &r->facts, sizeof r->facts),
                                   r->row_bytes);
    }
    if (!status)
        status = copy_side_columns(input, sorted, count, &p->rows.side);
    free((void *)sorted);
    return status;
}

/* Collective. Sampling weights are to sum to the number of people. */
static mfgmix_status share_weights(people *p, shard *input) {
    shard *rows = &p->rows;
    mfgmix_status status = has_sampling_weights(rows) ? rescale_sampling_weights(rows) : MFGMIX_OK;
    double *by_person = allocate(rows->n_rows, sizeof(double), &status),
           *by_input = allocate(input->n_rows, sizeof(double), &status);
    status = agree(rows->ranks, status);
    if (!status) {
        shard_row_weights(rows, by_person);
        status = people_return(p, sizeof(double), by_person, by_input);
    }
    for (size_t n = 0; !status && n < input->n_rows; n++)
        input->facts[n].weight = by_input[n];
    free(by_person);
    free(by_input);
    if (!status)
        status = shard_take_totals(rows);
    return status ? status : shard_take_totals(input);
}

static mfgmix_status define_waves(const shard *input, wave_design *waves) {
    const side_column *column = side_find(&input->side, AS_WAVE);
    char *const *names = column->level_name;
    if (column->n_levels < 2)
        return bad_input("column '%s' has the single wave '%s', so there is no transition; leave "
                         "out --waves",
                         column->name, names[0]);
    if (!column->is_ordered)
        return bad_input("column '%s' has waves in no known order, such as '%s' and '%s'; number "
                         "them, or list them all in --state-order",
                         column->name, names[0], names[1]);
    const wave_design found = {column->n_levels, column->level_name, waves->by_wave,
                               input->side.id_name[input->side.person], column->name};
    return waves_copy(&found, waves);
}

static mfgmix_status match_waves(const side_column *column, const wave_design *waves,
                                 size_t *wave_of_level) {
    for (size_t level = 0; level < column->n_levels; level++) {
        size_t step = 0;
        while (step < waves->count &&
               strcmp(waves->name[(level + step) % waves->count], column->level_name[level]) != 0)
            step++;
        if (step == waves->count)
            return bad_input("column '%s' has the wave '%s', which the fit never saw; its waves "
                             "run from '%s' to '%s'",
                             column->name, column->level_name[level], waves->name[0],
                             waves->name[waves->count - 1]);
        wave_of_level[level] = (level + step) % waves->count;
    }
    return MFGMIX_OK;
}

/* Collective. Tells what the people lack, and whether any has answered twice. */
static bool review_people(const shard *rows) {
    const size_t width = rows->features->covariates.n_columns;
    size_t unanswered = 0, unknown = 0, gaps = 0, answers = 0;
    bool any_twice = false, changes = false;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const row_facts *facts = &rows->facts[n];
        unanswered += facts->is_empty && !facts->follows;
        answers = (facts->follows ? answers : 0) + !facts->is_blank;
        any_twice |= answers > 1;
        gaps = (facts->follows ? gaps : 0) +
               (size_t)(facts->wave - (facts->follows ? facts[-1].wave + 1 : 0));
        unknown += facts->is_blank ? 0 : gaps;
        gaps = facts->is_blank ? gaps : 0;
        changes |= width && facts->follows && has_covariates(rows, n) &&
                   has_covariates(rows, n - 1) &&
                   memcmp(rows->terms + n * width, rows->terms + (n - 1) * width,
                          width * sizeof(double)) != 0;
    }
    unanswered = comm_count(rows->ranks, unanswered);
    unknown = comm_count(rows->ranks, unknown);
    if (unanswered)
        notice(NOTICE_WARNING, "%zu %s no answer at any wave, and so no class", unanswered,
               unanswered == 1 ? "person has" : "people have");
    if (comm_any(rows->ranks, changes) && unknown)
        notice(
            NOTICE_WARNING,
            "the covariates change over time, and are unknown at %zu missed "
            "wave%s, where the person's latest are used, or else the next; a row with covariates "
            "and no answers gives their true values",
            unknown, plural(unknown));
    return comm_any(rows->ranks, any_twice);
}

mfgmix_status people_arrange(shard *input, schema *own, people *out) {
    *out = (people){.input = input};
    const side_column *column = side_find(&input->side, AS_WAVE);
    mfgmix_status status = own ? define_waves(input, &own->waves) : MFGMIX_OK;
    size_t *wave_of_level = allocate(column->n_levels, sizeof *wave_of_level, &status);
    uint64_t *came = NULL;
    if (!status)
        status = match_waves(column, &input->features->waves, wave_of_level);
    if (!status)
        status = shard_create_like(input->ranks, input, &out->rows);
    out->rows.by_person = true;
    out->rows.people = input->people = out;
    status = agree(input->ranks, status);
    if (!status)
        status = exchange(wave_of_level, out, &came);
    if (!status)
        status = shard_finish(&out->rows, take_records(came, out));
    free(wave_of_level);
    free(came);
    if (!status && !review_people(&out->rows) && own)
        return bad_input("no %s has answers at two waves, so there is no transition; --waves "
                         "names the column of people, and then that of waves",
                         own->waves.person_column);
    return status ? status : share_weights(out, input);
}

void people_free(people *p) {
    shard_free(&p->rows);
    free(p->sent);
    free(p->arrival);
    free(p->n_sent);
    *p = (people){0};
}

size_t count_people(const people *p) {
    size_t count = 0;
    for (size_t n = 0; n < p->rows.n_rows; n++)
        count += !p->rows.facts[n].follows && !p->rows.facts[n].is_empty;
    return comm_count(p->rows.ranks, count);
}

mfgmix_status people_return(const people *p, size_t size, const void *from, void *to) {
    const communicator ranks = p->input->ranks;
    mfgmix_status status = MFGMIX_OK;
    char *leaving = allocate(p->rows.n_rows, size, &status),
         *back = allocate(p->input->n_rows, size, &status);
    int *offsets = allocate((size_t)ranks.size, 2 * sizeof *offsets, &status);
    if (!(status = agree(ranks, status))) {
        for (size_t n = 0; n < p->rows.n_rows; n++)
            memcpy(leaving + p->arrival[n] * size, (const char *)from + n * size, size);
        (void)comm_lay_out(ranks, p->n_came, offsets);
        (void)comm_lay_out(ranks, p->n_sent, offsets + ranks.size);
        MPI_Datatype row = MPI_DATATYPE_NULL;
        MPI_Type_contiguous((int)size, MPI_BYTE, &row);
        MPI_Type_commit(&row);
        MPI_Alltoallv(leaving, p->n_came, offsets, row, back, p->n_sent, offsets + ranks.size, row,
                      ranks.comm);
        MPI_Type_free(&row);
        for (size_t n = 0; n < p->input->n_rows; n++)
            memcpy((char *)to + p->sent[n] * size, back + n * size, size);
    }
    free(leaving);
    free(back);
    free(offsets);
    return status;
}
