#include "search/draw.h"

#include "mixture/family/numeric_model.h"

#include <math.h>
#include <string.h>

int rank_with_most(communicator ranks, double ticket) {
    struct {
        double ticket;
        int rank;
    } best = {ticket, ranks.rank};
    MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, ranks.comm);
    return best.rank;
}

/* A model whose theta holds the logarithms of pi, on a grid on which the score of any row is exact.
 */
typedef struct {
    const patterns *data;
    const model *model;
    double *base;    /* per component: this block's score of a row that lists nothing */
    double *entropy; /* per component, over all blocks */
    row_entry *entries;
} log_model;

static void take_logarithms(const kernel *chosen, model *m, log_model *logs) {
    const schema *features = m->features;
    const size_t n = m->components;
    const double rounder = ROUNDER * score_quantum(features);
    chosen->logarithms(m->pi, theta_size(m), table_quantum(logs->data), separate_theta(m));
    for (size_t k = 0; k < n; k++)
        logs->base[k] = logs->entropy[k] = 0;
    for (size_t d = 0; !logs->data->totals && d < features->n_features; d++)
        for (size_t k = 0; states_of(features, d) && k < n; k++)
            logs->base[k] += m->theta[model_offset(m, d, k)];
    for (size_t first = 0; first < theta_size(m); first += n)
        for (size_t k = 0; k < n; k++)
            logs->entropy[k] -= m->pi[first + k] * m->theta[first + k] + rounder - rounder;
    comm_sum_exact_reals(ranks_across(features), logs->entropy, n);
    for (size_t k = 0; features->numeric.count && k < n; k++)
        logs->entropy[k] += moments_entropy(m, k, k);
}

/* This block's part of a pattern's log-probability in each component. */
static void score_pattern(const log_model *logs, size_t pattern, double *scores) {
    const model *m = logs->model;
    const size_t n = m->components;
    size_t count = shard_entries(logs->data->rows, logs->data->facts[pattern].row, logs->entries);
    memcpy(scores, logs->base, n * sizeof *scores);
    for (const row_entry *entry = logs->entries; count--; entry++) {
        const double *zero = m->theta + model_offset(m, entry->feature, 0);
        if (logs->data->totals)
            for (size_t k = 0; k < n; k++)
                scores[k] += entry->value * zero[k];
        else
            for (size_t k = 0; k < n; k++)
                scores[k] += (entry->value > 0 ? zero[(size_t)entry->value * n + k] : 0) - zero[k];
    }
}

typedef struct {
    double ticket;
    size_t pattern, component;
} outlier;

static void keep_worse(outlier *worst, outlier other) {
    if (other.ticket > worst->ticket)
        *worst = other;
}

/* Collective across the grid. Adds to each ticket how far the row falls below what its best
   component expects; for counts, by the count. */
static void judge_batch(const log_model *logs, outlier *batch, size_t count, double *scores,
                        outlier *worst) {
    const size_t n = logs->model->components;
    for (size_t i = 0; i < count; i++)
        score_pattern(logs, batch[i].pattern, scores + i * n);
    comm_sum_exact_reals(ranks_across(logs->model->features), scores, count * n);
    for (outlier *row = batch; row < batch + count; row++, scores += n) {
        const double *numbers = any_numbers(logs->data->rows, logs->data->facts[row->pattern].row);
        for (size_t k = 0; numbers && k < n; k++)
            scores[k] += numbers_log_density(logs->model, k, numbers);
        for (size_t k = 1; k < n; k++)
            row->component = scores[k] > scores[row->component] ? k : row->component;
        const double total = 1 + (logs->data->totals ? logs->data->totals[row->pattern] : 0);
        row->ticket -= scores[row->component] / total + logs->entropy[row->component];
        keep_worse(worst, *row);
    }
}

size_t draw_outlier(const engine *e, model *m, size_t among, uint64_t salt, row_entry *entries,
                    double *values, row_cells out) {
    const patterns *data = e->data;
    log_model logs = {data, m, values, values + m->components, entries};
    take_logarithms(e->kernel, m, &logs);

    /* A pattern's own random number breaks ties, and picks one if none is among the drawn. */
    const double share = (double)among / (double)data->total_count;
    outlier worst = {-INFINITY, SIZE_MAX, 0}, batch[OUTLIER_BATCH];
    for (size_t n = 0; n < data->count;) {
        size_t count = 0;
        for (; n < data->count && count < OUTLIER_BATCH; n++) {
            const double uniform = keyed_uniform(salt, data->facts[n].key);
            if (data->weight[n] > 0 && uniform < share)
                batch[count++] = (outlier){1e-3 * uniform / share, n, 0};
            else if (data->weight[n] > 0)
                keep_worse(&worst, (outlier){-0x1p40 * (1 + uniform), n, 0});
        }
        judge_batch(&logs, batch, count, values + 2 * m->components, &worst);
    }
    model_restart_theta(m);
    const communicator down = data->rows->ranks;
    int root = rank_with_most(down, worst.ticket);
    patterns_share(data, worst.pattern, root, out);
    comm_broadcast(down, &worst.component, sizeof worst.component, root);
    return worst.component;
}
