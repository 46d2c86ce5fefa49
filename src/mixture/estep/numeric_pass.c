#include "mixture/estep/numeric_pass.h"

#include <math.h>
#include <string.h>

#include "mixture/family/numeric_model.h"

/* Collective. Each feature's furthest distance from its centre, which brings its values within
   [-1, 1], and whether it has gaps. Both follow from the patterns alone. */
static void survey(const patterns *data, double *restrict reach, bool *restrict has_gaps) {
    const numeric_features *numeric = &data->rows->features->numeric;
    const communicator down = data->rows->ranks;
    const size_t count = numeric->count;
    for (size_t j = 0; j < count; j++)
        reach[j] = numeric->scale[j];
    for (size_t n = 0; n < data->count; n++) {
        const double *x = shard_numbers(data->rows, data->facts[n].row);
        for (size_t j = 0; j < count; j++) {
            const double distance = fabs(x[j] - numeric->centre[j]);
            reach[j] = distance > reach[j] ? distance : reach[j];
            has_gaps[j] |= isnan(distance) != 0;
        }
    }
    comm_reduce(down, reach, count, MPI_DOUBLE, MPI_MAX);
    comm_any_in_place(down, has_gaps, count);
}

static size_t padded_columns(const numeric_pass *p) {
    return round_up(p->scorer.block.n_columns, PANEL);
}

mfgmix_status numeric_pass_create(const kernel *chosen, const patterns *data, size_t length,
                                  size_t capacity, numeric_pass *p) {
    const size_t count = data->rows->features->numeric.count;
    *p = (numeric_pass){.data = data, .weighing = UINT64_MAX};
    mfgmix_status status = MFGMIX_OK;
    double *reach = allocate(count, sizeof *reach, &status);
    bool *has_gaps = allocate(count, sizeof *has_gaps, &status);
    status = agree(whole_shard(data->rows)->ranks, status);
    if (!status) {
        survey(data, reach, has_gaps);
        status = numeric_scorer_create(chosen, data->rows, length, capacity, reach, has_gaps,
                                       &p->scorer);
    }
    const size_t n_sums = product(capacity, padded_columns(p));
    p->lanes = allocate_vectors(n_sums, PANEL * sizeof *p->lanes, &status);
    p->sums = allocate(n_sums, sizeof *p->sums, &status);
    free(reach);
    free(has_gaps);
    return status;
}

void numeric_pass_free(numeric_pass *p) {
    numeric_scorer_free(&p->scorer);
    free(p->lanes);
    free(p->sums);
    *p = (numeric_pass){0};
}

/* Collective. The factor is as large as one term and the sum of all terms allow. */
static void follow_weights(numeric_pass *p) {
    const patterns *data = p->data;
    const communicator down = data->rows->ranks;
    const numeric_block *block = &p->scorer.block;
    double largest = 0, least = INFINITY;
    long_sum constant = {{0}};
    for (size_t n = 0; n < data->count; n++) {
        const double weight = data->weight[n];
        largest = weight > largest ? weight : largest;
        least = weight > 0 && weight < least ? weight : least;
        if (block->n_continuous < block->n_features)
            long_sum_add(&constant,
                         weight * numeric_row_constant(
                                      &p->scorer, shard_numbers(data->rows, data->facts[n].row)));
    }
    long_sums_collect(down, &constant, 1, &p->constant);
    const int of_term = NUMERIC_BITS - 1 - ilogb(fmax(comm_max(down, largest) * data->unit, 1)),
              of_sum = 61 - ilogb(fmax(data->total_weight / data->scale * data->unit, 1));
    p->factor = ldexp(1, of_term < of_sum ? of_term : of_sum);
    p->lightest = -comm_max(down, -least) * data->unit * p->factor;
    p->weighing = data->n_weighings;
}

void numeric_pass_begin(numeric_pass *p, const model *m) {
    if (p->weighing != p->data->n_weighings)
        follow_weights(p);
    numeric_scorer_load(&p->scorer, m);
    memset(p->lanes, 0, m->components * padded_columns(p) * PANEL * sizeof *p->lanes);
}

void numeric_pass_gather(numeric_pass *p, range block) {
    const pattern_facts *facts = p->data->facts + block.first;
    const double *numbers = p->data->rows->numbers;
    const size_t width = p->scorer.block.n_features;
    /* The patterns' rows ascend, so this shows that they follow each other. */
    const size_t first = facts[0].row, last = facts[block.count - 1].row;
    const bool in_order = last - first == block.count - 1;
    for (size_t n = 0; n < block.count; n++)
        p->scorer.row_at[n] = numbers + (in_order ? first + n : facts[n].row) * width;
    p->scorer.block.ahead = numbers + (last + 1) * width;
    numeric_scorer_gather(&p->scorer, block.count);
}

void numeric_pass_score(numeric_pass *p, range block, double *scores) {
    numeric_pass_gather(p, block);
    numeric_scorer_add(&p->scorer, scores);
}

void numeric_pass_add(numeric_pass *p, const void *contributions) {
    const numeric_scorer *s = &p->scorer;
    s->kernel->add_numbers(&s->block, s->components, contributions, p->factor, s->scratch,
                           p->lanes);
}

size_t numeric_pass_end(numeric_pass *p) {
    const size_t count = p->scorer.components * padded_columns(p);
    for (size_t i = 0; i < count; i++) {
        p->sums[i] = 0;
        for (size_t lane = 0; lane < PANEL; lane++)
            p->sums[i] += p->lanes[i * PANEL + lane];
    }
    return count;
}

/* What the sums say of one feature in one class, or in all classes together. */
typedef struct {
    double weight, mean, squares; /* the last are about the mean */
} class_sums;

static class_sums sums_of(const numeric_pass *p, const int64_t *totals, size_t j, size_t k) {
    const numeric_block *block = &p->scorer.block;
    const int64_t *sums = p->sums + k * padded_columns(p);
    const double weight =
        block->presence[j] ? (double)sums[block->presence[j]] : (double)totals[k] * p->factor;
    if (weight < 1)
        return (class_sums){0, 0, 0};
    const double mean = (double)sums[j] / weight;
    const double squares = j < block->n_continuous ? (double)sums[block->n_features + j] : 0;
    return (class_sums){weight, mean, squares - mean * (double)sums[j]};
}

/* Each pattern's terms were rounded, which can give a class with a single value a sum of squares of
   up to 2 for each of its patterns. One that is no larger counts as 0. */
static double variance_from(const numeric_pass *p, class_sums sums) {
    const double n_patterns = fmin(sums.weight / p->lightest + 1, (double)p->data->total_count);
    return sums.squares > 2 * n_patterns ? sums.squares / sums.weight : 0;
}

/* A class in which no row has the feature keeps its parameters, but for a pooled variance. */
static double update_feature(const numeric_pass *p, const int64_t *totals, double epsilon, size_t j,
                             model *m) {
    const numeric_features *numeric = &m->features->numeric;
    const numeric_family *family = numeric_family_of(numeric, j);
    const numeric_scale s = scale_of(numeric, j);
    const double reach = 1 / (p->scorer.factor[j] * s.scale); /* in standard units */
    class_sums all = {0, 0, 0};
    for (size_t k = 0; numeric->equal_variances && k < m->components; k++) {
        const class_sums own = sums_of(p, totals, j, k);
        all.weight += own.weight;
        all.squares += own.squares;
    }
    double change = 0;
    for (size_t k = 0; k < m->components; k++) {
        const class_sums own = sums_of(p, totals, j, k), spread = all.weight > 0 ? all : own;
        if (spread.weight == 0)
            continue;
        const moment_pair before = moments_of(m, j, k),
                          theta = {own.weight > 0 ? own.mean * reach : before.mean,
                                   variance_from(p, spread) * reach * reach},
                          after = family->constrain(s, family->solve(theta, epsilon));
        const double shift = after.mean - before.mean,
                     stretch = sqrt(after.variance) - sqrt(before.variance);
        change += (shift * shift + stretch * stretch) / (reach * reach);
        set_pair(m, model_numeric(m), j, k, after);
    }
    return change;
}

double numeric_pass_update(const numeric_pass *p, const int64_t *totals, double epsilon, model *m) {
    double change = 0;
    for (size_t j = 0; j < m->features->numeric.count; j++)
        change += update_feature(p, totals, epsilon, j, m);
    return change;
}
