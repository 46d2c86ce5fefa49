#include "inference/scores.h"

#include <string.h>

#include "base/exact.h"
#include "inference/matrix.h"
#include "inference/observations.h"
#include "stats/outer_sum.h"

/* The sums of so many cells travel at once. */
enum { BATCH_CELLS = 1 << 18 };

/* The effective number of clusters, (sum a)^2 / sum a^2 for their weights a, below which a score
   is thin. */
static const double FEWEST_EFFECTIVE_CLUSTERS = 4;

/* What a stratum's squares are multiplied by. */
static double inflation(const sampling_design *design, size_t stratum) {
    return design->n_strata ? design->size[stratum] / (design->size[stratum] - 1) : 1;
}

/* Collective. The upper triangle of the squares of the PSUs' totals, where those are people. */
static mfgmix_status row_products(const score_source *source, double *out) {
    const shard *rows = source->rows;
    const sampling_design *design = &rows->sampling;
    size_t size = source->size;
    double unit = typical_weight(rows, rows->total_rows);
    bool sampled = has_sampling_weights(rows);
    outer_sum sums;
    mfgmix_status status = outer_sum_create(size, &sums);
    double *score = new_matrix(1, size, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double weight = rows->facts[n].weight / unit;
        if (weight == 0 || !source->score(source->context, n, score))
            continue;
        weight *= (sampled ? weight : 1) * inflation(design, design->unit ? design->unit[n] : 0);
        outer_sum_add(&sums, weight, score);
    }
    if (!status)
        outer_sum_collect(rows->ranks, &sums, sampled ? unit * unit : unit, out);
    outer_sum_free(&sums);
    free(score);
    return status;
}

typedef void (*total_visitor)(void *context, const double *total);

/* Collective. Shows every rank the total weighted score of each cluster in turn, or without
   clusters that of each stratum. Their rows may lie on several ranks. */
static mfgmix_status visit_totals(const score_source *source, total_visitor visit, void *context) {
    const shard *rows = source->rows;
    size_t size = source->size, n_units = count_units(&rows->sampling);
    size_t batch = min_size(BATCH_CELLS / max_size(size, 1) + 1, n_units);
    double unit = typical_weight(rows, rows->total_rows);
    mfgmix_status status = MFGMIX_OK;
    /* Each unit's rows form a chain, whose links hold a row plus 1, or 0 at the end. */
    size_t *first = allocate(n_units, sizeof *first, &status);
    size_t *next = allocate(rows->n_rows, sizeof *next, &status);
    exact_total *sums = allocate(batch * size, sizeof *sums, &status);
    double *totals = new_matrix(batch, size, &status), *score = new_matrix(1, size, &status);
    status = agree(rows->ranks, status);
    for (size_t n = rows->n_rows; !status && n-- > 0;)
        if (rows->facts[n].weight > 0) {
            next[n] = first[rows->sampling.unit[n]];
            first[rows->sampling.unit[n]] = n + 1;
        }
    for (size_t start = 0; !status && start < n_units; start += batch) {
        size_t count = min_size(batch, n_units - start);
        for (size_t u = 0; u < count; u++)
            for (size_t link = first[start + u]; link; link = next[link - 1]) {
                if (!source->score(source->context, link - 1, score))
                    continue;
                for (size_t i = 0; i < size; i++)
                    if (score[i] != 0)
                        exact_add(&sums[u * size + i],
                                  rows->facts[link - 1].weight / unit * score[i]);
            }
        exact_collect(rows->ranks, sums, count * size, unit, totals);
        for (size_t u = 0; u < count; u++)
            visit(context, totals + u * size);
    }
    free(first);
    free(next);
    free(sums);
    free(totals);
    free(score);
    return status;
}

/* The scatter about a mean is the sum of the squares, less the square of the total over n. */
typedef struct {
    const sampling_design *design;
    size_t size, stratum, visited; /* clusters of the stratum so far */
    double *total;                 /* of the stratum so far */
    double *out;
} scatter;

static void add_square(const scatter *s, double factor, const double *x) {
    for (size_t i = 0; i < s->size; i++)
        add_multiple(s->size - i, factor * x[i], x + i, s->out + i * s->size + i);
}

static void add_to_scatter(void *context, const double *total) {
    scatter *s = context;
    double factor = inflation(s->design, s->stratum), n = s->design->size[s->stratum];
    add_multiple(s->size, 1, total, s->total);
    if (s->design->n_clusters) {
        add_square(s, factor, total);
        if ((double)++s->visited < n)
            return;
    }
    add_square(s, -factor / n, s->total);
    memset(s->total, 0, s->size * sizeof *s->total);
    s->visited = 0;
    s->stratum++;
}

mfgmix_status score_products(const score_source *source, double *out) {
    const sampling_design *design = &source->rows->sampling;
    mfgmix_status status = MFGMIX_OK;
    scatter s = {design, source->size, .total = new_matrix(1, source->size, &status), .out = out};
    status = agree(source->rows->ranks, status);
    if (!status && design->n_clusters)
        memset(out, 0, s.size * s.size * sizeof *out);
    else if (!status)
        status = row_products(source, out);
    if (!status && design->n_strata)
        status = visit_totals(source, add_to_scatter, &s);
    if (!status)
        mirror_upper(s.size, out);
    free(s.total);
    return status;
}

typedef struct {
    size_t size;
    double *sum, *squares;
} spread_over_clusters;

static void add_to_spread(void *context, const double *total) {
    spread_over_clusters *s = context;
    for (size_t i = 0; i < s->size; i++) {
        s->sum[i] += total[i];
        s->squares[i] += total[i] * total[i];
    }
}

mfgmix_status find_thin_scores(const score_source *source, bool *is_thin) {
    mfgmix_status status = MFGMIX_OK;
    spread_over_clusters s = {source->size, new_matrix(1, source->size, &status),
                              new_matrix(1, source->size, &status)};
    status = agree(source->rows->ranks, status);
    if (!status)
        status = visit_totals(source, add_to_spread, &s);
    for (size_t i = 0; !status && i < s.size; i++)
        is_thin[i] = s.sum[i] * s.sum[i] < FEWEST_EFFECTIVE_CLUSTERS * s.squares[i];
    free(s.sum);
    free(s.squares);
    return status;
}

bool check_design(const shard *rows) {
    char reason[MESSAGE_SIZE / 2];
    bool lacks = lacks_variance(&rows->sampling, &rows->side, reason, sizeof reason);
    if (lacks)
        notice(NOTICE_WITHHELD, "there are no standard errors or tests, because %s", reason);
    return !lacks;
}
