#include "search/draw.h"

#include <math.h>

int rank_with_most(communicator ranks, double ticket) {
    struct {
        double ticket;
        int rank;
    } best = {ticket, ranks.rank};
    MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, ranks.comm);
    return best.rank;
}

/* Puts the logarithms of pi in theta, and writes for each component their sum over the states 0,
   and then its entropy. */
static void take_logarithms(const kernel *chosen, model *m, double *base, double *entropy) {
    const schema *features = m->features;
    size_t n = m->components;
    chosen->logarithms(m->pi, theta_size(m), 0x1p-30, m->theta);
    for (size_t k = 0; k < n; k++)
        base[k] = entropy[k] = 0;
    for (size_t d = 0; !is_multinomial(features) && d < features->n_features; d++)
        for (size_t k = 0; states_of(features, d) && k < n; k++)
            base[k] += m->theta[model_offset(m, d, k)];
    for (size_t first = 0; first < theta_size(m); first += n)
        for (size_t k = 0; k < n; k++)
            entropy[k] -= m->pi[first + k] * m->theta[first + k];
}

/* A row's log-probability in the component that fits it best; for counts, that of one count. */
static double best_score(const model *m, const double *base, const row_entry *entries, size_t count,
                         size_t *component) {
    bool has_counts = is_multinomial(m->features);
    double best = -INFINITY, total = 1;
    for (size_t i = 0; has_counts && i < count; i++)
        total += entries[i].value;
    for (size_t k = 0; k < m->components; k++) {
        double score = base[k];
        for (size_t i = 0; i < count; i++) {
            const double *logs = m->theta + model_offset(m, entries[i].feature, k);
            int32_t value = entries[i].value;
            if (has_counts)
                score += value * logs[0];
            else if (states_of(m->features, entries[i].feature))
                score += (value > 0 ? logs[(size_t)value * m->components] : 0) - logs[0];
        }
        *component = score > best ? k : *component;
        best = fmax(best, score);
    }
    return best / total;
}

size_t draw_outlier(const engine *e, model *m, size_t among, uint64_t salt, row_entry *entries,
                    double *values, state_index *states) {
    const patterns *data = &e->data;
    double *base = values, *entropy = values + m->components;
    take_logarithms(e->maximisation.kernel, m, base, entropy);

    /* A pattern's own random number breaks ties, and picks one if none is among the drawn. */
    double share = (double)among / (double)data->total_count, worst = -INFINITY;
    size_t winner = 0, component = 0;
    for (size_t n = 0; n < data->count; n++) {
        double uniform = keyed_uniform(salt, data->facts[n].key), ticket = -0x1p40 * (1 + uniform);
        size_t k = 0;
        if (data->weight[n] == 0)
            continue;
        if (uniform < share) {
            size_t count = shard_entries(data->rows, data->facts[n].row, entries);
            double score = best_score(m, base, entries, count, &k);
            ticket = -score - entropy[k] + 1e-3 * uniform / share;
        }
        if (ticket > worst) {
            worst = ticket;
            winner = n;
            component = k;
        }
    }
    for (size_t d = 0; d < m->features->n_features; d++)
        states[d] = STATE_MISSING;
    if (worst > -INFINITY)
        shard_states(data->rows, data->facts[winner].row, states);
    communicator ranks = engine_ranks(e);
    int root = rank_with_most(ranks, worst);
    comm_broadcast(ranks, states, m->features->n_features * sizeof *states, root);
    comm_broadcast(ranks, &component, sizeof component, root);
    return component;
}
