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

/* Minus the log-probability of a row in the component that fits it best; for counts, of one count.
   The model's theta holds the logarithms, and `base` their sums over the states 0. */
static double misfit(const model *m, const double *base, const row_entry *entries, size_t count) {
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
        best = fmax(best, score);
    }
    return -best / total;
}

void draw_outlier(const engine *e, model *m, size_t among, uint64_t salt, row_entry *entries,
                  double *base, state_index *states) {
    const patterns *data = &e->data;
    const schema *features = m->features;
    e->maximisation.kernel->logarithms(m->pi, theta_size(m), 0x1p-30, m->theta);
    for (size_t k = 0; k < m->components; k++)
        base[k] = 0;
    for (size_t d = 0; !is_multinomial(features) && d < features->n_features; d++)
        for (size_t k = 0; states_of(features, d) && k < m->components; k++)
            base[k] += m->theta[model_offset(m, d, k)];

    /* A pattern's own random number breaks ties, and picks one if none is among the drawn. */
    double share = (double)among / (double)data->total_count, worst = -INFINITY;
    size_t winner = 0;
    for (size_t n = 0; n < data->count; n++) {
        double uniform = keyed_uniform(salt, data->facts[n].key), ticket = -1 - uniform;
        if (data->weight[n] == 0)
            continue;
        if (uniform < share) {
            size_t count = shard_entries(data->rows, data->facts[n].row, entries);
            ticket = misfit(m, base, entries, count) + 1e-3 * uniform / share;
        }
        if (ticket > worst) {
            worst = ticket;
            winner = n;
        }
    }
    for (size_t d = 0; d < features->n_features; d++)
        states[d] = STATE_MISSING;
    if (worst > -INFINITY)
        shard_states(data->rows, data->facts[winner].row, states);
    communicator ranks = engine_ranks(e);
    comm_broadcast(ranks, states, features->n_features * sizeof *states,
                   rank_with_most(ranks, worst));
}
