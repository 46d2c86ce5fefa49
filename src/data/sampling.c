#include "data/sampling.h"

#include <stdio.h>
#include <string.h>

#include "base/exact.h"
#include "base/text.h"

/* With fewer degrees of freedom a variance is too uncertain to report. The US National Center for
   Health Statistics draws its line at the same place. */
enum { FEWEST_DESIGN_DF = 8 };

static int compare_keys(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* Sorts the keys, drops the repeats, and returns how many are left. */
static size_t sort_distinct(uint64_t *keys, size_t count) {
    qsort(keys, count, sizeof *keys, compare_keys);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || keys[i] != keys[kept - 1])
            keys[kept++] = keys[i];
    return kept;
}

/* Collective. Makes a new sorted array of the distinct keys of all ranks. It spoils `own`. */
static mfgmix_status gather_distinct(communicator ranks, uint64_t *own, size_t n_own,
                                     uint64_t **all, size_t *count) {
    n_own = sort_distinct(own, n_own);
    size_t before = comm_count_before(ranks, n_own), total = comm_count(ranks, n_own);
    mfgmix_status status = MFGMIX_OK;
    *all = allocate(total, sizeof **all, &status);
    status = agree(ranks, status);
    if (status)
        return status;
    memcpy(*all + before, own, n_own * sizeof *own);
    comm_sum_in_place(ranks, (int64_t *)*all, total);
    *count = sort_distinct(*all, total);
    return MFGMIX_OK;
}

/* The units so far, while columns divide them further. */
typedef struct {
    communicator ranks;
    const row_facts *facts;
    size_t n_rows, n_sampled, count; /* the rows that were left out follow the others */
    bool *is_drawn;                  /* per row: it belongs to a unit, with or without weight */
    size_t *unit;                    /* per row */
    size_t *stratum;                 /* per unit: its level in the column of strata */
} division_into_units;

static bool has_weight(const division_into_units *u, size_t n) {
    return n < u->n_rows && u->facts[n].weight > 0;
}

static uint64_t key_of(const division_into_units *u, const side_column *column, size_t n) {
    return u->unit[n] * column->n_levels + (size_t)column->value[n];
}

/* Collective. Divides each unit by the levels of the column that occur in it. */
static mfgmix_status divide_units(division_into_units *u, const side_column *column) {
    mfgmix_status status = MFGMIX_OK;
    uint64_t *own = allocate(u->n_sampled, sizeof *own, &status), *keys = NULL;
    size_t n_own = 0, count = 0;
    for (size_t n = 0; !status && n < u->n_sampled; n++)
        if (column->role == AS_STRATUM ? has_weight(u, n) : u->is_drawn[n])
            own[n_own++] = key_of(u, column, n);
    status = agree(u->ranks, status);
    if (!status)
        status = gather_distinct(u->ranks, own, n_own, &keys, &count);
    size_t *stratum = allocate(count, sizeof *stratum, &status);
    for (size_t i = 0; !status && i < count; i++)
        stratum[i] = column->role == AS_STRATUM ? keys[i] : u->stratum[keys[i] / column->n_levels];
    for (size_t n = 0; !status && n < u->n_sampled; n++) {
        if (!u->is_drawn[n])
            continue;
        uint64_t key = key_of(u, column, n);
        const uint64_t *found = keys ? bsearch(&key, keys, count, sizeof key, compare_keys) : NULL;
        u->is_drawn[n] = found != NULL;
        u->unit[n] = found ? (size_t)(found - keys) : 0;
    }
    free(u->stratum);
    u->stratum = stratum;
    u->count = count;
    free(own);
    free(keys);
    return agree(u->ranks, status);
}

/* Collective. For strata without clusters. */
static mfgmix_status count_people(const division_into_units *u, bool of_people, double *size) {
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(u->count, sizeof *sums, &status);
    status = agree(u->ranks, status);
    for (size_t n = 0; !status && n < u->n_rows; n++)
        exact_add(&sums[u->unit[n]], of_people ? u->facts[n].weight : u->facts[n].weight > 0);
    if (!status)
        exact_collect(u->ranks, sums, u->count, 1, size);
    free(sums);
    return status;
}

/* Collective. */
static mfgmix_status count_empty_units(const division_into_units *u, size_t *count) {
    mfgmix_status status = MFGMIX_OK;
    int64_t *rows = allocate(u->count, sizeof *rows, &status);
    status = agree(u->ranks, status);
    for (size_t n = 0; !status && n < u->n_rows; n++)
        if (u->facts[n].weight > 0)
            rows[u->unit[n]]++;
    if (!status)
        comm_sum_in_place(u->ranks, rows, u->count);
    for (size_t i = 0; !status && i < u->count; i++)
        *count += rows[i] == 0;
    free(rows);
    return status;
}

static bool has_unit(const side_data *side, size_t n) {
    for (size_t c = 0; c < side->n_columns; c++)
        if (is_of_design(side->column[c].role) && isnan(side->column[c].value[n]))
            return false;
    return true;
}

mfgmix_status sampling_create(communicator ranks, const side_data *side, const row_facts *facts,
                              size_t n_rows, bool of_people, sampling_design *design) {
    *design = (sampling_design){0};
    const side_column *strata = side_find(side, AS_STRATUM),
                      *clusters = side_find(side, AS_CLUSTER);
    mfgmix_status status = MFGMIX_OK;
    if (!strata && !clusters)
        return status;
    division_into_units u = {.ranks = ranks,
                             .facts = facts,
                             .n_rows = n_rows,
                             .n_sampled = n_rows + side->n_left_out,
                             .count = 1};
    design->unit = u.unit = allocate(u.n_sampled, sizeof *u.unit, &status);
    u.stratum = allocate(1, sizeof *u.stratum, &status);
    u.is_drawn = allocate(u.n_sampled, sizeof *u.is_drawn, &status);
    status = agree(ranks, status);
    for (size_t n = 0; !status && n < u.n_sampled; n++)
        u.is_drawn[n] = has_unit(side, n);
    if (!status && strata)
        status = divide_units(&u, strata);
    design->n_strata = u.count;
    for (size_t c = 0; !status && c < side->n_columns; c++)
        if (side->column[c].role == AS_CLUSTER)
            status = divide_units(&u, &side->column[c]);
    design->n_clusters = clusters ? u.count : 0;
    design->size = allocate(design->n_strata, sizeof *design->size, &status);
    status = agree(ranks, status);
    if (!status)
        status = clusters ? count_empty_units(&u, &design->n_empty)
                          : count_people(&u, of_people, design->size);
    for (size_t i = 0, h = 0; !status && i < u.count; i++) {
        design->size[h] += clusters != NULL;
        if (i + 1 < u.count && u.stratum[i + 1] == u.stratum[i])
            continue;
        if (strata && !design->lonely && design->size[h] <= 1)
            design->lonely = strata->level_name[u.stratum[i]];
        h++;
    }
    free(u.stratum);
    free(u.is_drawn);
    return status;
}

mfgmix_status sampling_copy(const sampling_design *from, size_t n_rows, sampling_design *to) {
    *to = *from;
    mfgmix_status status = MFGMIX_OK;
    if (from->n_strata == 0)
        return status;
    to->unit = allocate(n_rows, sizeof *to->unit, &status);
    to->size = allocate(from->n_strata, sizeof *to->size, &status);
    if (!status)
        memcpy(to->size, from->size, from->n_strata * sizeof *to->size);
    return status;
}

void sampling_free(sampling_design *design) {
    free(design->unit);
    free(design->size);
    *design = (sampling_design){0};
}

double design_df(const sampling_design *design) {
    double df = design->n_strata ? 0 : NAN;
    for (size_t h = 0; h < design->n_strata; h++)
        df += design->size[h] - 1;
    return floor(df) - (double)design->n_empty;
}

bool lacks_variance(const sampling_design *design, const side_data *side, char *reason,
                    size_t size) {
    const side_column *strata = side_find(side, AS_STRATUM),
                      *clusters = side_find(side, AS_CLUSTER);
    double df = design_df(design);
    if (design->lonely)
        (void)snprintf(reason, size,
                       "the stratum %s=%s has only one %s; merge it with a similar stratum",
                       strata->name, design->lonely, clusters ? "cluster" : "person");
    else if (df < FEWEST_DESIGN_DF && strata)
        (void)snprintf(reason, size,
                       "the %s in the strata of '%s' leave %.0f degrees of freedom, and at least "
                       "%d are needed",
                       clusters ? "clusters" : "people", strata->name, df, FEWEST_DESIGN_DF);
    else if (df < FEWEST_DESIGN_DF)
        (void)snprintf(reason, size,
                       "'%s' has only %zu cluster%s, and at least %d are needed; if its numbers "
                       "start again in each stratum, give --strata",
                       clusters->name, (size_t)df + 1, plural((size_t)df + 1),
                       FEWEST_DESIGN_DF + 1);
    return design->lonely || df < FEWEST_DESIGN_DF;
}

static size_t random_below(random_stream stream, size_t i, size_t j, size_t count) {
    return min_size((size_t)(random_uniform(stream, i, j) * (double)count), count - 1);
}

void resample_clusters(const sampling_design *design, random_stream stream, double *factor) {
    memset(factor, 0, design->n_clusters * sizeof *factor);
    for (size_t h = 0; h < design->n_strata; h++) {
        size_t n = (size_t)design->size[h];
        for (size_t draw = 1; draw < n; draw++)
            factor[random_below(stream, h, draw, n)] += (double)n / (double)(n - 1);
        factor += n;
    }
}

/* Counting through all clusters tells how many each stratum gives. Which ones is then drawn by
   selection sampling. */
void pick_clusters(const sampling_design *design, random_stream stream, size_t period,
                   double *factor) {
    size_t counted = random_below(stream, SIZE_MAX, 0, period);
    for (size_t h = 0; h < design->n_strata; h++) {
        size_t n = (size_t)design->size[h], wanted = (counted + n) / period - counted / period;
        counted += n;
        for (size_t left = n; left > 0; left--) {
            bool picked = random_below(stream, h, left, left) < wanted;
            wanted -= picked;
            *factor++ = picked;
        }
    }
}
